"""The square-root rule: s = a + β √a, with β from the limit of Erlang's formulas for large a.

The limits are Jagerman's for blocking, Halfin and Whitt's for delay, and Garnett, Mandelbaum and
Reiman's with abandonment. Each is written with the normal hazard rate h(x) = φ(x) / (1 − Φ(x)).
"""

import numpy as np
import scipy

from lti.decisions.staffing.formulas.erlang import patient_risks, stationary_risks
from lti.decisions.staffing.target import Risks, Target
from spectra.core.types import FloatArray


def square_root(servers: FloatArray, load: FloatArray, target: Target, stay: float) -> Risks:
    """Return the risks that the limit gives for β = (servers − load) / √load."""
    root = np.sqrt(np.maximum(load, 1e-15))
    beta = (servers - load) / root
    none, limit, idle = np.zeros(beta.shape), (target.within or 0) / stay, _hazard(-beta)
    if target.p_full:
        blocked = idle / root
        return stationary_risks(servers, load, blocked, blocked, none, blocked, none)
    if not target.patience:
        return patient_risks(servers, load, idle / (idle + np.maximum(beta, 0)), limit, stay)
    scale = np.sqrt(stay / target.patience)
    x = beta / scale
    p_wait = idle / (idle + scale * _hazard(x))
    lost = np.clip((_hazard(x) - x) * scale / root, 0, 1)
    slow = np.exp(scipy.special.log_ndtr(-x - scale * root * limit) - scipy.special.log_ndtr(-x))
    late, gone = p_wait * (lost + (1 - lost) * slow), p_wait * lost
    return stationary_risks(servers, load, p_wait, late, gone, none, gone * target.patience)


def _hazard(x: FloatArray) -> FloatArray:
    return np.sqrt(2 / np.pi) / scipy.special.erfcx(x / np.sqrt(2))
