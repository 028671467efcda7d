"""Queue models."""

from lti.queues.infinite_server.filter_bank import FilterBank as FilterBank
from lti.queues.infinite_server.model import InfiniteServer as InfiniteServer
from lti.queues.infinite_server.stream import Stream as Stream
