"""Summaries of rows that can be merged, and the recordings that are built from them."""
