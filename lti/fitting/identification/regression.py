"""Penalised, constrained least squares for the law and the unseen past, and its uncertainty."""

import math
from collections.abc import Sequence

import numpy as np
import scipy

from lti.fitting.identification.design import Design
from lti.fitting.identification.prior import Prior
from spectra.core.types import FloatArray

_MIN_DEGREES = 10
"""The fewest readings, beyond those that a fit uses up, from which to judge the noise."""

_CONSTRAINT_WEIGHT = 1e4
"""How much heavier than all else an equality is made, so that it holds within rounding."""


class Regression:
    """The problem made linear about weights ``p`` and past rates ``b``.

    A customer who stays long shows in many readings, so errors are correlated. They are whitened
    as a first-order autoregression, which is exact for exponential stays and bridges any gap.
    The weights add up to one, and the errors to zero: that is Little's law, which keeps the mean
    stay right even where stays depend on the time of day.

    Attributes:
        best: The p and b, end to end, averaged over the priors by how well each predicts the data.
        prior: The one of ``priors`` that has the most weight in that average.
        misfit: About 1 if one law explains the data. Otherwise the errors are in part systematic,
            and their variance is taken to be this many times what it seems.
    """

    def __init__(
        self, design: Design, priors: Sequence[Prior], p: FloatArray, b: FloatArray
    ) -> None:
        self.design, self.prior, self._cells = design, priors[0], p.size
        series = design.series
        errors = series.occupancy - design.predict(p, b)[series.rows + 1]
        self._correlations = _lag_correlations(errors, np.diff(series.rows))
        self._blocks = self._block_products(p, b)
        self._products = self._blocks.sum(axis=0)
        self._eigen = np.linalg.eigh(self._products[:-2, :-2])
        level = self._products[-2]
        self._equalities = np.stack([np.arange(p.size + b.size) < p.size, level[:-2] / level[-1]])
        noise, self.misfit = self._errors(float(np.mean(_whiten(errors, self._correlations) ** 2)))
        noise *= self.misfit
        fits, evidence = zip(*(self._fit_with(noise, prior) for prior in priors), strict=True)
        self._priors, self._posterior = priors, scipy.special.softmax(evidence)
        self.best = self._posterior @ np.array(fits)
        self._factorise(noise, priors[int(self._posterior.argmax())])

    @property
    def degrees(self) -> int:
        """The degrees of freedom of the estimated errors."""
        return len(self._blocks) - 1

    def draws(self, count: int, stay_variance: float, rng: np.random.Generator) -> FloatArray:
        """Return weights, shape (count, cells), that would fit other noise and other priors.

        The noise is that seen in blocks of the series, so it need not follow the model. Its level
        is given at least the error of a mean of independent stays.
        """
        series, blocks = self.design.series, len(self._blocks)
        scores = self._blocks[:, :-1, -1] - self._blocks[:, :-1, :-2] @ self.best
        left = max(series.rows.size - self._fitted_parameters(), 1)
        scores = (scores - scores.mean(axis=0)) * math.sqrt(series.rows.size / left)
        level = self._products[-2, :-1]
        # Systematic errors blur the shape, but Little's law keeps them out of the level.
        shape = scores - np.outer(scores[:, -1], level / level[-1])
        scores += (math.sqrt(self.misfit) - 1) * shape
        least = stay_variance * series.counts.sum() * (level[-1] / series.counts.size) ** 2
        extra = math.sqrt(max(least - scores[:, -1] @ scores[:, -1], 0)) * level / level[-1]
        noise = rng.standard_normal((count, blocks + 1)) @ np.vstack([scores, extra])
        moments = self._products[:-1, -1] + noise
        likeliest, draws = self.prior, []
        turns = np.searchsorted(self._posterior.cumsum(), (np.arange(count) + 0.5) / count)
        for k in np.unique(turns):
            self._factorise(self._noise, self._priors[k])
            draws.append(self._solve(moments[turns == k], self.prior.draw(np.sum(turns == k), rng)))
        self._factorise(self._noise, likeliest)
        return np.vstack(draws)[:, : self._cells]

    def unresolved(self) -> float:
        """Return the share of the first prior's uncertainty about survival that the data leave.

        The mean stay is taken as known, so that only the shape counts.
        """
        prior = self._priors[0]
        known = np.zeros((2, len(self._triangle)))
        known[0, : self._cells] = 1
        known[1, : self._cells] = self.design.middles / self.design.scale
        survival = np.triu(np.ones((self._cells, known.shape[1]))) * known[0]

        def variance(root: FloatArray) -> float:
            triangle = _triangular(1e6 * known, root)
            spread = scipy.linalg.solve_triangular(triangle, survival.T, trans="T")
            return float(np.sum(spread**2, axis=0) @ prior.mean[: self._cells])

        return math.sqrt(variance(_triangular(self._data_root, prior.root)) / variance(prior.root))

    def _block_products(self, p: FloatArray, b: FloatArray) -> FloatArray:
        """For each block of rows, the inner products of the columns: derivatives, 1, target."""
        occupancy = self.design.series.occupancy
        count = int(np.clip(round(1.5 * math.sqrt(occupancy.size)), 2, 48))
        products = np.zeros((count, p.size + b.size + 2, p.size + b.size + 2))
        for part, slopes in self.design.chunks(p, b):
            target = occupancy[part] + slopes[:, p.size :] @ b
            columns = np.column_stack([slopes, np.ones_like(target), target])
            repeated = int(part.start > 0)
            columns = _whiten(columns.T, self._correlations[part]).T[repeated:]
            block = (part.start + repeated + np.arange(len(columns))) * count // occupancy.size
            for number in np.unique(block):
                rows = columns[block == number]
                products[number] += rows.T @ rows
        return products

    def _factorise(self, noise: float, prior: Prior) -> None:
        """Factor the normal equations, for whitened errors of this variance."""
        self._noise, self.prior = noise, prior
        values, vectors = self._eigen
        self._data_root = np.sqrt(np.maximum(values, 0) / noise)[:, None] * vectors.T
        self._triangle = _triangular(self._data_root, prior.root)

    def _errors(self, guess: float) -> tuple[float, float]:
        """The variance of the whitened errors, and the misfit, which is Birge's ratio.

        Both come from a fit with next to no prior, so that an unusual law is not taken for noise.
        The misfit is the squared error that the constraints add, over what noise would add.
        """
        occupancy = self.design.series.occupancy
        least = 1e-10 * float(np.mean(occupancy**2))
        self._factorise(max(guess / 1000, least), self.prior)
        x = self._fit()
        combination = np.r_[-x, 0, 1]
        slopes = self._products @ combination
        if (left := occupancy.size - np.count_nonzero(x)) < _MIN_DEGREES:
            return max(guess, least), 1.0
        noise = max(float(slopes @ combination) / left, least)
        values, vectors = self._eigen
        seen = values > 1e-10 * values[-1]
        added = np.mean((slopes[:-2] @ vectors[:, seen]) ** 2 / values[seen])
        return noise, max(float(added) / noise, 1.0)

    def _fit_with(self, noise: float, prior: Prior) -> tuple[FloatArray, float]:
        """The best fit under a prior, and the log of its evidence in Laplace's approximation."""
        self._factorise(noise, prior)
        x = self._fit()
        combination = np.r_[-x, 0, 1]
        squares = float(combination @ self._products @ combination) / noise
        volume = -float(np.log(abs(np.diag(self._triangle))).sum())
        return x, prior.log_density(x) - squares / 2 + volume

    def _fit(self) -> FloatArray:
        return self._solve(self._products[None, :-1, -1], self.prior.mean[None])[0]

    def _fitted_parameters(self) -> float:
        spread = scipy.linalg.solve_triangular(self._triangle, self._data_root.T, trans="T")
        return float(np.sum(spread**2))

    def _solve(self, moments: FloatArray, centres: FloatArray) -> FloatArray:
        """Return p and b for each row of ``moments``, under a prior with that row of ``centres``.

        The moments are a target's products with the derivatives, and then with 1.
        """
        root = self.prior.root
        pulls = moments[:, :-1] / self._noise + centres @ root.T @ root
        targets = scipy.linalg.solve_triangular(self._triangle, pulls.T, trans="T").T
        norms = np.linalg.norm(self._triangle, axis=0)
        weights = _CONSTRAINT_WEIGHT / np.linalg.norm(self._equalities / norms, axis=1)
        matrix = np.vstack([weights[:, None] * self._equalities, self._triangle]) / norms
        totals = weights * np.c_[np.ones(len(moments)), moments[:, -1] / self._products[-2, -1]]
        sides = np.hstack([totals, targets])
        x = [scipy.optimize.nnls(matrix, b, maxiter=50 * norms.size)[0] for b in sides] / norms
        x[:, : self._cells] /= x[:, : self._cells].sum(axis=1, keepdims=True)
        return x


def _whiten(values: FloatArray, correlations: FloatArray) -> FloatArray:
    """Take from each value the part that was carried over from the one before."""
    fresh = values.copy()
    fresh[..., 1:] -= correlations[1:] * values[..., :-1]
    return fresh / np.sqrt(1 - correlations**2)


def _lag_correlations(errors: FloatArray, gaps: FloatArray) -> FloatArray:
    """The correlation of each error with the one before, by maximum likelihood."""

    def rho(log_memory: float) -> FloatArray:
        return np.r_[0, np.exp(-gaps / math.exp(log_memory))]

    def misfit(log_memory: float) -> float:
        power = np.mean(_whiten(errors, r := rho(log_memory)) ** 2)
        return math.log(power + 1e-300) + float(np.mean(np.log1p(-(r**2))))

    bounds = math.log(gaps.min() / 4), math.log(gaps.sum() / 4)
    return rho(scipy.optimize.minimize_scalar(misfit, bounds=bounds, options={"xatol": 0.01}).x)


def _triangular(*roots: FloatArray) -> FloatArray:
    """The triangular R whose RᵀR is the sum of that product for each of ``roots``."""
    return np.asarray(np.linalg.qr(np.vstack(roots), mode="r"))
