"""Moved to `lti.text`."""

# ruff: noqa: F401
from lti.text import json_ready, number, printable, whole
from spectra.core.calendar import describe_time as moment
from spectra.core.calendar import iso_time as stamp
