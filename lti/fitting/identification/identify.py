"""Check the counts, fit the law, and say what the data could not tell."""

import numpy as np
from numpy.typing import ArrayLike

from lti.fitting.identification.design import Design, Series
from lti.fitting.identification.prior import prior_family
from lti.fitting.identification.readings import Sampled, as_readings
from lti.fitting.identification.regression import Regression
from lti.fitting.identification.result import IdentifiedLaw
from spectra.core import checks
from spectra.core.threads import serial_blas
from spectra.core.types import Duration, Seed
from spectra.core.units import as_duration
from spectra.signals import Trace

_FEWEST = 12
"""The fewest readings worth a fit."""

_DRAWS = 200

_MAX_GRIDS, _MAX_STEPS = 4, 12

_SETTLED = 2e-3
"""The largest change in the survival function at which the steps end."""

_UNRESOLVED = 0.7
"""If this share of the prior's uncertainty remains, the data did not show the shape."""


@serial_blas
def identify_law(
    arrivals: Trace,
    occupancy: ArrayLike | Trace,
    *,
    sampled: Sampled = "end",
    longest: Duration | None = None,
    rng: Seed = 0,
) -> IdentifiedLaw:
    """Return the law of the stays that turn these arrivals into this occupancy.

    Occupancy is the arrivals convolved with P(S > x), which is sought as a fall from 1 to 0.
    The fit is averaged over priors of many shapes, by how well each predicts the readings.
    Customers who came before the series began are allowed for. Where the data cannot tell the
    shape, the result's ``note`` says so, and so does an `AccuracyWarning`.

    Args:
        arrivals: The arrivals that really happened, as from ``Trace.from_counts(counts, dt)``.
        occupancy: One reading for each bin, or for each edge; NaN where one is missing.
        sampled: Whether a bin's reading is taken at its end, at its start, or is its average.
        longest: The longest possible stay. By default it is four times the series, but no less than
            8 and no more than 100 mean stays.
        rng: The seed of the resampling behind the uncertainty. The law does not depend on it.

    Returns:
        The law, in the trace's unit of time, with confidence limits.

    Examples:
        >>> counts = np.random.default_rng(1).poisson(np.resize([30, 25, 20, 5], 200))
        >>> admissions = spectra.Trace.from_counts(counts, 1)
        >>> census = lti.InfiniteServer(lti.Gamma(4, scv=0.5)).response(admissions).mean
        >>> round(lti.identify_law(admissions, census).mean, 1)
        4.0
    """
    series, wanted = _series(arrivals, occupancy, sampled)
    limit = None if longest is None else as_duration("longest", longest) / arrivals.dt
    regression = _fit(series, limit)
    design = regression.design
    p, b = np.split(regression.best, [design.middles.size])
    mean = float(p @ design.middles)
    draws = regression.draws(_DRAWS, p @ (design.middles - mean) ** 2, np.random.default_rng(rng))
    fitted = design.predict(p, b)
    scatter = series.occupancy.var()
    misfit = np.mean((series.occupancy - fitted[series.rows + 1]) ** 2)
    if note := _mismatch(series) or _unidentifiable(regression, mean):
        checks.warn_inaccurate(note)
    return IdentifiedLaw(
        arrivals.dt * design.knots,
        p,
        draws,
        degrees=regression.degrees,
        fitted=fitted[wanted],
        r2=float(1 - misfit / scatter) if scatter else np.nan,
        note=note,
        seconds=arrivals.timezone is not None,
    )


def _series(
    arrivals: Trace, occupancy: ArrayLike | Trace, sampled: Sampled
) -> tuple[Series, slice]:
    """The data, and which of the bins −1, 0, 1, ... the readings stand for."""
    if not isinstance(arrivals, Trace):
        raise ValueError(f"arrivals={arrivals!r:.60} must be a Trace; see Trace.from_counts")
    counts = checks.vector("arrivals", np.asarray(arrivals.counts))
    readings = as_readings(occupancy, sampled, (arrivals.start, arrivals.dt))
    if readings.size != counts.size and (readings.size != counts.size + 1 or sampled == "average"):
        raise ValueError(
            f"occupancy has {readings.size} readings for {counts.size} bins of arrivals"
        )
    first = -1 if sampled == "start" or readings.size > counts.size else 0
    seen = np.flatnonzero(~np.isnan(readings))
    if seen.size < _FEWEST:
        raise ValueError(f"occupancy has {seen.size} readings, but {_FEWEST} or more are needed")
    if not counts[: seen[-1] + first + 1].any() or not readings[seen].any():
        name = "arrivals" if readings[seen].any() else "occupancy"
        raise ValueError(f"{name} is zero throughout the readings, so they show no stay")
    series = Series(counts, seen + first, readings[seen], sampled == "average")
    return series, slice(first + 1, first + 1 + readings.size)


def _fit(series: Series, longest: float | None) -> Regression:
    """Take Gauss-Newton steps from Little's law, on a grid that follows the mean stay."""
    mean = series.occupancy.mean() / series.counts.mean()
    if longest is not None and longest <= mean:
        raise ValueError(
            f"longest is {longest:.3g} bins, but by Little's law the mean stay is {mean:.3g} bins"
        )
    for _ in range(_MAX_GRIDS):
        reach = longest or float(np.clip(4 * series.counts.size, 8 * mean, 100 * mean))
        design = Design(series, mean, reach)
        regression = _converge(design)
        mean = float(regression.best[: design.middles.size] @ design.middles)
        if 0.7 < mean / design.scale < 1.4:
            break
    return regression


def _converge(design: Design) -> Regression:
    priors = prior_family(design)
    p, b = np.split(priors[0].mean, [design.middles.size])
    for _ in range(_MAX_STEPS):
        regression = Regression(design, priors, p, b)
        before = p
        p, b = np.split(regression.best, [p.size])
        if np.abs(np.cumsum(p - before)).max() < _SETTLED:
            break
    return regression


def _mismatch(series: Series) -> str | None:
    """Say so if occupancy often rises by more than the arrivals, which no law can explain."""
    came = np.r_[0, series.counts.cumsum()]
    since = series.rows[:-1] + (not series.average)
    excess = np.diff(series.occupancy) - (came[series.rows[1:] + 1] - came[since])
    # With rounded timestamps, a few of the next bin's arrivals are present at its very start.
    on_the_edge = np.r_[series.counts, 0][series.rows[1:] + 1] / 4
    share = np.mean(excess > on_the_edge + 1e-6 * series.occupancy.max())
    if share <= 0.02:
        return None
    return (
        f"occupancy rises by more than the arrivals in {share:.0%} of the readings; check that "
        "both count the same customers, and whether readings are at a bin's start, end or average"
    )


def _unidentifiable(regression: Regression, mean: float) -> str | None:
    if regression.design.series.counts.size < 5 * mean:
        return (
            "the series spans fewer than five mean stays, too few to tell how long the longer "
            "stays last; use a longer one"
        )
    if mean >= 1 and regression.unresolved() <= _UNRESOLVED:
        return None
    cause = (
        "the bins are too wide, beside these stays, to tell"
        if mean < 2
        else "the arrivals are too flat, for a series this short, to tell"
    )
    return f"{cause} the shape of the law; only the mean stay is measured"
