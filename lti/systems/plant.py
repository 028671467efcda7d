"""What queues, banks, networks and loops all offer in the frequency domain."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from spectra.core import checks
from spectra.core.types import ComplexArray, FloatArray, Times

if TYPE_CHECKING:
    from control import FrequencyResponseData, StateSpace
    from matplotlib.axes import Axes

_FROM_FREQUENCY_DATA = frozenset(
    {"dt", "isctime", "isdtime", "issiso", "ninputs", "noutputs", "name", "sysname", "title"}
    | {"frdata", "magnitude", "omega", "phase", "plot_phase", "squeeze"}
)
"""What python-control's frequency-domain functions read from their argument."""

_HINTS = {
    "contour": "; use plot_nyquist(), or give python-control its frequency_response()",
    "nstates": "; use its own step_response(), or give python-control its to_ss()",
    "sample": "; sample its to_ss()",
}
"""What its other functions read first, and the way forward."""


class NotRationalError(ValueError, NotImplementedError):
    """A system has no finite list of poles. python-control expects the second base class."""


class Plant(checks.Immutable, ABC):
    """A linear, time-invariant system with an exact transfer function H(s).

    Frequencies are in radians per unit of time. With several inputs and outputs, every array has
    the axes ``[output, input]`` in front of those of the frequencies.

    A plant can be passed to python-control's ``bode_plot``, ``nichols_plot``,
    ``frequency_response``, ``dcgain`` and ``poles``.
    """

    __array_ufunc__ = None  # so that a NumPy number times a system is a system

    @abstractmethod
    def __call__(self, s: ArrayLike) -> ComplexArray:
        """Return H(s)."""

    @abstractmethod
    def dcgain(self) -> float | FloatArray:
        """Return H(0)."""

    @abstractmethod
    def lag(self, omega: ArrayLike) -> FloatArray:
        """Return −phase / ω, from the unwrapped phase."""

    @abstractmethod
    def to_ss(self, *, tol: float = 1e-3) -> "StateSpace":
        """Return a state-space model."""

    @property
    @abstractmethod
    def is_rational(self) -> bool:
        """Whether H(s) is a ratio of polynomials, so that `to_ss` is exact."""

    @property
    def input_labels(self) -> list[str]:
        """The names of the inputs, as python-control shows them."""
        return ["u[0]"]

    @property
    def output_labels(self) -> list[str]:
        """The names of the outputs, as python-control shows them."""
        return ["y[0]"]

    def damping(self, omega: ArrayLike) -> FloatArray:
        """Return |H(jω)| / |H(0)|: the share of a swing that is kept, beside a very slow one.

        Args:
            omega: Frequencies, in radians per unit of time.

        Returns:
            A ratio with the shape of ``omega``. It is NaN between stations that no route joins.

        Examples:
            >>> lti.InfiniteServer(lti.Exponential(2)).damping([0, 0.5]).round(4)
            array([1.    , 0.7071])
        """
        omega, steady = checks.finite_array("omega", omega), self._steady_gain()
        steady = np.where(steady > 0, steady, np.nan).reshape(steady.shape + (1,) * omega.ndim)
        return np.abs(self(1j * omega)) / steady

    def poles(self) -> ComplexArray:
        """Return the poles of a rational system: no delays, and only phase-type stays.

        Returns:
            One pole for each state of `to_ss`, in radians per unit of time.

        Examples:
            >>> lti.InfiniteServer(lti.Erlang(4, k=2)).poles()
            array([-0.5+0.j, -0.5+0.j])
        """
        self._require_rational()
        return np.linalg.eigvals(self._state_matrix()).astype(complex)

    def frequency_response(
        self, omega: ArrayLike | None = None, squeeze: bool | None = None
    ) -> "FrequencyResponseData":
        """Return the exact H(jω) as python-control's frequency data.

        Args:
            omega: Frequencies in radians per unit of time, which are sorted. By default, a grid
                that shows the whole response.
            squeeze: Whether the data drop axes of length one, as in python-control.

        Returns:
            Named data, ready for ``control.bode_plot``, ``nyquist_plot`` or ``margin``.

        Examples:
            >>> lti.InfiniteServer(lti.Exponential(1)).frequency_response([0, 1]).magnitude.round(4)
            array([1.    , 0.7071])
        """
        import control

        omega = self.default_frequencies() if omega is None else omega
        omega = np.unique(checks.non_negative_array("omega", omega))
        labels = {"inputs": self.input_labels, "outputs": self.output_labels, "name": self._name}
        return control.frd(self(1j * omega), omega, squeeze=squeeze, **labels)

    @abstractmethod
    def default_frequencies(self) -> FloatArray:
        """Return increasing frequencies that show the whole response."""

    def plot_bode(
        self,
        axes: "tuple[Axes, Axes] | None" = None,
        *,
        periods: Times | None = None,
        seconds: bool = False,
        omega: ArrayLike | None = None,
        dB: bool | None = None,
    ) -> "tuple[Axes, Axes]":
        """Draw a Bode plot. `lti.bode_plot` overlays several, and describes the arguments.

        Returns:
            The upper and the lower axes.

        Examples:
            >>> gain_axes, phase_axes = lti.InfiniteServer(lti.Lognormal(4, 1)).plot_bode(dB=True)
            >>> gain_axes.get_ylabel()
            'gain (dB)'
        """
        from lti.plots.bode import bode_plot

        return bode_plot([self], periods=periods, axes=axes, seconds=seconds, omega=omega, dB=dB)

    def __mul__(self, other: Any) -> Any:
        raise several_inputs(self)

    def __add__(self, other: Any) -> Any:
        raise several_inputs(self)

    __rmul__, __radd__ = __mul__, __add__

    @property
    def _name(self) -> str:
        return type(self).__name__

    def _steady_gain(self) -> FloatArray:
        if not 0 < (gain := np.abs(self.dcgain())).max() < np.inf:
            raise ValueError(
                f"damping and bandwidth are relative to the DC gain, which is {gain.max():g} here; "
                "use abs(system(1j * omega))"
            )
        return gain

    def _require_rational(self) -> None:
        if not self.is_rational:
            raise NotRationalError(
                f"{self!r} is not rational, so it has no polynomials and no finite list of poles; "
                "to_ss() gives an approximation"
            )

    def _exact_model(self) -> "StateSpace":
        self._require_rational()
        return self.to_ss()

    def _state_matrix(self) -> FloatArray:
        return self.to_ss().A

    @cached_property
    def _frequency_data(self) -> "FrequencyResponseData":
        return self.frequency_response()

    if not TYPE_CHECKING:  # which would take every misspelt attribute for one of these

        def __getattr__(self, name: str) -> Any:
            if name in _FROM_FREQUENCY_DATA:
                return getattr(self._frequency_data, name)
            if name in ("zeros", "damp"):
                return lambda: getattr(self._exact_model(), name)()
            # nyquist_plot reads these two, but a queue's own `response` is a method.
            if name in ("contour", "response") and not hasattr(type(self), "response"):
                data = self._frequency_data
                return 1j * data.omega if name == "contour" else data.complex.copy()
            message = f"{type(self).__name__!r} object has no attribute {name!r}"
            raise AttributeError(message + _HINTS.get(name, ""), name=name, obj=self)


def several_inputs(plant: Plant) -> ValueError:
    """Return the error for a plant that cannot join a loop as a whole."""
    return ValueError(
        f"a {type(plant).__name__} has several inputs and outputs; pick one of each, as in "
        "network[output, input]"
    )
