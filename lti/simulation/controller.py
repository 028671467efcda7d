"""A sampled feedback controller, as the user describes it."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
import scipy

from spectra.core import checks
from spectra.core.types import Duration, FloatArray
from spectra.core.units import as_duration
from spectra.signals import SignalLike, as_signal

if TYPE_CHECKING:
    from control import LTI


class QueueState(NamedTuple):
    """What a controller that is a function sees at each sample.

    Attributes:
        time: The time of the sample.
        occupancy: The number present.
        waiting: The number waiting.
        busy: The number in service.
        arrivals: The arrivals since the sample before, whether admitted or not.
        control: The servers, or the share admitted, now in force.
        memory: A dictionary for the function's own state. Each replication has a new one.

    Examples:
        >>> def smoothed(state: lti.QueueState) -> float:
        ...     load = state.memory.get("load", state.occupancy)
        ...     state.memory["load"] = load = 0.8 * load + 0.2 * state.occupancy
        ...     return 1.2 * load
        >>> lti.Controller(smoothed, dt=1)
        <Controller: smoothed sets servers every 1, from 0 to inf>
    """

    time: float
    occupancy: int
    waiting: int
    busy: int
    arrivals: int
    control: float
    memory: dict[str, Any]


class Controller(checks.Immutable):
    """A rule that samples a simulated queue, and sets its servers or the share it admits.

    Samples are taken every ``dt`` from the opening of the queue. Each command is clipped to
    ``limits``, takes effect ``delay`` later, and holds until the next. Servers are rounded to the
    nearest whole number. The hold adds about ``dt / 2`` to the delay round the loop.

    A linear system C commands ``bias + C(z) (setpoint − measured)``, starting from rest. More
    servers lower the occupancy, so a controller of servers has a negative gain. Its integrators
    stop while they would push the command further past a limit (anti-windup).

    Args:
        rule: A discrete SISO python-control system, or a function from a `QueueState` to the
            command.
        dt: The sample time. A discrete system brings its own.
        sets: ``"servers"``, or ``"admission"`` for the probability that an arrival is let in.
        measures: What a linear system compares with the setpoint: ``"occupancy"``, ``"waiting"``
            or ``"busy"``.
        setpoint: A linear system's target, as a number or a signal. It must be given if the
            system has an integrator, and is otherwise 0.
        bias: The command before the first one takes effect, and a linear system's operating
            point. By default it is the ``servers`` given to `simulate`, or a share of 1.
        limits: The lowest and highest command; by default 0 and no limit, or 0 and 1 for a share.
        delay: The actuation delay, such as the time that a server takes to start.

    Examples:
        Keep one spare server, with room for up to 20:

        >>> spare = lti.Controller(lambda state: state.occupancy + 1, dt=1, limits=(1, 20))
        >>> run = lti.simulate([0.5, 0.6, 0.7], stays=[9, 9, 9], t=[0.9, 1], servers=1,
        ...                    start=0, controller=spare, replications=1)
        >>> run.control
        array([[1., 4.]])
    """

    def __init__(
        self,
        rule: "Callable[[QueueState], float] | LTI",
        dt: Duration | None = None,
        *,
        sets: Literal["servers", "admission"] = "servers",
        measures: Literal["occupancy", "waiting", "busy"] = "occupancy",
        setpoint: SignalLike | None = None,
        bias: SignalLike | None = None,
        limits: tuple[float, float] | None = None,
        delay: Duration = 0,
    ) -> None:
        checks.one_of("sets", sets, ("servers", "admission"))
        checks.one_of("measures", measures, ("occupancy", "waiting", "busy"))
        self.rule, self.sets, self.measures = rule, sets, measures
        self.system = LinearRule.from_control(rule) if hasattr(rule, "isdtime") else None
        if not self.system and not callable(rule):
            raise ValueError(
                f"rule={rule!r} must be a function or a discrete python-control system"
            )
        if not self.system and (setpoint is not None or measures != "occupancy"):
            raise ValueError(
                "setpoint and measures are for a linear system; a function sees the whole state, "
                "and returns the command itself"
            )
        if self.system and self.system.integrators.any() and setpoint is None:
            raise ValueError(
                f"the controller has an integrator, so it needs a target for {measures}; "
                "give Controller(rule, setpoint=...)"
            )
        self.dt = _sample_time(dt, getattr(rule, "dt", True) if self.system else True)
        self.setpoint = as_signal(0.0 if setpoint is None else setpoint, "setpoint")
        self.bias = None if bias is None else as_signal(bias, "bias")
        self.limits = _limits(limits, sets)
        self.delay = as_duration("delay", delay, allow_zero=True)

    def __repr__(self) -> str:
        name = f"a system of order {self.system.B.size}" if self.system else "a function"
        return (
            f"<Controller: {getattr(self.rule, '__name__', name)} sets {self.sets} every "
            f"{self.dt:g}, from {self.limits[0]:g} to {self.limits[1]:g}"
            + (f", {self.delay:g} later>" if self.delay else ">")
        )


class LinearRule(NamedTuple):
    """``u = C x + D e`` and ``x ← A x + B e``. ``integrators`` projects x on its modes at z = 1."""

    A: FloatArray
    B: FloatArray
    C: FloatArray
    D: float
    integrators: FloatArray

    @staticmethod
    def from_control(system: Any) -> "LinearRule":
        """Realize a discrete, causal SISO system."""
        import control

        if system.isctime(strict=True):
            raise ValueError(
                "the controller is continuous; give a discrete python-control system, such as "
                "system.sample(dt)"
            )
        if not system.issiso():
            raise ValueError("the controller must have one input and one output; or use a function")
        try:
            A, B, C, D = (np.asarray(matrix, dtype=float) for matrix in control.ssdata(system))
        except (ValueError, TypeError) as error:
            raise ValueError(f"the controller must be a causal linear system: {error}") from None
        return LinearRule(A, B.ravel(), C.ravel(), D.item(), _integrator_projection(A))

    def step(
        self, x: FloatArray, error: float, low: float, high: float
    ) -> tuple[float, FloatArray]:
        """Return the output and the next state, for an output that saturates at these limits."""
        output, following = self.C @ x + self.D * error, self.A @ x + self.B * error
        if not low <= output <= high:
            windup = self.integrators @ (following - x)
            if (self.C @ windup > 0) == (output > high):
                following -= windup
        return float(output), following


def _integrator_projection(A: FloatArray) -> FloatArray:
    """The spectral projector for the poles at z = 1, which rounding scatters if they repeat."""

    def modes(matrix: FloatArray) -> FloatArray:
        _, basis, count = scipy.linalg.schur(matrix, sort=lambda x, y: math.hypot(x - 1, y) < 1e-4)
        return basis[:, :count]

    if not A.size:
        return A
    right, left = modes(A), modes(A.T)
    return right @ np.linalg.solve(left.T @ right, left.T)


def _sample_time(dt: Duration | None, own: float | bool | None) -> float:
    """python-control writes True or None for a sample time that is left open."""
    given = None if dt is None else as_duration("dt", dt)
    if own is True or own is None:
        if given is None:
            raise ValueError("the controller needs a sample time; give Controller(rule, dt=...)")
        return given
    if given is not None and not math.isclose(given, own):
        raise ValueError(f"dt={dt!r} differs from the system's own sample time, {own:g}")
    return float(own)


def _limits(limits: tuple[float, float] | None, sets: str) -> tuple[float, float]:
    most = math.inf if sets == "servers" else 1.0
    given = checks.float_array("limits", (0.0, most) if limits is None else limits)
    if given.shape != (2,) or not 0 <= given[0] <= given[1] <= most or math.isinf(given[0]):
        raise ValueError(f"limits={limits!r} must be (low, high), in order from 0 to {most:g}")
    if sets == "servers" and (given != np.rint(given)).any():
        raise ValueError(f"limits={limits!r} must be whole numbers of servers")
    return float(given[0]), float(given[1])
