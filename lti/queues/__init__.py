"""Queue models."""

from lti.queues.infinite_server.approximations import ApproximationErrors as ApproximationErrors
from lti.queues.infinite_server.extremes import Extremes as Extremes
from lti.queues.infinite_server.filter_bank import FilterBank as FilterBank
from lti.queues.infinite_server.model import InfiniteServer as InfiniteServer
from lti.queues.infinite_server.response import FilterResponse as FilterResponse
from lti.queues.infinite_server.stream import Stream as Stream
from lti.queues.infinite_server.weighted import WeightedOccupancy as WeightedOccupancy
