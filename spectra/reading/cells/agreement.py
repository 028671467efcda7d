"""Check a column of durations against the stays that the starts and ends give."""

import numpy as np
import polars as pl

from spectra.core.types import BoolArray, FloatArray
from spectra.core.units import DAY, HOUR, MINUTE, SECONDS_PER_UNIT
from spectra.reading.cells.evidence import Evidence, Question
from spectra.reading.cells.lengths import parse_lengths

_UNITS = np.array([1e-9, 1e-6, 1e-3, 1, MINUTE, HOUR, DAY])
_ROWS_TO_JUDGE = 200


def contradicted(stays: FloatArray, cells: pl.Series, unit: str | None) -> BoolArray:
    """Say which stays the cells contradict, under the unit and decimal mark that suit them best."""
    question: Question = "decimal", cells.name
    evidence = Evidence()
    readings = [parse_lengths(cells, unit or "s", evidence)]
    if evidence.facts[question]["either"]:
        readings.append(parse_lengths(cells, unit or "s", Evidence({question: ","})))
    return min((differs(stays, stated, unit) for stated in readings), key=np.count_nonzero)


def differs(stays: FloatArray, stated: FloatArray, unit: str | None) -> BoolArray:
    """Say which stays differ from stated lengths by more than rounding. No unit means any."""
    ended = np.isfinite(stays)
    some = np.flatnonzero((stated > 0) & (stays > 0) & ended)[:_ROWS_TO_JUDGE]
    if not some.size:
        return np.zeros(stays.size, dtype=bool)
    if unit is None:
        step = _UNITS[abs(np.log(np.median(stays[some] / stated[some]) / _UNITS)).argmin()]
        stated = stated * step
    else:
        step = SECONDS_PER_UNIT[unit]
    # Either side may have been rounded: the duration to its unit, and the stamps to theirs.
    tick = next((s for s in (DAY, HOUR, 900, MINUTE) if not (stays[some] % s).any()), 1)
    slack = tick + step * (0.05 if (stated[some] % step).any() else 1)
    return (abs(stated - stays) > slack) & ended
