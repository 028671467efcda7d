"""The linear operator m = P(S > ·) * λ, for each kind of signal. Nothing here checks signs."""

from lti.queues.infinite_server.filtering.operator import conserved_area as conserved_area
from lti.queues.infinite_server.filtering.operator import departure_rate as departure_rate
from lti.queues.infinite_server.filtering.operator import occupancy as occupancy
from lti.queues.infinite_server.filtering.outputs import area as area
from lti.queues.infinite_server.filtering.outputs import departure_signal as departure_signal
from lti.queues.infinite_server.filtering.outputs import has_formula as has_formula
from lti.queues.infinite_server.filtering.outputs import occupancy_signal as occupancy_signal
