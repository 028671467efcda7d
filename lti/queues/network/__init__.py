"""Stations with a server for everyone, joined by random routing."""

from lti.queues.network.model import Network as Network
from lti.queues.network.response import NetworkResponse as NetworkResponse
