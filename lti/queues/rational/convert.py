"""Hand a queue to python-control."""

from typing import TYPE_CHECKING, Literal, get_args

import numpy as np

from lti.laws.base import Law
from lti.queues.rational import polynomials
from lti.queues.rational.fit import MAX_ORDER, Fit
from lti.queues.rational.realize import checked_pade, realize, rounded_up
from spectra.core import checks
from spectra.core.threads import serial_blas
from spectra.core.types import Duration
from spectra.core.units import as_duration

if TYPE_CHECKING:
    from control import StateSpace, TransferFunction

Output = Literal["occupancy", "departure_rate", "both"]


def state_space(
    law: Law, *, tol: float, pade: int | None, dt: Duration | None, output: Output
) -> "StateSpace":
    """Return the queue with this law as a state-space system. See `InfiniteServer.to_ss`."""
    import control

    labels = output_labels(output)
    model = within_tolerance(law, tol, pade, dt).model
    rows = {"occupancy": (model.c, 0.0), "departure_rate": model.departures}
    C, D = zip(*(rows[label] for label in labels), strict=True)
    return control.ss(
        model.A,
        model.b[:, None],
        np.array(C),
        np.array(D)[:, None],
        model.dt,
        inputs="arrival_rate",
        outputs=labels,
        remove_useless_states=False,
    )


def transfer_function(
    law: Law, *, tol: float, pade: int | None, dt: Duration | None, output: Output
) -> "TransferFunction":
    """Return the model of `state_space` as a ratio of polynomials, if they can hold it."""
    import control

    labels = output_labels(output)
    model, error = within_tolerance(law, tol, pade, dt)
    with np.errstate(all="ignore"):
        numerator, denominator = polynomials.coefficients(model)
        error += polynomials.deviation(model, numerator, denominator) / law.mean
    if error > tol:
        raise ValueError(
            f"the model of {law} has order {model.b.size}, and polynomial coefficients cannot hold "
            f"it to tol={tol:g} in floating point; use to_ss(), which can"
        )
    if not polynomials.has_stable_roots(denominator, model.dt):
        checks.warn_inaccurate(
            f"the transfer function of {law} has the right frequency response, but at order "
            f"{model.b.size} its poles cannot be found again from its coefficients; use to_ss()"
        )
    numerators = {
        "occupancy": numerator,
        "departure_rate": polynomials.departure_numerator(numerator, denominator, model.dt),
    }
    return control.tf(
        [[numerators[label]] for label in labels],
        [[denominator] for _ in labels],
        model.dt,
        inputs="arrival_rate",
        outputs=labels,
    )


def output_labels(output: Output) -> list[str]:
    """Return the names of the signals that ``output`` asks for."""
    checks.one_of("output", output, get_args(Output))
    return ["occupancy", "departure_rate"] if output == "both" else [output]


@serial_blas
def within_tolerance(law: Law, tol: float, pade: int | None, dt: Duration | None) -> Fit:
    """Return a model of the queue, or refuse a ``tol`` that none meets."""
    step = 0.0 if dt is None else as_duration("dt", dt)
    best = realize(law, checks.positive("tol", tol), checked_pade(pade), step)
    if best.error > tol:
        raise ValueError(
            f"tol={tol:g} cannot be met for {law} by a stable fit of order {MAX_ORDER} or less; "
            f"tol={rounded_up(best.error)} can, with order {best.model.b.size}, and "
            "frequency_response() is exact"
        )
    return best
