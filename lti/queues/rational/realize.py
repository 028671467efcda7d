"""Choose the rational form for each part of a law: exact, Padé, a delay line or a fit."""

import math

import numpy as np

from lti.laws.base import Law
from lti.laws.discrete import is_fixed
from lti.laws.mixture import Mixture
from lti.laws.parts import ingredients
from lti.queues.rational import realization
from lti.queues.rational.fit import Fit, fit
from lti.queues.rational.realization import Realization, in_parallel, samples_spanned
from lti.systems.approximation import rounded_up as rounded_up
from lti.systems.pade import MAX_STATES
from spectra.core import checks

_SHORT_DELAY_LINE = 16
"""An exact delay line of this many states is worth more than any fit."""


def realize(law: Law, tol: float, pade: int | None, dt: float = 0.0) -> Fit:
    """Return a model within ``tol``, or else the best there is. Padé forms count as exact."""
    models, fixed, others = [], [], []
    for probability, part in ingredients(law):
        if phases := part.phases:
            models.append((probability, _sampled(realization.from_phases(phases), dt)))
        elif not is_fixed(part):
            others.append((probability, part))
        elif pade:
            models.append((probability, _sampled(realization.from_pade(part.mean, pade), dt)))
        else:
            fixed.append((probability, part))
    if fixed:
        probability, together = mixture(fixed)
        models.append((probability, _exact_delay(together, dt)))
    error = 0.0
    if others:
        probability, together = mixture(others)
        share = probability * together.mean / law.mean
        best = _approximate(together, tol / share, dt)
        models.append((probability, best.model))
        error = best.error * share
    return Fit(in_parallel(models), error)


def checked_pade(pade: int | None) -> int | None:
    """Return a valid order, or None."""
    if pade is not None and checks.whole("pade", pade, minimum=1) > MAX_STATES:
        raise ValueError(f"pade={pade} is too many states; use {MAX_STATES} or fewer")
    return None if pade is None else int(pade)


def has_fixed_part(law: Law) -> bool:
    """Say whether a law needs a Padé form."""
    return any(is_fixed(part) for _, part in ingredients(law))


def mixture(parts: list[tuple[float, Law]]) -> tuple[float, Law]:
    """Return the total probability of some parts of a law, and the law of those parts."""
    probabilities, laws = zip(*parts, strict=True)
    total = math.fsum(probabilities)
    return total, laws[0] if len(laws) == 1 else Mixture(np.array(probabilities) / total, laws)


def _sampled(model: Realization, dt: float) -> Realization:
    return model.sampled(dt) if dt else model


def _exact_delay(law: Law, dt: float) -> Realization:
    if not dt:
        raise ValueError(
            f"{law} is a pure delay, which no rational model matches; give the order of an "
            "approximation, such as pade=6, or let lti.System(queue).to_ss(tol=) choose it, or "
            "use frequency_response(), which is exact"
        )
    if (states := samples_spanned(law, dt)) > MAX_STATES:
        raise ValueError(
            f"dt={dt:g} takes {states:,.0f} states to hold {law} exactly; use a dt of "
            f"{rounded_up(law.support_end / MAX_STATES)} or more, or approximate it with pade="
        )
    return realization.delay_line(law, dt)


def _approximate(law: Law, tol: float, dt: float) -> Fit:
    """Fit a law. In discrete time a bounded one can fall back on its exact delay line."""
    states = samples_spanned(law, dt) if dt else math.inf
    if states > _SHORT_DELAY_LINE:
        best = fit(law, tol, dt, max_order=states - 1)
        if best.error <= tol or states > MAX_STATES:
            return best
    return Fit(realization.delay_line(law, dt), 0.0)
