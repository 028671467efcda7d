"""Closed forms for a network that has always been open, fed by sinusoids and polynomials."""

import math

import numpy as np
from numpy.polynomial import polynomial

from lti.queues.filtering.polynomial import finite_moment
from lti.queues.network.stations import Stations
from spectra.core.types import FloatArray
from spectra.signals import FourierSeries, Polynomial


def outputs(
    stations: Stations, source: int, rate: FourierSeries | Polynomial, t: FloatArray
) -> FloatArray:
    """Return the occupancies and the departure rates, with shape (2, stations, len(t))."""
    if isinstance(rate, Polynomial):
        slopes = [polynomial.polyder(rate.coefficients, k) for k in range(rate.degree + 1)]
        return _taylor(stations, source, rate.degree) @ [polynomial.polyval(t, c) for c in slopes]
    s = 1j * np.r_[0, rate.omegas]
    gains = np.array(stations.joined(stations.station_gains(s), s))[..., source]
    phasors = gains.transpose(1, 0, 2) * np.r_[rate.mean, rate.phasors][:, None, None]
    return polynomial.polyval(np.exp(2j * np.pi / rate.period * t), phasors).real


def _taylor(stations: Stations, source: int, degree: int) -> FloatArray:
    """The two filters' Taylor coefficients about s = 0, with shape (2, stations, degree + 1)."""
    purpose = f"without start=, a rate of degree {degree}"
    transform = np.zeros((degree + 2, stations.count))
    for i in np.flatnonzero(stations.reaches[:, source]):
        for k in range(degree + 2):
            moment = finite_moment(stations.laws[i], k, purpose)
            transform[k, i] = (-1) ** k * moment / math.factorial(k)

    inflow = np.zeros((degree + 1, stations.count))
    inflow[0] = stations.visits[:, source]
    for k in range(1, degree + 1):
        delayed = np.sum(transform[k:0:-1] * inflow[:k], axis=0)
        inflow[k] = stations.visits @ stations.flow @ delayed
    return np.array(
        [
            [
                np.convolve(own, flow)[: degree + 1]
                for own, flow in zip(series.T, inflow.T, strict=True)
            ]
            for series in (-transform[1:], transform)
        ]
    )
