"""Why a model fits badly: test the assumptions of the filter, one at a time."""

from typing import NamedTuple

import numpy as np

from lti.analysis.log.stays import Stays
from lti.analysis.model.filter import Filter
from lti.recordings.grid import Grid
from lti.text import number
from spectra.core.types import FloatArray
from spectra.core.units import format_duration

_FEWEST = 20
"""The fewest stays of which anything is said."""

_SIGNIFICANT = 3
"""The standard errors by which a difference must stand out."""

_MATERIAL = 0.08
"""The least relative difference between two means that would spoil a fit."""

_UNSEEN_STAYS = 0.05
"""The share of stays too long for the fit to see, above which that is to blame."""

_FEWEST_TURNOVERS = 30
"""The stays, end to end, that must fit in the held-out stretch for its errors to average out."""

_FEWEST_VISITS = 5
"""How often the count must come back to its highest level for that to be a cap."""


class Evidence(NamedTuple):
    """A model fitted before the split, its occupancy throughout, and what really happened."""

    grid: Grid
    model: Filter
    mean: FloatArray
    stays: Stays | None
    given: bool
    cut_short: bool

    @property
    def pairs(self) -> tuple[FloatArray, FloatArray]:
        """The model's occupancy and the count, wherever there is a count."""
        assert self.grid.counted is not None
        seen = ~np.isnan(self.grid.counted)
        return self.mean[seen], self.grid.counted[seen]


def cause_of_misfit(evidence: Evidence) -> str:
    """Return the first explanation that the evidence supports, as a sentence."""
    tests = (
        _wrong_law,
        _unfinished,
        _short_log,
        _changed_stays,
        _capacity_limit,
        _crowding,
        _biased,
        _coarse_bins,
        _correlated_stays,
        _short_test,
    )
    return next(
        filter(None, (test(evidence) for test in tests)),
        "The stays seem not to follow one steady law: they may differ by day or by kind of "
        "customer. Try `group=` or `where=`.",
    )


def cause_of_noise(evidence: Evidence) -> str:
    """Say why even a perfect model would explain little."""
    return _coarse_bins(evidence) or (
        "Who stays long is random, and that moves the number present about as much as the "
        "arrivals do."
    )


def congestion(evidence: Evidence, *, beyond_noise: bool) -> str | None:
    """Return any sign that there is not room for everyone, which a high R² can hide."""
    return _capacity_limit(evidence) or (_crowding(evidence) if beyond_noise else None)


def _wrong_law(evidence: Evidence) -> str | None:
    if not evidence.given or evidence.stays is None:
        return None
    given, found = evidence.model.law, evidence.stays.law()
    at = found.quantile(np.linspace(0.02, 0.98, 49))
    if abs(given.mean / found.mean - 1) > 0.1:
        return (
            f"The law given has a mean stay of {format_duration(given.mean)}, but the log's stays "
            f"average {format_duration(found.mean)}."
        )
    if np.abs(given.survival(at) - found.survival(at)).max() > 0.15:
        return "The law given has the right mean, but not the shape of the log's stays."
    return None


def _unfinished(evidence: Evidence) -> str | None:
    if not evidence.cut_short:
        return None
    return (
        "The log seems to hold only the stays that had ended when it closed, so it lacks the long "
        "ones near its end. `missing_end='censor'` keeps any rows with no end."
    )


def _short_log(evidence: Evidence) -> str | None:
    if evidence.given or evidence.stays is None:
        return None
    fitted = evidence.grid.split * evidence.grid.arrivals.dt
    if (longer := float(evidence.stays.law().survival(fitted))) < _UNSEEN_STAYS:
        return None
    return (
        f"The log is short beside its stays: {longer:.0%} of them outlast the "
        f"{format_duration(fitted)} that the test may learn from."
    )


