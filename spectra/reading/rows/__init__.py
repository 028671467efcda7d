"""From batches of cells to customers or counts, with an account of every row left out."""
