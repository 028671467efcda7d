"""Laws drawn at random from other laws."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from lti.laws.base import Law, Phases
from lti.laws.convert import LawLike, as_laws
from lti.laws.gamma import Exponential
from spectra.core import checks
from spectra.core.types import ComplexArray, Duration, FloatArray
from spectra.core.units import as_duration


class Mixture(Law):
    """Stays that follow one of several laws, chosen at random.

    Args:
        probs: The probability of each law. They add up to 1.
        laws: Service laws or scipy.stats distributions.

    Examples:
        >>> lti.Mixture([0.75, 0.25], [lti.Exponential(1), lti.Deterministic(9)]).mean
        3.0
    """

    def __init__(self, probs: ArrayLike, laws: Iterable[LawLike]) -> None:
        self.probs = checks.distribution_array("probs", probs)
        self.laws = as_laws(laws)
        if len(self.laws) != self.probs.size:
            raise ValueError(f"probs has {self.probs.size} entries for {len(self.laws)} laws")
        self._used = [(p, law) for p, law in zip(self.probs, self.laws, strict=True) if p > 0]
        self.mean = float(self._mix(lambda law: law.mean))
        self._upper = max(law._upper for _, law in self._used)

    def __repr__(self) -> str:
        return f"Mixture({self.probs.round(6).tolist()}, {list(self.laws)})"

    @property
    def phases(self) -> Phases | None:
        forms = [(p, form) for p, law in self._used if (form := law.phases)]
        if len(forms) < len(self._used):
            return None
        alpha = np.concatenate([p * form.alpha for p, form in forms])
        return Phases(alpha, scipy.linalg.block_diag(*(form.T for _, form in forms)))

    @property
    def _breaks(self) -> FloatArray:
        return np.unique(np.concatenate([law._breaks for _, law in self._used]))

    def _mix(self, quantity: Callable[[Law], Any]) -> Any:
        return sum(p * quantity(law) for p, law in self._used)

    def _survival(self, x: FloatArray) -> FloatArray:
        return self._mix(lambda law: law.survival(x))

    def _head(self, x: FloatArray) -> FloatArray:
        return self._mix(lambda law: law._head(x))

    def _tail(self, x: FloatArray) -> FloatArray:
        return self._mix(lambda law: law._tail(x))

    def _moment(self, order: int) -> float:
        return self._mix(lambda law: law.moment(order))

    def _survival_transform(self, s: ComplexArray) -> ComplexArray:
        return self._mix(lambda law: law._survival_transform(s))

    def _sample(self, size: int | tuple[int, ...], rng: np.random.Generator) -> FloatArray:
        choice = rng.choice(self.probs.size, size, p=self.probs)
        stays = np.empty(choice.shape)
        for number, law in enumerate(self.laws):
            stays[choice == number] = law.sample(int((choice == number).sum()), rng=rng)
        return stays


class Hyperexponential(Mixture):
    """A mixture of exponential stays, which is more variable than any one of them.

    Args:
        probs: The probability of each phase. They add up to 1.
        means: The mean stay in each phase.

    Examples:
        >>> lti.Hyperexponential([0.75, 0.25], [1, 9]).mean
        3.0
    """

    def __init__(self, probs: ArrayLike, means: Iterable[Duration]) -> None:
        if not isinstance(means, Iterable):
            raise ValueError(f"means={means!r} must be a list, with a mean for each phase")
        self.means = tuple(as_duration(f"means[{i}]", mean) for i, mean in enumerate(means))
        super().__init__(probs, map(Exponential, self.means))

    @staticmethod
    def balanced(mean: Duration, scv: float) -> "Hyperexponential":
        """Return the two-phase law whose phases contribute equally to the mean.

        Args:
            mean: The mean stay.
            scv: The squared coefficient of variation, 1 or more.

        Returns:
            A law with that mean and scv.

        Examples:
            >>> round(lti.Hyperexponential.balanced(2, scv=4).scv, 9)
            4.0
        """
        mean = as_duration("mean", mean)
        if checks.finite("scv", scv) < 1:
            raise ValueError(f"scv={scv} must be 1 or more; for less variable stays use Gamma")
        rare = 1 / ((scv + 1) * (1 + math.sqrt((scv - 1) / (scv + 1))))
        return Hyperexponential([1 - rare, rare], [mean / (2 * (1 - rare)), mean / (2 * rare)])

    def __repr__(self) -> str:
        probs, means = (", ".join(f"{x:g}" for x in xs) for xs in (self.probs, self.means))
        return f"Hyperexponential(probs=[{probs}], means=[{means}])"
