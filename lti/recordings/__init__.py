"""A recording made ready for any model: its bins, its outages and its service law."""
