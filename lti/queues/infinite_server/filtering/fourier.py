"""Sinusoids: each comes out multiplied by H(jω)."""

import math

import numpy as np

from lti.laws import Law
from spectra.core.types import FloatArray
from spectra.signals import FourierSeries
from spectra.signals.fourier import within_cycle


def occupancy_signal(law: Law, series: FourierSeries) -> FourierSeries:
    """Return the periodic occupancy."""
    phasors = series.phasors * law.survival_transform(1j * series.omegas)
    return series.with_phasors(series.mean * law.mean, phasors)


def departure_signal(law: Law, series: FourierSeries) -> FourierSeries:
    """Return the periodic departure rate."""
    phasors = series.phasors * law.transform(1j * series.omegas)
    return series.with_phasors(series.mean, phasors, series.dropped)


def occupancy(law: Law, series: FourierSeries, t: FloatArray, start: float) -> FloatArray:
    if math.isinf(start):
        return occupancy_signal(law, series)(t)
    total = series.mean * law.limited_mean(t - start)
    for omega, phasor in zip(series.omegas, series.phasors, strict=True):
        gain = law.survival_panels.partial_laplace(1j * omega, t - start)
        total += (phasor * gain * np.exp(1j * omega * within_cycle(t, series.period))).real
    return total


def departure_rate(law: Law, series: FourierSeries, t: FloatArray, start: float) -> FloatArray:
    if math.isinf(start):
        return departure_signal(law, series)(t)
    slope = series.with_phasors(0, 1j * series.omegas * series.phasors)
    return series(t) - occupancy(law, slope, t, start) - series(start) * law.survival(t - start)
