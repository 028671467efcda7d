"""Service laws from data."""

from lti.fitting.identification.identify import identify_law as identify_law
from lti.fitting.identification.result import IdentifiedLaw as IdentifiedLaw
from lti.fitting.ranking import LawFit as LawFit
from lti.fitting.ranking import fit_laws as fit_laws
