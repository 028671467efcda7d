"""Evidence that several rows belong to one customer."""

import numpy as np
import polars as pl

from spectra.core.units import DAY, HOUR, MINUTE
from spectra.reading import names
from spectra.reading.cells.evidence import Evidence
from spectra.reading.interpretation.model import Interpretation
from spectra.reading.interpretation.proposals import sampled_stays
from spectra.reading.interpretation.scoring.weights import IDENTIFIER, IMPLAUSIBLE, for_name
from spectra.reading.profiles import relations, states
from spectra.reading.profiles.table import TableProfile
from spectra.reading.profiles.timestamps import resolution


def steps(p: TableProfile, i: Interpretation) -> float:
    """An identifier repeats, and each visit opens with one state and closes with another."""
    visits, customers = relations.visits(p, i.time, i.ids, i.state), p[i.ids[0]].distinct
    if i.state is None:
        if visits.whole >= 0.9 and visits.size <= 2 and customers >= 10:
            return 1
        is_named = for_name(i.ids[0], IDENTIFIER) > 1 and not names.says(i.ids[0], "session")
        return 0 if p.given("id") else -1 if is_named and visits.whole > 0.5 else IMPLAUSIBLE
    points = (
        8 * visits.whole
        - 12 * visits.faulty
        + for_name(i.ids[0], IDENTIFIER)
        - 0.25 * len(i.ids[1:])
    )
    # A label with a row at every time names a series, and not a state.
    points -= 4 * (i.state in (relations.find_series(p, i.time) or ()))
    # A session of many requests may as well be read request by request.
    scale = 0.125 if visits.size > 5 and not p.given("id") else 1
    opening, closing = ({*map(states.meaning_of, s)} for s in (visits.opening, visits.closing))
    if opening - {states.OTHER} and closing - {states.OTHER}:
        return min(points - 1, scale * (points - 1)) if visits.whole else IMPLAUSIBLE
    is_orderly = customers >= 10 and (visits.per_customer < 1.2 or visits.faulty < 0.02)
    points += 2 * bool((opening | closing) - {states.OTHER} and is_orderly)
    points -= 5.5 if is_orderly else 7.5 if visits.whole > 0.9 else 12
    return min(points, scale * points)


def parts(p: TableProfile, i: Interpretation) -> float:
    """One customer's rows abut or nest. Those of a customer who comes again leave gaps."""
    column = p[i.ids[0]]
    if p.given("id"):
        return 0
    if column.says(r"trace ?id"):
        return 2
    abutting, nested, same, repeats = relations.continuations(
        column, p.times(i.time), sampled_stays(p, i)
    )
    if repeats < 5 or repeats > 10 * column.distinct:
        return IMPLAUSIBLE
    if abutting >= 0.9:
        return 2 + 2 * for_name(column.name, IDENTIFIER)
    is_named = for_name(column.name, IDENTIFIER) > 0 or column.says(r"\b(number|no|key)$")
    is_named &= repeats >= len(p.sample) / 20
    if is_named and same >= 0.9:
        # A row for each charge or update of one stay, or for each room of one booking.
        return -1 if resolution(p, i.time) == DAY else 0.25
    if nested < 0.9 or not is_named or resolution(p, i.time) == DAY:
        return IMPLAUSIBLE
    has_steps = any(
        other.says(r"(step|span) ?(id|name)?$") for other in p.of_kind("text", "number")
    )
    is_request = column.says(names.REQUEST) or np.nanmedian(sampled_stays(p, i)) < MINUTE
    return 2 if has_steps or (is_request and column.says(r"id\b")) else -1


def top_level(p: TableProfile, i: Interpretation) -> float:
    """A job step or a child span begins during the row that it names."""
    assert i.top_level
    column, starts, stays = p[i.top_level.column], p.times(i.time), sampled_stays(p, i)
    is_top, by_suffix = i.top_level.holds(p.batch, Evidence()), i.top_level.comparison == "!~"
    traces = [c.distinct for c in p.of_kind("text", "number") if c.says(r"trace ?id")]
    if is_top.sum() < 0.97 * max(traces, default=1):
        return IMPLAUSIBLE
    parents = column.text
    owners = [c for c in p.of_kind("text", "number") if c.says(r"id\b|key") and c != column]
    if by_suffix:
        parents, owners = parents.str.replace(i.top_level.values[0], ""), [column]
    parents = parents.set(pl.Series(is_top), "")
    nested = (relations.nested_share(c.text, parents, starts, starts + stays) for c in owners)
    if max(nested, default=0) < 0.8:
        return IMPLAUSIBLE
    # The subtasks of a ticket are as often work in their own right.
    return 3 if by_suffix or traces or np.nanmedian(stays) < HOUR else -1
