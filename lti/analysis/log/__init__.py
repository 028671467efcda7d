"""What a log shows by itself, before any model is fitted."""
