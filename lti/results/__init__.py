"""What a queue model answers: occupancy over time, and its distributions."""

from lti.results.response import Response as Response
from lti.results.steady_state import SteadyState as SteadyState
