"""What the values in each column are, and how columns relate, from a sample of the rows."""
