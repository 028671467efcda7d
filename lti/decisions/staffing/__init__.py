"""Servers for each interval, planned from the lagged load."""

from lti.decisions.staffing.api import staff as staff
from lti.decisions.staffing.formulas.erlang import erlang_b as erlang_b
from lti.decisions.staffing.formulas.erlang import erlang_c as erlang_c
from lti.decisions.staffing.performance import Performance as Performance
from lti.decisions.staffing.plan import Plan as Plan
