"""State-space matrices from arrival rate to occupancy, and the forms that need no fitting."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import scipy

from lti.laws.base import Law, Phases
from lti.systems import pade
from lti.systems.matrices import Matrices
from spectra.core.types import ComplexArray, FloatArray


class Realization(NamedTuple):
    """``x' = A x + b λ`` with occupancy ``c x``; or, if ``dt`` is not 0, ``x[k+1] = A x + b λ``.

    ``A`` has shape (n, n), and ``b`` and ``c`` have shape (n,).
    """

    A: FloatArray
    b: FloatArray
    c: FloatArray
    dt: float = 0.0

    def __call__(self, points: ComplexArray) -> ComplexArray:
        """Return the transfer function at a flat array of values of s, or of z."""
        return Matrices(self.A, self.b, self.c)(points)

    @property
    def departures(self) -> tuple[FloatArray, float]:
        """The weights on the states and on the arrival rate that give the departure rate.

        It is the arrival rate less the growth of occupancy, so no customer is lost or invented.
        In discrete time that makes it the average over the coming sample.
        """
        if self.dt:
            row, held = (self.c - self.c @ self.A) / self.dt, self.c @ self.b / self.dt
        else:
            row, held = -self.c @ self.A, self.c @ self.b
        # A feedthrough that is only rounding would make an algebraic loop of any feedback.
        rounding = 1e-12 * np.abs(self.c) @ np.abs(self.b) / (self.dt or 1)
        return row, 0.0 if abs(1 - held) <= rounding else float(1 - held)

    def sampled(self, dt: float) -> "Realization":
        """Return the discrete-time form, exact for a rate that is constant between samples."""
        order = self.b.size
        joint = np.zeros((order + 1, order + 1))
        joint[:order] = np.c_[self.A * dt, self.b]
        step = scipy.linalg.expm(joint)[:order]
        return Realization(step[:, :order], step[:, order] * dt, self.c, dt)


def in_parallel(weighted: Iterable[tuple[float, Realization]]) -> Realization:
    """Return the system that sends each share of the arrivals to one of several."""
    shares, parts = zip(*weighted, strict=True)
    return Realization(
        scipy.linalg.block_diag(*(part.A for part in parts)),
        np.concatenate([share * part.b for share, part in zip(shares, parts, strict=True)]),
        np.concatenate([part.c for part in parts]),
        parts[0].dt,
    )


def from_phases(phases: Phases) -> Realization:
    """Return the exact form, whose states are the mean numbers in each phase."""
    return Realization(phases.T.T, phases.alpha, np.ones(phases.alpha.size))


def from_pade(stay: float, order: int) -> Realization:
    """Return (1 − P(s)) / s, where P is the Padé approximant of exp(−s stay) of equal degrees."""
    model = pade.moving_sum(stay, order)
    return Realization(model.A, model.b, model.c)


def samples_spanned(law: Law, dt: float) -> float:
    """Return how many samples the longest stay lasts; infinite if there is no longest."""
    return float(np.ceil(law.support_end / dt * (1 - 1e-12)))


def delay_line(law: Law, dt: float) -> Realization:
    """Return the exact discrete form of a bounded law. State k holds the arrivals k samples ago."""
    order = int(samples_spanned(law, dt))
    taps = law.survival_integrals(np.r_[dt * np.arange(order), math.inf])
    return Realization(np.eye(order, k=-1), dt * np.eye(1, order)[0], taps / dt, dt)
