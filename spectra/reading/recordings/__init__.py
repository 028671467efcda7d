"""The `Recording`, for events and for counts."""
