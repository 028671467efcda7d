"""Systems with one input and one output, which add, multiply and close loops exactly."""

import math
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from lti.systems import forced, frequency
from lti.systems.approximation import approximate
from lti.systems.blocks import DelayBlock, RationalBlock
from lti.systems.diagram import Diagram
from lti.systems.inversion import TimeResponse
from lti.systems.margins import Margins, find_margins, first_crossover
from lti.systems.operands import as_block, as_transfer_function
from lti.systems.plant import Plant, several_inputs
from lti.systems.stability import is_stable
from lti.systems.transfer import dc_gain, fraction
from spectra.core import checks
from spectra.core.types import ComplexArray, Duration, FloatArray, Instant, Times
from spectra.core.units import as_duration, as_times
from spectra.signals import SignalLike

if TYPE_CHECKING:
    from control import StateSpace, TransferFunction
    from matplotlib.axes import Axes

HALF_POWER_DB = -10 * math.log10(2)

_MANY_STATES = 400


class System(Plant):
    """A continuous system with one input and one output, whose delays are exact.

    Queues, `Delay`, numbers and python-control's continuous systems join with ``*``, ``+``, ``-``
    and `feedback`, in either order. Nothing is approximated, and no pole is cancelled.

    Args:
        system: A number or a python-control system. Wrap one only to call a method on it, as in
            ``lti.System(controller).feedback(plant)``.

    Examples:
        >>> import control
        >>> queue = lti.InfiniteServer(lti.Deterministic(4))
        >>> loop = control.tf([0.02], [1, 0]) * lti.Delay(3) * queue
        >>> loop
        <System: tf([0.02], [1, 0]) × Delay(3) × InfiniteServer(Deterministic(mean=4))>
        >>> loop.feedback().step_response([10, 30]).round(4)
        array([0.3957, 0.9926])
    """

    def __init__(self, system: Any) -> None:
        if (diagram := _as_diagram(system)) is None:
            raise ValueError(
                f"{system!r} is not a system; give a queue, a Delay, a number or a continuous "
                "python-control system"
            )
        self.diagram: Diagram = diagram

    def __repr__(self) -> str:
        return f"<System: {self.diagram}>"

    def __mul__(self, other: Any) -> "System":
        return NotImplemented if (d := _as_diagram(other)) is None else System(self.diagram * d)

    def __rmul__(self, other: Any) -> "System":
        return NotImplemented if (d := _as_diagram(other)) is None else System(d * self.diagram)

    def __add__(self, other: Any) -> "System":
        return NotImplemented if (d := _as_diagram(other)) is None else System(self.diagram + d)

    def __radd__(self, other: Any) -> "System":
        return NotImplemented if (d := _as_diagram(other)) is None else System(d + self.diagram)

    def __neg__(self) -> "System":
        return -1 * self

    def __sub__(self, other: Any) -> "System":
        return NotImplemented if (d := _as_diagram(other)) is None else self + -System(d)

    def __rsub__(self, other: Any) -> "System":
        return (-self).__radd__(other)

    def __pow__(self, count: int) -> "System":
        return math.prod([self] * (checks.whole("power", count, minimum=1) - 1), start=self)

    def __truediv__(self, other: Any) -> "System":
        if isinstance(other, System):
            return other.__rtruediv__(self)
        return self * (1 / other)

    def __rtruediv__(self, other: Any) -> "System":
        raise TypeError(
            "division by an exact system would hide poles; write G / (1 + G * K) as G.feedback(K), "
            "and 1 / (1 + L) as lti.System(1).feedback(L)"
        )

    def feedback(self, other: Any = 1, sign: int = -1) -> "System":
        """Close a loop around this system.

        Args:
            other: The system in the feedback path.
            sign: −1 for negative feedback, or 1 for positive.

        Returns:
            The system G / (1 − sign G K), where G is this one and K is ``other``.

        Examples:
            >>> lti.InfiniteServer(lti.Exponential(2)).feedback(0.25, sign=1).dcgain()
            4.0
        """
        checks.one_of("sign", sign, (-1, 1))
        path = System(other) if sign < 0 else -System(other)
        return System(self.diagram.feedback(path.diagram))

    def __call__(self, s: ArrayLike, squeeze: bool | None = None) -> ComplexArray:
        """Return the transfer function H(s), with the shape of ``s``. It is infinite at a pole.

        With ``squeeze=False``, axes for the output and the input come first, as in python-control.
        """
        points = np.asarray(s, dtype=complex)
        checks.require_each("s", points, np.isfinite(points), "every value must be finite")
        values = self._transfer(points)
        return values[None, None] if squeeze is False else values[()]

    def dcgain(self) -> float:
        """Return H(0), which is infinite if the system integrates."""
        return dc_gain(self.diagram)

    def lag(self, omega: ArrayLike) -> FloatArray:
        """Return the time by which the output lags a sinusoidal input, −phase / ω.

        Args:
            omega: Frequencies, in radians per unit of time.

        Returns:
            The lag in units of time, with the shape of ``omega``. The phase is followed up from
            zero frequency, so it does not depend on which frequencies are asked for.

        Examples:
            >>> (lti.InfiniteServer(lti.Deterministic(4)) * lti.Delay(30)).lag([0, 1]).round(6)
            array([32., 32.])
        """
        return frequency.lag(self.diagram, np.asarray(np.abs(checks.finite_array("omega", omega))))[
            ()
        ]

    def bandwidth(self, dbdrop: float = HALF_POWER_DB) -> float:
        """Return the lowest frequency at which the gain has fallen from its DC value by so much.

        Args:
            dbdrop: The change in decibels, which is negative. The default is half power.

        Returns:
            A frequency in radians per unit of time; infinite if the gain never falls that far.

        Examples:
            >>> queue = lti.InfiniteServer(lti.Exponential(4))
            >>> round(queue.bandwidth(), 6), round(queue.feedback(1).bandwidth(), 6)
            (0.25, 1.25)
        """
        if checks.finite("dbdrop", dbdrop) >= 0:
            raise ValueError(f"dbdrop={dbdrop} must be negative")
        return self._falls_to(10 ** (dbdrop / 20))

    @property
    def is_rational(self) -> bool:
        return all(block.matrices is not None for block in self.diagram.blocks)

    def default_frequencies(self) -> FloatArray:
        return frequency.default_frequencies(self.diagram)

    def margins(self) -> Margins:
        """Return the margins of this system as the open loop under unit negative feedback.

        Returns:
            The gain, phase and delay margins, and their frequencies.

        Examples:
            >>> import control
            >>> queue = lti.InfiniteServer(lti.Lognormal(4, scv=1))
            >>> margins = (queue * control.tf([0.02], [1, 0]) * lti.Delay(3)).margins()
            >>> round(margins.gain_margin, 2), round(margins.phase_margin, 1)
            (4.98, 61.2)
        """
        return find_margins(self.diagram)

    def is_stable(self) -> bool:
        """Say whether every pole lies in the open left half-plane, by the Nyquist criterion.

        Hidden poles count, so cancelling an unstable pole with a zero does not make it stable. A
        loop whose delayed gain stays at 1 or more at high frequency counts as unstable, since the
        slightest change in its delays would make it so.

        Returns:
            False also for a pole on the imaginary axis, such as an integrator's.

        Examples:
            >>> import control
            >>> loop = control.tf([1], [1, 0]) * lti.Delay(1)
            >>> [(gain * loop).feedback().is_stable() for gain in (1.57, 1.58)]
            [True, False]
        """
        return is_stable(self.diagram)

    def step_response(self, t: Times, *, tol: float = 1e-6) -> FloatArray:
        """Return the output after a unit step at time 0, from rest.

        Args:
            t: Times, in any order and shape.
            tol: The largest error, as a share of the response's largest magnitude. A warning says
                if it was not reached.

        Returns:
            An array with the shape of ``t``. At a jump it has the value after the jump.

        Examples:
            >>> (0.5 * lti.Delay(1)).feedback().step_response([0.5, 1, 2, 3]).round(6)
            array([0.   , 0.5  , 0.25 , 0.375])
        """
        return self._inverse_transform(t, 1, tol)

    def impulse_response(self, t: Times, *, tol: float = 1e-6) -> FloatArray:
        """Return the output after a unit impulse at time 0, as `step_response` does for a step.

        A system with direct feedthrough passes on impulses. They are left out, with a warning.
        """
        return self._inverse_transform(t, 0, tol)

    def forced_response(
        self,
        t: Times,
        u: SignalLike | ArrayLike,
        *,
        start: Instant | None = None,
        tol: float = 1e-6,
    ) -> FloatArray:
        """Return the output for any input, from rest.

        Args:
            t: Times, in any order and shape. With samples of the input, they must increase.
            u: The input: a signal, a function of time or a number. Samples at ``t`` are joined by
                straight lines, as in python-control.
            start: When the input is switched on. By default that is at the first sample, or where
                a trace or another piecewise signal begins. A formula begins at 0, or needs a
                ``start`` if the times are dates.
            tol: The error of the step responses that are superposed, as in `step_response`. The
                output errs by at most their error times the sum of the input's rises and falls.

        Returns:
            An array with the shape of ``t``.

        Examples:
            >>> late = lti.InfiniteServer(lti.Deterministic(2)) * lti.Delay(1)
            >>> late.forced_response([2, 3, 4], spectra.Trace([5, 1, 0], dt=1)).round(6)
            array([5., 6., 1.])
        """
        return forced.forced_response(self.diagram, t, u, start, _as_tolerance(tol))

    def to_ss(self, *, tol: float = 1e-3, max_omega: float | None = None) -> "StateSpace":
        """Return a state-space model: exact if the system is rational, and else within ``tol``.

        Delays and fixed stays become Padé forms, and other stays are fitted, each at the order
        that the whole needs. The model of a stable system is stable.

        Args:
            tol: The largest error at any frequency, as a share of the peak gain. Where a pole on
                the axis leaves no peak, it is a share of the gain itself, or of 1 if that is more.
            max_omega: The highest frequency at which ``tol`` must hold. A delay takes about one
                state for each two radians that it must follow, so this saves many states.

        Returns:
            A continuous python-control system.

        Examples:
            >>> lti.Delay(2).to_ss(tol=1e-6, max_omega=1).nstates
            5
        """
        import control

        highest = math.inf if max_omega is None else checks.positive("max_omega", max_omega)
        model = approximate(self.diagram, checks.positive("tol", tol), highest)
        if model.d.size > 1:
            raise ValueError(
                "the system has no state-space form, since its gain grows without bound at high "
                "frequency; give each derivative a filter, as in s / (τs + 1)"
            )
        if max_omega is None and model.b.size > _MANY_STATES and not self.is_rational:
            warnings.warn(
                f"the model has {model.b.size:,} states, to follow its delays at high frequency; "
                "give max_omega= or a larger tol for a small one",
                stacklevel=2,
            )
        matrices = model.A, model.b[:, None], model.c[None], model.d[None]
        return control.ss(*matrices, 0, remove_useless_states=False)

    def to_tf(self) -> "TransferFunction":
        """Return a rational system as a python-control transfer function.

        Examples:
            >>> lti.InfiniteServer(lti.Exponential(2)).feedback(1).to_tf().den[0][0]
            array([1. , 1.5])
        """
        self._require_rational()
        return self.diagram.fold(as_transfer_function)

    def plot_nyquist(self, ax: "Axes | None" = None, *, omega: ArrayLike | None = None) -> "Axes":
        """Draw this system as an open loop around the critical point −1, with its margins.

        Args:
            ax: The axes to draw on; by default, those of a new figure.
            omega: The frequencies to draw; by default, all that show.

        Returns:
            The axes.
        """
        from lti.plots.nyquist import plot_nyquist

        return plot_nyquist(self, ax, omega)

    def update_names(self, **names: Any) -> None:
        """Let python-control's ``series``, ``parallel`` and ``negate`` return this system."""
        if names:
            raise ValueError(f"an exact system takes no {', '.join(names)}; name its to_ss()")

    def _falls_to(self, damping: float) -> float:
        return first_crossover((self / (damping * self._steady_gain().item())).diagram)

    def _transfer(self, s: ComplexArray) -> ComplexArray:
        values = fraction(self.diagram, s.ravel()).value.reshape(s.shape)
        if (cancelled := np.isnan(values) & (s == 0)).any():
            values[cancelled] = self.dcgain()
        return values

    def _state_matrix(self) -> FloatArray:
        return approximate(self.diagram, 0.0, math.inf).A

    def _inverse_transform(self, t: Times, integrals: int, tol: float) -> FloatArray:
        times = as_times("t", t)
        response = TimeResponse(self.diagram, integrals, times.max(initial=0), _as_tolerance(tol))
        values = response(times.ravel()).reshape(times.shape)
        if response.has_impulses:
            warnings.warn(
                "the system has direct feedthrough, so its impulse response holds Dirac impulses; "
                "they are left out, and show as jumps in step_response()",
                stacklevel=3,
            )
        response.warn_if_inaccurate(tol)
        return values[()]


class Delay(System):
    """A pure delay, exp(−s time), which stays exact in sums, products and feedback.

    Args:
        time: The length of the delay, 0 or more.

    Examples:
        >>> lti.Delay("2min").step_response(["1min", "3min"]).round(6)
        array([0., 1.])
    """

    def __init__(self, time: Duration) -> None:
        self.time = as_duration("time", time, allow_zero=True)
        self.diagram = Diagram((DelayBlock(self.time) if self.time else RationalBlock.constant(1),))

    def __repr__(self) -> str:
        return f"Delay({self.time:g})"


def _as_diagram(value: object) -> Diagram | None:
    if isinstance(value, Diagram | System):
        return value.diagram if isinstance(value, System) else value
    if isinstance(value, Plant):
        raise several_inputs(value)
    return None if (block := as_block(value)) is None else Diagram((block,))


def _as_tolerance(tol: float) -> float:
    if not 1e-10 <= checks.finite("tol", tol) <= 0.1:
        raise ValueError(f"tol={tol} must lie between 1e-10 and 0.1")
    return float(tol)
