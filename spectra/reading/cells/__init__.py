"""Cells to numbers, times and lengths of time."""
