"""The square-root rule: s = a + β √a, with β from the limit of Erlang's formulas for large a.

The limits are Jagerman's for blocking, Halfin and Whitt's for delay, and Garnett, Mandelbaum and
Reiman's with abandonment. Each is written with the normal hazard rate h(x) = φ(x) / (1 − Φ(x)).
"""

import numpy as np
import scipy

from lti.decisions.staffing.target import Risks, Target
from spectra.core.types import FloatArray


def square_root(servers: FloatArray, load: FloatArray, target: Target, stay: float) -> Risks:
    """Return the risks that the limit gives for β = (servers − load) / √load."""
    root = np.sqrt(np.maximum(load, 1e-15))
    beta = (servers - load) / root
    none, limit, idle = np.zeros(beta.shape), root * (target.within or 0) / stay, _hazard(-beta)
    if target.p_full:
        return Risks(idle / root, idle / root, none, idle / root)
    if not target.patience:
        spare = np.maximum(beta, 0)
        p_wait = idle / (idle + spare)
        return Risks(p_wait, p_wait * np.exp(-spare * limit), none, none)
    scale = np.sqrt(stay / target.patience)
    x = beta / scale
    p_wait = idle / (idle + scale * _hazard(x))
    lost = np.clip((_hazard(x) - x) * scale / root, 0, 1)
    slow = np.exp(scipy.special.log_ndtr(-x - scale * limit) - scipy.special.log_ndtr(-x))
    return Risks(p_wait, p_wait * (lost + (1 - lost) * slow), p_wait * lost, none)


def _hazard(x: FloatArray) -> FloatArray:
    return np.sqrt(2 / np.pi) / scipy.special.erfcx(x / np.sqrt(2))
