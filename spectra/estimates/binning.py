"""Undo what counting in bins does to a measured frequency response.

Write ω_n = ω + 2πn / dt for the frequencies that bins cannot tell from ω. Counting weights the
arrivals' power at each by sinc²(ω_n dt / 2), and their cross-power with the output by W(ω_n):
the same for bin averages, and (exp(jω_n dt) − 1) / (jω_n dt) for values at right edges.
Beyond the Nyquist frequency arrivals are taken to be white noise. If that noise is a share w of
their power near ω, the measured ratio of cross-power to power is

    H(ω) W(ω) (1 − w + w sinc²) / sinc²  +  w Σ_{n ≠ 0} H(ω_n) W(ω_n).

The sum is small, and depends little on H since every such impulse response starts at one. It is
taken midway between its values for a first-order lag and for a moving sum of the same DC gain, and
the gap between those two is its doubt.
"""

import numpy as np

from spectra.core.types import ComplexArray, FloatArray


def unbin(
    ratio: ComplexArray,
    omega: FloatArray,
    dt: float,
    dc_gain: float,
    white: FloatArray,
    *,
    average: bool,
) -> tuple[ComplexArray, FloatArray, FloatArray]:
    """Return H, the factor by which errors in ``ratio`` grow, and the doubt left in H."""
    s, sinc = 1j * omega, np.sinc(omega * dt / (2 * np.pi))
    weight = sinc**2 if average else sinc * np.exp(s * dt / 2)
    z = np.exp(-s * dt)
    lag = _binned_lag(z, dt, dc_gain, average) - weight * dc_gain / (1 + s * dc_gain)
    box = _binned_sum(z, dt, dc_gain, average) + weight * np.expm1(-s * dc_gain) / s
    direct = weight * (1 - white + white * sinc**2) / sinc**2
    scale = 1 / np.abs(direct)
    return (ratio - white * (lag + box) / 2) / direct, scale, scale * white * np.abs(lag - box)


def _binned_lag(z: ComplexArray, dt: float, length: float, average: bool) -> ComplexArray:
    """The sum over all n for the impulse response exp(−x / length), from its taps."""
    lost = -np.expm1(-dt / length)
    at_edges = length * lost / (1 - (1 - lost) * z)
    return length * (1 - (1 - z) * at_edges / dt) if average else at_edges


def _binned_sum(z: ComplexArray, dt: float, length: float, average: bool) -> ComplexArray:
    """The same for an impulse response that is one up to ``length``."""
    whole, part = divmod(length / dt, 1)
    last = z**whole
    full = (1 - last) / (1 - z)
    if average:
        return dt * (full * (1 + z) / 2 + last * (part + (z - 1) * part**2 / 2))
    return dt * (full + last * part)
