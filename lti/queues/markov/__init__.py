"""Queues with exponential service, solved from their forward equations."""

from lti.queues.markov.model import MarkovQueue as MarkovQueue
