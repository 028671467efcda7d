from lti.queues.markov.dates import dated_edges as dated_edges
from lti.queues.markov.dates import require_dated as require_dated
from lti.queues.markov.dates import require_dated_records as require_dated_records
