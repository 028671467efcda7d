"""The points for names. In each table, the first pattern that matches counts."""

from collections.abc import Sequence

from spectra.reading import names
from spectra.reading.profiles.fields import Timestamp

Weights = Sequence[tuple[str, float]]

IMPLAUSIBLE = -20.0
ASIDE: Weights = (names.BOOKKEEPING, -7), (names.PLANNED, -3)
ARRIVAL: Weights = (
    (names.SETTING_OFF, 1),
    (names.END, -1),
    ("creat", 1.5),
    (f"{names.START}|{names.CALLED}", 2),
    (names.BOOKED, -3),
)
END: Weights = ("solv|resol", 2.25), (names.END, 2)
STAY: Weights = (
    (names.HANDLING, 5),
    (f"(?=.*({names.TALK})).*({names.STAY})", 3.5),
    (r"\bstay\b", 2.5),
    (names.STAY, 2),
    (names.TALK, 1),
    (r"^(length|time|total)? ?(ms|secs?|seconds|mins?|minutes|hours|hrs|days)?$", 0.5),
)
COUNT: Weights = (
    (names.SERVED, 0.5),
    (names.NOT_A_COUNT, 0),
    (f"{names.COUNT}|{names.RATE}", 3.5),
    (names.MAYBE_COUNT, 2),
    (names.SIZE, -2),
)
IDENTIFIER: Weights = (names.RESOURCE, -2), (names.CUSTOMER, 1.5), (r"id\b", 0.5)


def for_name(name: str, weights: Weights, otherwise: float = 0) -> float:
    return next((points for words, points in weights if names.says(name, words)), otherwise)


def for_time(time: Timestamp, weights: Weights) -> float:
    """A "triage time" on the "arrival date" takes little from the date's name."""
    return for_name(time.columns[-1], weights, for_name(time.name, weights) / 8)
