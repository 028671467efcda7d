"""Queue models."""

from lti.queues.filter_bank import FilterBank as FilterBank
from lti.queues.infinite_server import InfiniteServer as InfiniteServer
from lti.queues.stream import Stream as Stream
