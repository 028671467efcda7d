"""Inner loops compiled by Numba. Each module is imported by the first call that needs it."""
