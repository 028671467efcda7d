"""Weigh the evidence for an interpretation. Every weight in the reader is in this package.

A fact about the values is worth 3 to 5 points, and a name usually 2. A bare list of arrivals at an
unnamed time has 0. Interpretations within `CLOSE` of each other are rivals.
"""

from spectra.reading.interpretation.model import Interpretation
from spectra.reading.interpretation.scoring import counts, identifiers, stays
from spectra.reading.profiles.table import TableProfile

CLOSE = 1.5


def score(profile: TableProfile, reading: Interpretation) -> float:
    """Return the points for an interpretation of a table."""
    return round(sum(explain(profile, reading).values()), 6)


def explain(profile: TableProfile, reading: Interpretation) -> dict[str, float]:
    """Return the points from each kind of evidence that bears on an interpretation."""
    evidence = (
        (stays.time, reading.time.parts),
        (stays.end_name, reading.end),
        (stays.end_follows, reading.end),
        (stays.lengths_agree, reading.end),
        (stays.duration, reading.duration and not reading.is_counts),
        (stays.service_start, reading.service_start),
        (stays.wait, reading.wait),
        (stays.outcome, reading.abandoned),
        (identifiers.steps, reading.row == "step"),
        (identifiers.parts, reading.row == "customer" and reading.ids),
        (identifiers.top_level, reading.top_level),
        (counts.grid, reading.is_counts),
        (counts.count, reading.counts),
        (counts.running_total, reading.counts),
        (counts.measures, reading.counts),
    )
    return {weigh.__name__: weigh(profile, reading) for weigh, applies in evidence if applies}
