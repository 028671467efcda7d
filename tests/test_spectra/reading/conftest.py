from datetime import UTC, datetime
from itertools import count

import pytest

import spectra


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a new file, and return its path."""
    numbers = count()

    def save(content, name=None):
        path = tmp_path / (name or f"table{next(numbers)}.csv")
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def read(save):
    """Read a file that holds some lines."""
    return lambda *lines, **options: spectra.read(save("\n".join(lines) + "\n"), **options)


@pytest.fixture
def at():
    """Seconds since the epoch of an ISO time, which is in UTC unless it says otherwise."""

    def at(text):
        moment = datetime.fromisoformat(text)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()

    return at


@pytest.fixture
def note():
    """The one note on a topic, or None."""

    def note(recording, topic):
        found = [note for note in recording.notes if note.topic == topic]
        assert len(found) <= 1
        return found[0] if found else None

    return note
