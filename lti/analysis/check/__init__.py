"""How well the filter fits held-out data, and why it may not."""
