"""Join the stations' rational models into one, and bound the error of the whole."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from lti.queues.network.stations import Stations
from lti.queues.rational.realization import Realization
from lti.queues.rational.realize import realize
from lti.systems.approximation import rounded_up
from spectra.core.types import FloatArray


class Matrices(NamedTuple):
    """``x' = A x + B λ``, occupancy ``C x``, and departure rate ``E x + D λ``."""

    A: FloatArray
    B: FloatArray
    C: FloatArray
    E: FloatArray
    D: FloatArray


def realize_network(stations: Stations, tol: float, pade: int | None) -> Matrices:
    """Tighten whichever station's fit matters most, until every entry is within ``tol``."""
    fits = {law: realize(law, tol, pade) for law in dict.fromkeys(stations.laws)}
    spent = {law for law, fit in fits.items() if not 0 < fit.error <= tol}
    while True:
        models, errors = zip(*(fits[law] for law in stations.laws), strict=True)
        whole = _joined(stations, models)
        if not any(errors):
            return whole
        poles = np.linalg.eigvals(whole.A)
        stable = (poles.real < 1e-14 * abs(poles).max()).all()
        shares = _sensitivities(stations, models, np.abs(np.imag(poles))) * errors
        if (bound := shares.sum(axis=1).max()) <= tol and stable:
            return whole

        free = np.array([law not in spent for law in stations.laws])
        if not free.any() or (stable and (shares @ ~free).max() > tol):
            remedy = f"tol={rounded_up(bound)} can" if stable else "no fit was found to be stable"
            raise ValueError(
                f"tol={tol:g} cannot be met for this network by fits of low order; {remedy}, and "
                "frequency_response() is exact"
            )
        worst = shares[shares.sum(axis=1).argmax()] + 1e-9 * shares.max(axis=0)
        law = stations.laws[np.flatnonzero(free)[worst[free].argmax()]]
        wanted = fits[law].error * min(tol / bound, 0.7)
        fits[law] = realize(law, wanted, pade)
        if fits[law].error > wanted:
            spent.add(law)


def _joined(stations: Stations, models: Sequence[Realization]) -> Matrices:
    """Close the loop Λ = λ + Pᵀ (E x + d Λ) around the stations, set side by side."""
    block_diag = scipy.linalg.block_diag
    rows, through = zip(*(model.departures for model in models), strict=True)
    A, B = block_diag(*(m.A for m in models)), block_diag(*(m.b for m in models)).T
    E, D = block_diag(*rows), np.diag(through)
    from_outside = np.linalg.inv(np.eye(stations.count) - stations.flow @ D)
    from_states = from_outside @ stations.flow @ E
    C = block_diag(*(model.c for model in models))
    return Matrices(A + B @ from_states, B @ from_outside, C, E + D @ from_states, D @ from_outside)


def _sensitivities(
    stations: Stations, models: Sequence[Realization], resonances: FloatArray
) -> FloatArray:
    """Bound what an error of E[S] in each station does to each entry, relative to its DC gain.

    An error e in a station's H is felt directly in its occupancy, and as an error s e in its
    departures, which the model carries on. No inflow swings by more than it does at DC. The result
    has a row for each entry that is not zero, and a column for each station.
    """
    speeds = 1 / stations.means
    omega = np.r_[np.geomspace(speeds.min() / 1e3, speeds.max() * 1e5, 2000), resonances]
    gains = np.stack([model(1j * omega) for model in models], axis=-1)
    occupancy, _ = stations.joined(gains, 1j * omega)
    passed_on = omega[:, None, None] * abs(occupancy @ stations.flow)
    carried = np.eye(stations.count) + passed_on.max(axis=0)
    effects = carried[:, None, :] * stations.gains.T
    return effects[stations.reaches] / stations.gains[stations.reaches][:, None]
