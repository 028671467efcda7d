"""Closed forms for a network that has always been open, fed by sinusoids and polynomials."""

import math

import numpy as np

from lti.queues.network.stations import Stations
from spectra.core.types import FloatArray
from spectra.signals import FourierSeries, Polynomial, Signal


def signals(
    stations: Stations, source: int, rate: FourierSeries | Polynomial, *, departures: bool
) -> list[Signal]:
    """Return each station's occupancy, or its departure rate."""
    if isinstance(rate, Polynomial):
        series = _taylor(stations, source, rate.degree)[departures]
        return [rate.sum_of_derivatives(row) for row in series]
    s = 1j * np.r_[0, rate.omegas]
    gains = stations.joined(stations.station_gains(s), s)[departures][..., source]
    return [
        rate.with_phasors(rate.mean * dc.real, rate.phasors * rest)
        for dc, rest in zip(gains[0], gains[1:].T, strict=True)
    ]


def _taylor(stations: Stations, source: int, degree: int) -> tuple[FloatArray, FloatArray]:
    """The two filters' Taylor coefficients about s = 0, each of shape (stations, degree + 1)."""
    purpose = f"without start=, a rate of degree {degree}"
    transform = np.zeros((degree + 2, stations.count))
    for i in np.flatnonzero(stations.reaches[:, source]):
        for k in range(degree + 2):
            moment = stations.laws[i].finite_moment(k, purpose)
            transform[k, i] = (-1) ** k * moment / math.factorial(k)

    inflow = np.zeros((degree + 1, stations.count))
    inflow[0] = stations.visits[:, source]
    for k in range(1, degree + 1):
        delayed = np.sum(transform[k:0:-1] * inflow[:k], axis=0)
        inflow[k] = stations.visits @ stations.flow @ delayed

    def times_inflow(series: FloatArray) -> FloatArray:
        pairs = zip(series.T, inflow.T, strict=True)
        return np.array([np.convolve(own, flow)[: degree + 1] for own, flow in pairs])

    return times_inflow(-transform[1:]), times_inflow(transform)
