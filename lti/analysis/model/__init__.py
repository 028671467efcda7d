"""The filter fitted to a log, and the occupancy that it gives."""
