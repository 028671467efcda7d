"""From a recording to findings: bin it, find its law, filter, validate and describe."""

from lti.analysis.check.validation import Validation as Validation
from lti.analysis.pipeline import analyze as analyze
from lti.analysis.result import Analysis as Analysis
