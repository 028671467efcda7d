"""Queues as python-control systems: exact where the law is rational, and fitted otherwise."""

from lti.queues.rational.convert import state_space as state_space
from lti.queues.rational.convert import transfer_function as transfer_function
