"""What a queue model answers: occupancy over time, and its distributions."""
