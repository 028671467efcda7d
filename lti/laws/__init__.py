"""Service laws: the distribution of one customer's stay."""

from lti.laws.base import Law as Law
from lti.laws.convert import LawLike as LawLike
from lti.laws.convert import as_law as as_law
from lti.laws.discrete import Deterministic as Deterministic
from lti.laws.discrete import Empirical as Empirical
from lti.laws.gamma import Erlang as Erlang
from lti.laws.gamma import Exponential as Exponential
from lti.laws.gamma import Gamma as Gamma
from lti.laws.mixture import Hyperexponential as Hyperexponential
from lti.laws.mixture import Mixture as Mixture
from lti.laws.parametric import Lognormal as Lognormal
from lti.laws.parametric import Lomax as Lomax
from lti.laws.parametric import Uniform as Uniform
from lti.laws.parametric import Weibull as Weibull
from lti.laws.phase_type import PhaseType as PhaseType
