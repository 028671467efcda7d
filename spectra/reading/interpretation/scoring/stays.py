"""Evidence for the time of a row, and for a customer's wait, service and outcome."""

import numpy as np

from spectra.core.units import DAY, HOUR
from spectra.reading import names
from spectra.reading.interpretation.model import Interpretation
from spectra.reading.interpretation.proposals import (
    includes_wait,
    sampled_stays,
    service_lengths,
    stated_stays,
    unused,
)
from spectra.reading.interpretation.scoring import weights
from spectra.reading.interpretation.scoring.weights import for_name, for_time
from spectra.reading.profiles.fields import Timestamp
from spectra.reading.profiles.relations import abut, equal_lengths, known, precedes, share
from spectra.reading.profiles.states import leave_early
from spectra.reading.profiles.table import TableProfile
from spectra.reading.profiles.timestamps import find_timestamps, resolution, side

_BUSY = f"{names.TALK}|{names.HANDLING}"
_CALLS = f"{names.CALL_CENTRE}|{names.CALL}|^disposition$"


def time(p: TableProfile, i: Interpretation) -> float:
    """A row's time is named as an arrival, is always there, and does not end a trip."""
    last = p[i.time.columns[-1]]
    others = [other for other in find_timestamps(p) if other.columns[-1] not in i.time.columns]
    others = [other for other in others if not names.says(other.name, names.BOOKKEEPING)]
    points = for_time(i.time, weights.ARRIVAL)
    if not points and resolution(p, i.time) >= HOUR:
        points -= 1.5 * any(resolution(p, other) < HOUR for other in others)
    if i.counts_back:
        points += 3 * (not last.says(names.SETTING_OFF))
        points -= 3 * any(precedes(p, i.time, t) or _just_precedes(p, t, i.time) for t in others)
    elif not last.says(names.SETTING_OFF):
        trips = [other for other in others if names.says(other.columns[-1], names.SETTING_OFF)]
        points -= 3 * any(precedes(p, trip, i.time) for trip in trips)
    if not (i.counts_back or i.is_counts):
        points -= 0.75 * min(sum(_just_precedes(p, other, i.time) for other in others), 2)
    points -= 1.5 * ("." in last.name and any("." not in other.name for other in others))
    points -= 4 * (len(p.sample) >= 10 and np.unique(p.times(i.time)).size == 1 and not i.wide)
    missing = np.isnan(p.times(i.time)) | (last.has_false_midnights and last.times_of_day == 0)
    return points + for_name(i.time.name, weights.ASIDE) + _local(p, i.time) - 4 * share(missing)


def _just_precedes(p: TableProfile, first: Timestamp, second: Timestamp) -> bool:
    """Say whether a time is an earlier step of the same visit, and not a booking or a date."""
    is_step = not (for_name(first.name, weights.ASIDE) or resolution(p, first) or "." in first.name)
    return (
        is_step and precedes(p, first, second) and share(known(p.gaps(first, second)) < HOUR) > 0.5
    )


def _local(p: TableProfile, time: Timestamp) -> float:
    """Of the same time in two zones, the local one shows the days and weeks."""
    has_local = any(names.says(other.name, "local") for other in find_timestamps(p))
    return -1.5 * (has_local and names.says(time.name, "utc|gmt"))


def end_name(p: TableProfile, i: Interpretation) -> float:
    """An end is named as one. Failing that, it is the last time on the row, and is always there."""
    assert i.end
    name, points = i.end.columns[-1], for_time(i.end, weights.END)
    arrival = for_time(i.time, weights.ARRIVAL)
    if points <= 0 and names.says(name, names.SERVICE_START) and side(i.time) != "end":
        points = -4 if arrival >= 1.5 else -1
    elif points <= 0 and names.says(name, names.START):
        # A trip ends with an arrival, but from a booking or a start to another is a wait.
        points = 1 if -2 < arrival < 1.5 else -3
    elif points < 1:
        earlier = sum(precedes(p, other, i.end) for other in find_timestamps(p))
        points += 0.25 * (earlier - 1) - 8 * share(np.isnan(p.gaps(i.time, i.end)))
    if side(i.end) != "end":
        ends = [other for other in find_timestamps(p) if side(other) == "end"]
        points -= 4 * any(precedes(p, i.end, end) for end in ends if end != i.time)
    points -= 2 * names.says(name, r"\b(acw|after)\b")
    if not names.says(i.time.name, names.PLANNED):
        points += 2 * for_name(name, weights.ASIDE)
    return points + _local(p, i.end) - 3 * names.says(name, names.WAIT)


def end_follows(p: TableProfile, i: Interpretation) -> float:
    """The end is written like the start, and follows it by a time that varies."""
    assert i.end
    if not (gaps := known(p.gaps(i.time, i.end))).size:
        return 0
    points = -3.0 * abut(p, i.time, i.end) - 4 * (p.has_offsets(i.time) != p.has_offsets(i.end))
    points -= 2 * ((resolution(p, i.time) == DAY) != (resolution(p, i.end) == DAY))
    if i.end.borrows:
        # Either time of day may come first, so go by short stays and by the order of the columns.
        is_leftward = p.position(i.end) < p.position(i.time)
        points -= (2 + 6 * is_leftward) * (share(gaps > DAY / 2) >= 0.5) + 0.5 * is_leftward
        points -= share(gaps > 21 * HOUR) >= 0.5
    is_named = for_time(i.end, weights.END) > 0 and for_time(i.time, weights.ARRIVAL) >= 0
    is_odd = (gaps.size > 2 and not np.ptp(gaps)) or not 0 < np.quantile(gaps, 0.75) < 1000 * DAY
    if is_odd and not is_named:
        return points - 3
    ordered = share(gaps > -DAY if resolution(p, i.end) == DAY else gaps >= 0)
    return points + (5 if ordered >= 0.95 else -5 if ordered < 0.5 else 1 if is_named else -2)


