"""Queues with exponential service, solved from their forward equations."""

from lti.queues.markov.model import MarkovQueue as MarkovQueue
from lti.queues.markov.random_intervals import RandomIntervalResponse as RandomIntervalResponse
from lti.queues.markov.random_intervals import random_interval_response as random_interval_response
from lti.queues.markov.response import MarkovResponse as MarkovResponse
from lti.queues.markov.service_rates import ServicePolicy as ServicePolicy
from lti.queues.markov.service_rates import optimal_service_rates as optimal_service_rates
from lti.results.markov_summaries import IntervalAverages as IntervalAverages
from lti.results.markov_summaries import Moments as Moments
from lti.results.markov_summaries import Stationary as Stationary
