"""Queues with exponential service, solved from their forward equations."""

from lti.queues.markov.model import MarkovQueue as MarkovQueue
from lti.queues.markov.random_intervals import random_interval_response as random_interval_response