def lengths_agree(p: TableProfile, i: Interpretation) -> float:
    """Start + duration = end. A talk time that falls short shows that the stay includes a wait."""
    assert i.end
    equal, has_wait = service_lengths(p, i), i.service_start or i.wait
    talks = [c for c in unused(p, i, "number", "length", "clock") if c.says(_BUSY)]
    if any(c.says(names.STAY) or c.unit for c in talks) and not (has_wait or {*talks} & {*equal}):
        return -3.5
    if equal or equal_lengths(p, i.time, i.end):
        return 3
    is_varied = np.unique(known(p.gaps(i.time, i.end))).size > 5
    return -1.25 * (is_varied and bool(stated_stays(p, i)) and not has_wait)


def duration(p: TableProfile, i: Interpretation) -> float:
    """A stay is written as a length of time, or named as one."""
    assert i.duration
    column = p[i.duration.columns[0]]
    is_length = column.kind == "length" or (column.kind == "clock" and column.is_skewed)
    unnamed = 0 if is_length else -2 if column.unit and column.is_skewed else -5
    points = 3 + for_name(column.name, weights.STAY, unnamed)
    points -= 3 * column.says(names.AVERAGE) + 5 * (share(column.lengths < 0) > 0.2)
    return points - (0 if i.talk else 3 * share(column.blank))


def service_start(p: TableProfile, i: Interpretation) -> float:
    """Service begins between the arrival and the end. An appointment is made, not waited for."""
    assert i.service_start
    name, step = i.service_start.columns[-1], resolution(p, i.service_start)
    points = -4.0 * (step == DAY or step > resolution(p, i.time))
    points -= 3 * names.says(name, names.WAIT) + 7 * names.says(name, names.AFTER_SERVICE)
    points -= 3 * (share(np.isnan(p.gaps(i.time, i.service_start))) > 0.6)
    if names.says(name, "scheduled") and not step:
        return points + 1  # as a cluster schedules a job
    points += 2 * for_name(name, weights.ASIDE)
    if names.says(name, names.SERVICE_START) and names.side(name) != "end":
        points += 2 * (for_time(i.time, weights.ARRIVAL) > 1 or not names.side(name))
        points += names.says(name, rf"{names.SERVICE}|answer") + _local(p, i.service_start)
        return points + 2 * _unserved_leave_early(p, i)
    if not i.end:
        return points - 3
    waits, stays = p.gaps(i.time, i.service_start), p.gaps(i.time, i.end)
    is_early = share(known(waits - stays / 2) < 0) > 0.5
    if not (side(i.time) or side(i.end) or side(i.service_start)):
        points += 1 if is_early else -1
    else:
        points -= 1 if names.says(name, names.MAYBE_SERVICE_START) else 3
    # Those who never reach this step have no end either, or leave about when they would reach it.
    unserved, served = stays[np.isnan(waits)], stays[~np.isnan(waits)]
    if not is_early or unserved.size < 5 or share(served < 4 * HOUR) < 0.7:
        return points
    if share(np.isnan(unserved)) > 0.9:
        return points + 4.5
    is_soon = share(unserved < 3 * np.nanmean(waits)) > 0.8
    return points + 2.5 * is_soon + 2 * _unserved_leave_early(p, i)


def _unserved_leave_early(p: TableProfile, i: Interpretation) -> bool:
    assert i.service_start
    waits = p.gaps(i.time, i.service_start)
    return bool(i.end) and leave_early(known(waits), sampled_stays(p, i), np.isnan(waits))


def wait(p: TableProfile, i: Interpretation) -> float:
    """A wait comes before a time of service, but may be part of any other stay."""
    assert i.wait
    if names.says(i.time.columns[-1], "answer|connect"):
        return weights.IMPLAUSIBLE
    points = -0.5 * names.says(i.wait.name, r"\bring|\bmax")
    if not i.duration:
        return points + (2 if _is_call_log(p, i) else -1)
    if _is_call_log(p, i) and len(p.sample) >= 20:
        return points + 2
    if includes_wait(p, i):
        return points - 1
    is_service = names.says(i.duration.name, rf"{_BUSY}|{names.SERVICE}|\brun|exec|process")
    is_service |= bool(np.sum(sampled_stays(p, i) < p[i.wait.columns[0]].lengths) >= 10)
    follows = i.talk or not names.says(i.time.name, "start|begin")
    return points + (2 if is_service and follows else -2)


def outcome(p: TableProfile, i: Interpretation) -> float:
    """An abandoned call took no agent, but an abandoned web session did take up its place."""
    column = p[i.abandoned[0].column]
    words = [column.name, *column.text.unique().head(100)] if column.is_category else []
    has_answers = any(names.says(word, f"{names.ANSWERED}|^(no ?answer|missed)") for word in words)
    is_queue = i.service_start or i.wait or has_answers or _is_call_log(p, i)
    return 0.25 + 0.01 * len(i.abandoned[0].values) if is_queue else -3


def _is_call_log(p: TableProfile, i: Interpretation) -> bool:
    """Programs have calls too, and tickets have agents, but those do not last minutes."""
    stays = sampled_stays(p, i)
    is_named = any(c.says(_CALLS) for c in p.columns.values())
    return is_named and share((stays[stays > 0] > 10) & (stays[stays > 0] < HOUR)) > 0.5
