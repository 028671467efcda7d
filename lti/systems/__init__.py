"""Linear systems with exact delays: block diagrams, and what a control engineer asks of them."""

from lti.systems.margins import Margins as Margins
from lti.systems.plant import Plant as Plant
from lti.systems.system import Delay as Delay
from lti.systems.system import System as System
