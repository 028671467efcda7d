"""Customer-by-customer simulation. It shares no numerics with the models that it checks."""

from lti.simulation.controller import Controller as Controller
from lti.simulation.controller import QueueState as QueueState
from lti.simulation.estimate import Estimate as Estimate
from lti.simulation.events import seconds_for as seconds_for
from lti.simulation.result import Simulation as Simulation
from lti.simulation.run import simulate as simulate
