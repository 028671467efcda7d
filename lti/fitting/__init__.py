"""Service laws from data."""

from lti.fitting.ranking import LawFit as LawFit
from lti.fitting.ranking import fit_laws as fit_laws
