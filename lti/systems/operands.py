"""Turn numbers and python-control's systems into blocks."""

import numbers
import sys
from typing import TYPE_CHECKING

import numpy as np

from lti.systems.blocks import RationalBlock, StateSpaceBlock
from lti.systems.diagram import Block
from lti.systems.matrices import Matrices
from spectra.core import checks

if TYPE_CHECKING:
    from control import TransferFunction


def as_block(value: object) -> Block | None:
    """Return a number or a python-control system as a block, and anything else as None."""
    if isinstance(value, numbers.Real) or (isinstance(value, np.ndarray) and value.size == 1):
        return RationalBlock.constant(checks.finite_array("gain", value).item())  # type: ignore[arg-type]
    # Whoever holds one of its systems has imported python-control.
    control = sys.modules.get("control")
    if control is None or not isinstance(value, control.InputOutputSystem):
        return None
    if value.isdtime(strict=True):
        raise ValueError(
            f"a discrete system (dt={value.dt}) cannot join an exact loop, which is continuous; "
            "give its continuous design times Delay(dt / 2) for the hold, or sample the queue with "
            "to_ss(dt=dt), or run it in lti.simulate(controller=)"
        )
    if not value.issiso():
        raise ValueError(
            f"a system with {value.ninputs} inputs and {value.noutputs} outputs cannot join an "
            "exact loop; pick one of each with system[output, input]"
        )
    if isinstance(value, control.TransferFunction):
        polynomials = value.num_array[0, 0], value.den_array[0, 0]
        return RationalBlock(*(checks.finite_array("coefficients", p) for p in polynomials))
    if isinstance(value, control.StateSpace):
        A, B, C, D = (checks.finite_array(name, getattr(value, name)) for name in "ABCD")
        if not A.size:
            return RationalBlock.constant(D.item())
        return StateSpaceBlock(Matrices(A, B[:, 0], C[0], D[0]))
    if isinstance(value, control.FrequencyResponseData):
        raise ValueError(
            "frequency data cannot join an exact loop; multiply it by "
            "system.frequency_response(data.omega)"
        )
    raise ValueError("a nonlinear system cannot join an exact loop; linearize it first")


def as_transfer_function(block: Block) -> "TransferFunction":
    """Return a block that has `matrices` as python-control's ratio of polynomials."""
    import control

    if isinstance(block, RationalBlock):
        return control.tf(block.numerator, block.denominator, 0)
    model = block.matrices
    assert model is not None
    # The Markov parameters keep the numerator's leading zeros exact.
    denominator, order = np.poly(model.A).real, model.b.size
    series = np.r_[model.d, model.markov_parameters(order)]
    return control.tf(np.convolve(denominator, series)[: order + 1], denominator, 0)
