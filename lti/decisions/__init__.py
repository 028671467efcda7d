"""From prediction to decision."""

from lti.decisions.inverse import ArrivalSchedule as ArrivalSchedule
from lti.decisions.inverse import recover_arrivals as recover_arrivals
from lti.decisions.inverse import shape_arrivals as shape_arrivals
from lti.decisions.shifts import Shift as Shift
from lti.decisions.shifts import ShiftSchedule as ShiftSchedule
from lti.decisions.shifts import schedule_shifts as schedule_shifts
from lti.decisions.staffing import Performance as Performance
from lti.decisions.staffing import Plan as Plan
from lti.decisions.staffing import erlang_b as erlang_b
from lti.decisions.staffing import erlang_c as erlang_c
from lti.decisions.staffing import staff as staff
