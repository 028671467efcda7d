"""Plans for exponential service, from the forward equations of the queue itself."""
