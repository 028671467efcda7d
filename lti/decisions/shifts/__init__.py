"""Cover a plan with whole shifts, at least cost."""

from lti.decisions.shifts.api import schedule_shifts as schedule_shifts
from lti.decisions.shifts.schedule import ShiftSchedule as ShiftSchedule
from lti.decisions.shifts.shift import Shift as Shift
