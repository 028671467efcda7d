"""Moved to `lti.recordings`."""

from lti.recordings.grid import Grid, make_grid  # noqa: F401
