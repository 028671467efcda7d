"""Servers for each interval, planned from the lagged load."""

from lti.decisions.staffing.api import staff as staff
from lti.decisions.staffing.performance import Performance as Performance
from lti.decisions.staffing.plan import Plan as Plan
