"""A law identified from counts, with its uncertainty."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import scipy

from lti.laws import Law
from spectra.core import checks
from spectra.core.types import FloatArray, Times
from spectra.core.units import as_times
from spectra.numerics.panels import Panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class IdentifiedLaw(Law):
    """The law that `identify_law` found. Its survival function is straight between knots.

    Attributes:
        mean_error: The standard error of the mean stay.
        fitted: The mean occupancy under this law, for each reading, the missing ones included.
        r2: The share of the readings' variance that `fitted` explains; NaN if they are constant.
        note: None, or a sentence saying what the data could not tell, and why.
        in_seconds: Whether the arrivals were on the calendar, so that stays are in seconds.

    Examples:
        >>> counts = np.random.default_rng(1).poisson(np.resize([30, 25, 20, 5], 200))
        >>> admissions = spectra.Trace.from_counts(counts, 1)
        >>> census = lti.InfiniteServer(lti.Gamma(4, scv=0.5)).response(admissions).mean
        >>> law = lti.identify_law(admissions, census)
        >>> law.mean_interval().round(1).tolist(), law.survival_interval([2, 5, 10]).shape
        ([3.9, 4.1], (2, 3))
    """

    def __init__(
        self,
        knots: FloatArray,
        weights: FloatArray,
        draws: FloatArray,
        *,
        degrees: int,
        fitted: FloatArray,
        r2: float,
        note: str | None,
        seconds: bool,
    ) -> None:
        middles = (knots[:-1] + knots[1:]) / 2
        self.mean = float(weights @ middles)
        self._means = draws @ middles
        self.mean_error = float(np.sqrt(np.mean((self._means - self.mean) ** 2)))
        self.fitted, self.r2, self.note = checks.read_only(fitted), r2, note
        self._knots, self._levels, self._draws = (
            knots,
            _survival_at_knots(weights),
            _survival_at_knots(draws),
        )
        self._cells = int(np.flatnonzero(weights)[-1]) + 1
        self._upper = float(knots[self._cells])
        self._degrees, self.in_seconds = degrees, seconds

    def __repr__(self) -> str:
        return f"<IdentifiedLaw: mean {self.mean:.4g}, standard error {self.mean_error:.2g}>"

    def mean_interval(self, confidence: float = 0.95) -> FloatArray:
        """Return the lower and upper confidence limits of the mean stay.

        Args:
            confidence: The probability that the limits hold the true mean.

        Returns:
            The two limits, in units of time.
        """
        return np.exp(self._limits(np.log(self.mean), np.log(self._means), confidence))

    def survival_interval(self, x: Times, confidence: float = 0.95) -> FloatArray:
        """Return confidence limits of P(S > x) at each x on its own.

        Args:
            x: Lengths of stay.
            confidence: The probability that the limits at one x hold the true value.

        Returns:
            The lower and the upper limits, in shape ``(2, *x.shape)``.
        """
        x = as_times("x", x, allow_infinite=True)
        low, high = self._limits(self._levels, self._draws, confidence)
        # The fit does not tell where in a cell the stays end, so each limit moves out half a cell.
        half = np.gradient(self._knots) / 2 * (self._knots > 0)
        limits = np.interp(x, self._knots - half, low), np.interp(x, self._knots + half, high)
        return np.clip(
            [np.minimum(limits[0], self.survival(x)), np.maximum(limits[1], self.survival(x))], 0, 1
        )

    def plot(self, ax: "Axes | None" = None, *, confidence: float = 0.95) -> "Axes":
        """Draw the survival function within its confidence limits.

        Args:
            ax: The axes to draw on; by default those of a new figure.
            confidence: As in `survival_interval`.

        Returns:
            The axes.
        """
        from lti.plots.inverse import plot_identified

        return plot_identified(self, ax, confidence=confidence)

    def _limits(self, best: FloatArray, draws: FloatArray, confidence: float) -> FloatArray:
        """Student's limits, or the draws' own percentiles where a rival law takes those further."""
        tail = (1 - checks.probability("confidence", confidence)) / 2
        error = np.sqrt(np.mean((draws - best) ** 2, axis=0))
        half = scipy.special.stdtrit(self._degrees, 1 - tail) * error
        low, high = np.quantile(draws, [tail, 1 - tail], axis=0)
        return np.array([np.minimum(best - half, low), np.maximum(best + half, high)])

    @property
    def _breaks(self) -> FloatArray:
        return self._knots[: self._cells + 1]

    @cached_property
    def survival_panels(self) -> Panels:
        left, right = self._levels[: self._cells], self._levels[1 : self._cells + 1]
        return Panels(self._breaks, np.column_stack([right + left, right - left]) / 2)

    def _survival(self, x: FloatArray) -> FloatArray:
        return np.interp(x, self._knots, self._levels)

    def _quantile(self, p: FloatArray) -> FloatArray:
        below = 1 - self._levels[: self._cells + 1]
        after = np.searchsorted(below, np.maximum(p, np.finfo(float).tiny))
        share = (p - below[after - 1]) / (below[after] - below[after - 1])
        return self._knots[after - 1] + share * np.diff(self._knots)[after - 1]


def _survival_at_knots(weights: FloatArray) -> FloatArray:
    """The survival function at each knot."""
    tails = np.concatenate([weights, np.zeros_like(weights[..., :1])], axis=-1)
    tails = tails[..., ::-1].cumsum(axis=-1)[..., ::-1]
    return tails / tails[..., :1]
