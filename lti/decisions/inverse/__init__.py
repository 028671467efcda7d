"""Run the filter backwards: from occupancy, wanted or measured, to arrivals."""

from lti.decisions.inverse.recover import recover_arrivals as recover_arrivals
from lti.decisions.inverse.schedule import ArrivalSchedule as ArrivalSchedule
from lti.decisions.inverse.shape import shape_arrivals as shape_arrivals
