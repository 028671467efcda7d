"""Moved to `lti.recordings`."""

from lti.recordings.outages import without_outages  # noqa: F401
