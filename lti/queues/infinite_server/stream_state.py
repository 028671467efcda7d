"""The state of a stream, and the file that holds it.

The file carries the filter itself and not the name of a law, so a stream goes on exactly as it was
whatever later releases change about laws or fitting. Any change of layout needs a new version, and
the old ones must still be read.
"""

import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from spectra.core import checks
from spectra.core.files import replacing
from spectra.core.types import FloatArray
from spectra.engines import Recursion

FORMAT, VERSION = "queuelti-stream", 1


class StreamState(NamedTuple):
    """``recent`` holds one rate for each tap, oldest first. Rates that leave it enter ``tail``."""

    dt: float
    start: float
    bins: int
    occupancy: float
    taps: FloatArray
    recent: FloatArray
    tail: Recursion | None
    modes: FloatArray


def write_state(state: StreamState, path: Path) -> None:
    """Save a state. Numbers are written so that they read back to the last bit."""
    tail = state.tail and {name: getattr(state.tail, name) for name in "Abcd"}
    document = {"format": FORMAT, "version": VERSION, **state._asdict(), "tail": tail}
    with replacing(path) as file:
        file.write(json.dumps(document, default=np.ndarray.tolist).encode() + b"\n")


def read_state(path: Path) -> StreamState:
    """Load a state, and refuse a file that is damaged or from a later release."""
    try:
        document = json.loads(path.read_bytes())
    except ValueError as error:
        raise ValueError(f"{path} is not a saved stream, or is cut short: {error}") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError(f"{path} is not a saved stream: its format is not {FORMAT!r}")
    if document.get("version") != VERSION:
        raise ValueError(
            f"{path} has version {document.get('version')!r}, and this release reads version "
            f"{VERSION}; upgrade queuelti"
        )
    try:
        return _from_document(document)
    except KeyError as error:
        raise ValueError(f"{path} is damaged: it has no {error}") from None
    except (ValueError, TypeError) as error:
        raise ValueError(f"{path} is damaged: {error}") from None


def _from_document(document: dict[str, Any]) -> StreamState:
    taps, recent, modes = (
        checks.vector(name, checks.non_negative_array(name, document[name]), min_size=0).copy()
        for name in ("taps", "recent", "modes")
    )
    tail = None
    if (saved := document["tail"]) is not None:
        A, b, c = (checks.finite_array(name, saved[name]).copy() for name in "Abc")
        if not (b.shape == c.shape == modes.shape and A.shape in (b.shape, 2 * b.shape) and b.size):
            raise ValueError("the sizes of tail and modes disagree")
        tail = Recursion(A, b, c, checks.finite("d", saved["d"]))
    if taps.shape != recent.shape or not (taps.size or tail):
        raise ValueError("the sizes of taps and recent disagree")
    return StreamState(
        checks.positive("dt", document["dt"]),
        checks.finite("start", document["start"]),
        checks.whole("bins", document["bins"]),
        checks.non_negative("occupancy", document["occupancy"]),
        taps,
        recent,
        tail,
        modes,
    )
