"""One face for the old and the new distributions of scipy.stats."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from spectra.core.types import FloatArray

_MAX_ATOMS = 1 << 22


class Distribution:
    """A single scipy.stats distribution on [0, ∞)."""

    @staticmethod
    def accepts(value: object) -> bool:
        """Say whether ``value`` looks like a scipy.stats distribution."""
        return hasattr(value, "support") and (hasattr(value, "ccdf") or hasattr(value, "sf"))

    def __init__(self, source: Any, name: str) -> None:
        self.source, self._new = source, hasattr(source, "ccdf")
        family = getattr(source, "dist", source)
        if isinstance(source, type) or (family is source and getattr(source, "shapes", None)):
            raise ValueError(f"{name} is a family of distributions; call it with its parameters")
        self.family: str = "" if self._new else family.name
        self.discrete = isinstance(family, scipy.stats.rv_discrete) or any(
            kind.__name__ == "DiscreteDistribution" for kind in type(source).__mro__
        )
        low, high = source.support()
        if np.ndim(low) or np.isnan(low) or np.isnan(high):
            raise ValueError(f"{name}={self} must have valid parameters, each a single number")
        # loc + a × scale may round to just under the zero that was meant.
        if low < 0 and not low > -1e-14 * self._raw_quantile(np.asarray(0.99)):
            raise ValueError(
                f"{name}={self} allows negative values: its support starts at {low:g}; "
                "use a distribution on [0, ∞), or truncate this one"
            )
        self.low, self.high = max(float(low), 0.0), float(high)

    def __repr__(self) -> str:
        if not hasattr(self.source, "dist"):
            return str(self.source) if self._new else type(self.source).__name__
        keywords = (f"{key}={value}" for key, value in self.source.kwds.items())
        return f"{self.family}({', '.join([*map(str, self.source.args), *keywords])})"

    def survival(self, x: FloatArray) -> FloatArray:
        return _quietly(self.source.ccdf if self._new else self.source.sf, x)

    def density(self, x: FloatArray) -> FloatArray:
        return _quietly(self.source.pdf, x)

    def quantile(self, p: FloatArray) -> FloatArray:
        return np.maximum(self._raw_quantile(p), 0)

    def sample(self, size: int | tuple[int, ...], rng: np.random.Generator) -> FloatArray:
        if self._new:
            return self.source.sample(size, rng=rng)
        return self.source.rvs(size=size, random_state=rng)

    def atoms(self) -> tuple[FloatArray, FloatArray]:
        """Return the values of a discrete distribution, and their probabilities."""
        family = getattr(self.source, "dist", self.source)
        if hasattr(family, "xk"):
            return family.xk + (self.low - family.xk[0]), family.pk.astype(float)
        count, (unshifted, first, last) = 64, self._unshifted()
        while count <= _MAX_ATOMS:
            steps = np.arange(min(count, last - first + 1))
            values, probs = self.low + steps, _quietly(unshifted.pmf, first + steps)
            last_half = probs[count // 2 :] @ steps[count // 2 :]
            if probs.sum() > 1 - 1e-9 and (first + steps[-1] >= last or last_half < 1e-15):
                return values[probs > 0], probs[probs > 0] / probs.sum()
            count *= 4
        cause = "an infinite mean" if math.isinf(self.source.mean()) else "too long a tail to list"
        raise ValueError(f"{self} has {cause}; use a distribution with a lighter tail")

    def _raw_quantile(self, p: FloatArray) -> FloatArray:
        return _quietly(self.source.icdf if self._new else self.source.ppf, p)

    def _unshifted(self) -> tuple[Any, float, float]:
        """The source without ``loc``, and its support. In SciPy, x − loc may come out not whole."""
        source = self.source
        if hasattr(source, "dist"):
            shapes = {key: value for key, value in source.kwds.items() if key != "loc"}
            source = source.dist(*source.args[: source.dist.numargs], **shapes)
        return source, *map(float, source.support())  # type: ignore[return-value]


def _quietly(function: Callable[[FloatArray], Any], x: FloatArray) -> FloatArray:
    """Far tails overflow harmlessly inside SciPy's formulas."""
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return np.asarray(function(x), dtype=float)