def _changed_stays(evidence: Evidence) -> str | None:
    if (stays := evidence.stays) is None:
        return None
    parts = [stays.where((stays.bin >= evidence.grid.split) == late) for late in (False, True)]
    if min(part.ended for part in parts) < _FEWEST:
        return None
    # Late stays are watched for less long, so the two compare only up to a common length.
    watched = [part.duration.max() for part in parts if part.censored[part.duration.argmax()]]
    limit = min(watched, default=stays.duration.max())
    before, after = (float(part.law().limited_mean(limit)) for part in parts)
    error = np.sqrt(sum(np.minimum(part.duration, limit).var() / part.ended for part in parts))
    if abs(after - before) < max(_MATERIAL * before, _SIGNIFICANT * error):
        return None
    proviso = f", counting each up to {format_duration(limit)}" if watched else ""
    return (
        f"Stays changed: they averaged {format_duration(before)} in the first 70% of the log "
        f"and {format_duration(after)} in the rest{proviso}."
    )


def _capacity_limit(evidence: Evidence) -> str | None:
    mean, counted = evidence.pairs
    top = counted.max()
    full = counted >= top - int(0.02 * top)
    visits = np.count_nonzero(full[1:] & ~full[:-1])
    lasting = full.mean() > 0.5 or (full.mean() >= 0.05 and visits >= _FEWEST_VISITS)
    if not lasting or mean.max() < 1.05 * top:
        return None
    return (
        f"The number present seems to be capped: it is at or near {number(top)} for "
        f"{full.mean():.0%} of the time, while the filter assumes room for everyone."
    )


def _crowding(evidence: Evidence) -> str | None:
    if (stays := evidence.stays) is None or evidence.grid.counted is None:
        return None
    stays = stays.where(~stays.censored & (stays.bin > 0))
    if stays.ended < 3 * _FEWEST:
        return None
    # Busy for the time of day, or stays that merely depend on the hour would pass for waiting.
    found, hour = evidence.grid.counted[stays.bin - 1], evidence.grid.hour[stays.bin]
    found = found - np.bincount(hour, found)[hour] / np.bincount(hour)[hour]
    low, high = np.quantile(found, [1 / 3, 2 / 3])
    quiet, busy = (np.median(stays.duration[part]) for part in (found <= low, found >= high))
    if busy <= 1.5 * quiet:
        return None
    return (
        f"Stays lengthen with crowding, as when customers wait for a server: typically "
        f"{format_duration(busy)} for those who find it busy, and {format_duration(quiet)} for "
        "those who find it quiet."
    )


def _biased(evidence: Evidence) -> str | None:
    grid = evidence.grid
    assert grid.counted is not None
    counted, mean = grid.counted[grid.split :], evidence.mean[grid.split :]
    counted, mean = counted[~np.isnan(counted)].mean(), mean[~np.isnan(counted)].mean()
    if evidence.stays is not None or abs(mean - counted) < _MATERIAL * counted:
        return None
    blame = "the law given is wrong" if evidence.given else "stays changed"
    return (
        f"The model averages {number(mean)} present where the count averages {number(counted)}: "
        f"either {blame}, or the two columns do not count the same customers."
    )


def _coarse_bins(evidence: Evidence) -> str | None:
    dt, stay = evidence.grid.arrivals.dt, evidence.model.law.mean
    if dt <= stay or evidence.grid.average:
        return None
    return (
        f"Bins of {format_duration(dt)} are longer than the mean stay of {format_duration(stay)}, "
        "so they hide who arrived just before each count."
    )


def _correlated_stays(evidence: Evidence) -> str | None:
    if (stays := evidence.stays) is None or stays.ended < 3 * _FEWEST:
        return None
    durations = stays.duration[np.lexsort((stays.duration, stays.start))]
    long = durations > np.median(durations)
    if not long[1:].any() or not long[:-1].any():
        return None
    if (alike := np.corrcoef(long[1:], long[:-1])[0, 1]) < max(
        0.15, _SIGNIFICANT / np.sqrt(long.size)
    ):
        return None
    return (
        "Customers who arrive together stay alike (the correlation between neighbours is "
        f"{alike:.2f}), as with groups, slow spells or fixed leaving times. The filter takes "
        "stays to be independent."
    )


def _short_test(evidence: Evidence) -> str | None:
    trace = evidence.grid.arrivals
    turnovers = (len(trace) - evidence.grid.split) * trace.dt / evidence.model.law.mean
    if turnovers >= _FEWEST_TURNOVERS:
        return None
    return (
        f"The held-out stretch lasts only {number(round(turnovers, 1))} times the mean stay, so a "
        "few long or short stays may be all that went wrong."
    )
