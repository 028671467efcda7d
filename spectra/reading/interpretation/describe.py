"""Put an interpretation into words, and into the options that would fix it."""

from collections.abc import Sequence

from spectra.core.units import DAY, HOUR, SECONDS_PER_UNIT, format_duration
from spectra.reading import names
from spectra.reading.cells.text import matches, tidy
from spectra.reading.interpretation.model import Interpretation
from spectra.reading.notes import Note, listing, quote
from spectra.reading.profiles import relations
from spectra.reading.profiles.fields import Term
from spectra.reading.profiles.table import TableProfile

_ROLES = {
    "time": "the time",
    "service_start": "the start of service",
    "wait": "the wait",
    "end": "the end",
    "count": "the count",
    "rate": "the rate",
    "duration": "the stay",
    "weight": "the weight",
    "occupancy": "the occupancy",
}


def describe(profile: TableProfile, reading: Interpretation) -> str:
    """Say what a row is and which column plays which role, as in "one arrival, with ..."."""
    roles = reading.roles
    text = ", ".join(f"{_ROLES[r]} from {quote(roles[r])}" for r in _ROLES if r in roles)
    text = _row(profile, reading) + (f", with {text}" if text else "")
    if reading.state:
        visits = relations.visits(profile, reading.time, reading.ids, reading.state)
        opening, closing = (listing(s, "or", most=4) for s in (visits.opening, visits.closing))
        text += f"; a stay runs from {opening} to {closing} in {quote(reading.state)}"
    if reading.includes_wait:
        text += "; the wait is part of that stay, and is taken off it"
    if reading.abandoned:
        text += f"; those with {listing(reading.abandoned)} gave up"
    if reading.top_level:
        mark = "a suffix" if reading.top_level.comparison == "!~" else "a parent"
        text += f"; rows with {mark} in {quote(reading.top_level.column)} are parts of others"
    return text


def _row(profile: TableProfile, reading: Interpretation) -> str:
    if reading.ids:
        what = "step" if reading.row == "step" else "part"
        return f"one {what} of a stay, paired by column {quote(reading.roles['id'])}"
    if not reading.is_counts:
        return "one arrival"
    if reading.wide and reading.row == "interval":
        is_clock = reading.wide.named_by == "date"
        return "a series" if not reading.time.parts else "a time of day" if is_clock else "a day"
    return (
        "an interval"
        if reading.row == "interval"
        else "a series of running totals"
        if reading.wide
        else "a reading of a running total"
    )


def as_options(reading: Interpretation, others: Sequence[Interpretation] = ()) -> list[str]:
    """Return the options that choose an interpretation, rather than some others."""
    options: dict[str, object] = {k: v for k, v in reading.roles.items() if k != "group"}
    if reading.wide:
        options = {"kind": "counts"}
    elif reading.is_counts:
        if any(other.row == "total" for other in (reading, *others)):
            options["cumulative"] = reading.row == "total"
    elif reading.top_level:
        options["where"] = str(reading.top_level)
    elif not reading.ids and any(o.is_counts or o.ids or o.top_level for o in others):
        options["kind"] = "events"
    elif not reading.has_stays and any(other.has_stays for other in others):
        options["kind"] = "arrivals"
    return [f"`{k}={v if isinstance(v, bool) else quote(v)}`" for k, v in options.items()]


def describe_tie(readings: Sequence[Interpretation]) -> str:
    """Name the options that tell equally good interpretations apart."""
    choices = [as_options(reading, readings) for reading in readings]
    shared = set.intersection(*map(set, choices))
    own = (" ".join([o for o in options if o not in shared] or options) for options in choices)
    choice = " or ".join(dict.fromkeys(own))
    for role in "duration", "count":
        terms = dict.fromkeys(reading.roles.get(role, "") for reading in readings)
        # Lengths add up only if they are of one sort, as "week nights" and "weekend nights" are.
        are_alike = (
            role == "count" or len({names.words(term).split(" ")[-1] for term in terms}) == 1
        )
        if len(terms) == len(readings) and all(terms) and are_alike:
            choice += f", or to add them `{role}={quote('+'.join(terms))}`"
    return f"the rows can be read in more than one way, with different figures; give {choice}"


def rival_note(profile: TableProfile, rival: Interpretation, best: Interpretation) -> Note:
    text = (
        f"Each row could also be {describe(profile, rival)}, which gives other figures; for that "
        f"give {' '.join(as_options(rival, [best]))}, and to keep this reading give "
        f"{' '.join(as_options(best, [rival]))}."
    )
    return Note("warning", "rival", text)


def interpretation_notes(profile: TableProfile, reading: Interpretation) -> list[Note]:
    """Return the line on what a row is, and the reasons for what that does not show."""
    notes = [Note("inferred", "columns", f"Each row is {describe(profile, reading)}.")]
    if reading.duration and profile.options.duration_unit is None:
        notes += filter(None, (_unit_note(profile, term) for term in reading.duration.terms))
    notes += reading.notes
    if reading.stamps_close:
        notes.append(Note("inferred", "stamps_close", "Each time is the end of its interval."))
    for part in reading.time.parts:
        if periods := part.periods:
            text = (
                f"{quote(part.column)} runs from {periods.first} to {periods.last}, so it numbers "
                f"the day's intervals of {format_duration(DAY / periods.size)}, and number "
                f"{periods.first} begins at midnight."
            )
            notes.append(Note("inferred", "periods", text))
    return notes


def _unit_note(profile: TableProfile, term: Term) -> Note | None:
    """A unit bears only on bare numbers, and on a stay such as 12:34."""
    column = profile[term.column]
    if term.unit is None or column.cells.dtype.is_temporal():
        return None
    if column.values.size:
        text = f"Numbers in {quote(term.column)} are in {term.unit}"
    elif matches(tidy(column.cells), r"\d+:\d\d").any():
        are_hours = SECONDS_PER_UNIT[term.unit] >= HOUR
        fields = "hours and minutes" if are_hours else "minutes and seconds"
        text = f"Stays with one colon in {quote(term.column)} are {fields}"
    else:
        return None
    reason = "as that program writes them" if term.column in profile.units else "as its name says"
    return Note("inferred", "duration_unit", f"{text}, {reason}.")
