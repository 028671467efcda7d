"""Moved to `lti.recordings`."""

from types import SimpleNamespace

from lti.recordings.service import Origin, find_law  # noqa: F401


def find_service(*arguments):  # type: ignore[no-untyped-def]
    return (found := find_law(*arguments)) and SimpleNamespace(model=found, origin=found.origin)
