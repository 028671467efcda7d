"""Point out columns that were left unused, and values that may not mean what they seem to."""

from collections.abc import Iterator

import numpy as np

from spectra.core.units import DAY
from spectra.reading import names
from spectra.reading.cells.instants import swap_day_and_month
from spectra.reading.interpretation.model import Interpretation
from spectra.reading.interpretation.proposals import (
    repeating_labels,
    sampled_stays,
    signs_of_no_service,
    unused,
)
from spectra.reading.notes import Note, listing, quote
from spectra.reading.profiles import states
from spectra.reading.profiles.relations import share
from spectra.reading.profiles.table import TableProfile
from spectra.reading.profiles.timestamps import resolution

Notes = Iterator[Note]


def find_hints(profile: TableProfile, reading: Interpretation) -> list[Note]:
    checks = [_swapped_dates, _talk_alone]
    if reading.is_counts:
        checks += [_no_handling, _answered_only]
    elif not reading.has_stays:
        checks += [_midnights]
        checks += [] if profile.options.kind else [_no_stays, _not_arrivals, _lines_of_one]
    elif reading.row == "customer":
        checks += [_midnights, _rounded_stamps, _unserved, _unused_wait, _served_part]
    return [note for check in checks for note in check(profile, reading)]


def _no_stays(profile: TableProfile, reading: Interpretation) -> Notes:
    numbers = [c for c in unused(profile, reading, "number") if not c.says(names.IDENTIFIER)]
    if others := unused(profile, reading, "stamp", "date", "clock", "length") + numbers:
        counts = ", or `count=` if it holds a number of arrivals" if numbers else ""
        text = f"No stays were found; if {listing((c.name for c in others), 'or', most=6)} holds "
        yield Note("inferred", "no_stays", f"{text}them, give `end=` or `duration=`{counts}.")


def _not_arrivals(profile: TableProfile, reading: Interpretation) -> Notes:
    """Rows with no stay may be intervals, or may record departures as well as arrivals."""
    gaps = np.diff(np.sort(profile.times(reading.time)))
    if gaps.size >= 10 and not gaps.any():
        text = f"Every row has the same time in {quote(reading.time.name)}; check `time=`."
        yield Note("warning", "one_time", text)
    if gaps.size >= 5 and gaps[0] and share(gaps == np.median(gaps)) >= 0.9:
        text = "The rows are evenly spaced, as intervals are, but no column of counts was found."
        yield Note("warning", "evenly_spaced", text)
    for column in profile.of_kind("text"):
        words = column.text.value_counts(sort=True).rows() if column.is_category else []
        common = [(states.meaning_of(word), word) for word, n in words if n > len(column.text) / 8]
        opening = [word for meaning, word in common if meaning in (states.ARRIVES, states.STARTS)]
        closing = [word for meaning, word in common if meaning == states.LEAVES]
        if opening and closing:
            text = (
                f"Every row is counted as an arrival, but {quote(column.name)} holds both "
                f"{quote(opening[0])} and {quote(closing[0])}; `id=` pairs the rows of a customer, "
                f"and `where={quote(f'{column.name}={opening[0]}')}` keeps the arrivals alone."
            )
            yield Note("warning", "unpaired", text)


def _lines_of_one(profile: TableProfile, reading: Interpretation) -> Notes:
    """An identifier that repeats, but only ever at one time, may join the lines of an order."""
    times = profile.times(reading.time)
    for column in repeating_labels(profile, reading):
        rows = ~column.blank & ~np.isnan(times)
        is_named = column.says(rf"{names.CUSTOMER}|id$|\b(no|nr|number|key|ref|order|invoice)\b")
        if not (is_named and 10 <= column.distinct < 0.9 * rows.sum()):
            continue
        # By chance alone, the visits of one customer often share a date.
        slack = 1 if resolution(profile, reading.time) == DAY else 1.02
        if len({*zip(column.codes[rows], times[rows], strict=True)}) <= slack * column.distinct:
            text = (
                f"Every row is counted as an arrival, but rows with the same {quote(column.name)} "
                f"have the same time, as the lines of one order do; to count those once give "
                f"`id={quote(column.name)}` `kind='arrivals'`, and to keep this reading give "
                "`kind='arrivals'` alone."
            )
            yield Note("warning", "same_time", text)
            return


def _served_part(profile: TableProfile, reading: Interpretation) -> Notes:
    """Where the part that is named as service begins after the others, those hold a wait."""
    if not reading.ids or reading.has_queue:
        return
    ids, times = profile[reading.ids[0]], profile.times(reading.time)
    arrivals = np.full(times.size, np.inf)
    np.fmin.at(arrivals, ids.codes, times)
    for column in unused(profile, reading, "text"):
        for word in column.text.unique().sort() if column.is_category else ():
            if names.says(word, rf"^({names.SERVICE}|talking|answered|connected)"):
                is_late = (times > arrivals[ids.codes])[(column.text == word).to_numpy()]
                if is_late.sum() > ids.distinct / 4:
                    text = (
                        f"A stay runs over all of its parts, so it includes any wait before the "
                        f"part {quote(word)}; `where={quote(f'{column.name}={word}')}` keeps the "
                        "service alone, without the customers who had none."
                    )
                    yield Note("warning", "wait_in_stay", text)
                    return


def _no_handling(profile: TableProfile, reading: Interpretation) -> Notes:
    timed = [c for c in unused(profile, reading, "number") if c.says(names.AVERAGE)]
    timed = [column for column in timed if column.says(r"time|\batt\b") or column.unit]
    timed += [c for c in unused(profile, reading, "clock", "length") if not names.side(c.name)]
    found = [column.name for column in timed if not column.says(names.NOT_A_STAY)]
    if found and not (reading.duration or reading.wide):
        text = (
            f"No handling time was found; if {listing(found, 'or', 6)} holds it, give `duration=`."
        )
        yield Note("inferred", "no_stays", text)


def _talk_alone(profile: TableProfile, reading: Interpretation) -> Notes:
    """An agent is also busy while the caller is on hold, and while wrapping up."""
    stay = reading.duration
    if not stay or stay.terms[1:] or not names.says(stay.name, names.TALK):
        return
    others = unused(profile, reading, "number", "length", "clock")
    others = [c for c in others if not c.says(r"\b(max\w*|longest|calls|count|pct|code)\b|%")]
    others.sort(key=lambda c: c.says(names.AVERAGE) != names.says(stay.name, names.AVERAGE))
    steps = [[c.name for c in others if c.says(step)] for step in names.AFTER_TALK]
    if more := [found[0] for found in steps if found]:
        whole = "+".join([stay.name, *more]).replace("`", "'")
        text = (
            f"The stay is {quote(stay.name)} alone, without {listing(more)}; to count all the time "
            f"that an agent is busy, give `duration={whole!r}`."
        )
        yield Note("warning", "talk_alone", text)


def _answered_only(profile: TableProfile, reading: Interpretation) -> Notes:
    lost = [c.name for c in unused(profile, reading, "number") if c.says(names.LOST)]
    if (
        lost
        and reading.counts
        and names.says(count := reading.roles.get("count", ""), names.SERVED)
    ):
        text = (
            f"{quote(count)} counts only the calls that were answered, so the arrivals leave out "
            f"those in {quote(lost[0])}; `count={quote(f'{count}+{lost[0]}')}` adds them."
        )
        yield Note("warning", "answered_only", text)


def _unused_wait(profile: TableProfile, reading: Interpretation) -> Notes:
    waits = [c.name for c in unused(profile, reading, "number") if c.says("wait") and not c.unit]
    if waits and reading.talk and not (reading.wait or reading.service_start):
        text = (
            f"{quote(waits[0])} is not used; if it holds the waits, give `wait={quote(waits[0])}`"
        )
        yield Note("inferred", "unused_wait", f"{text} and `duration_unit=`.")


def _rounded_stamps(profile: TableProfile, reading: Interpretation) -> Notes:
    """Stamps that are coarser than the stays make many of them zero."""
    if reading.end and reading.check:
        name = reading.check.column
        lost = (profile.gaps(reading.time, reading.end) == 0) & (profile[name].lengths > 0)
        if lost.sum() >= 3 and share(lost) >= 0.05:
            text = (
                f"In {share(lost):.0%} of the rows the end equals the start though {quote(name)} "
                f"is not 0, so the times seem to be rounded; `duration={quote(name)}` takes the "
                "stays from that column."
            )
            yield Note("warning", "rounded_stamps", text)


def _midnights(profile: TableProfile, reading: Interpretation) -> Notes:
    column = profile[reading.time.columns[-1]]
    if column.has_false_midnights:
        text = (
            f"Many times in {quote(column.name)} are exactly midnight; if that means it did not "
            f"happen, give `where={quote(column.name + '>0')}`."
        )
        yield Note("warning", "midnight", text)


def _unserved(profile: TableProfile, reading: Interpretation) -> Notes:
    """Tell those who are still present, who came lately, from those who were never served."""
    last = (reading.end or reading.duration).columns[-1]  # type: ignore[union-attr]
    stays = sampled_stays(profile, reading)
    times = profile.times(reading.time)
    if reading.has_queue or not (stays > 0).any() or np.isnan(times).all():
        return
    is_open = profile[last].blank & ~np.isnan(times)
    is_stale = is_open & (np.nanmax(times) - times > 3 * np.nanmax(stays))
    is_censored = profile.options.missing_end == "censor"
    if is_stale.sum() > is_open.sum() / 2:
        fate = "taken as still present" if is_censored else "left out"
        text = (
            f"Rows with no {quote(last)} are {fate}, but most are far older than any stay lasts; "
            f"if they gave up or were never served, `abandoned={quote(last + '=')}` counts them as "
            "demand that took no server."
        )
        is_serious = is_censored or share(is_stale) > 0.05
        yield Note("warning" if is_serious else "inferred", "never_ended", text)
    elif is_open.any() and not is_censored:
        text = "If the rows with no end are still present, `missing_end='censor'` keeps them."
        yield Note("inferred", "still_present", text)
    if share(stays == 0) >= 0.03 and (signs := signs_of_no_service(profile, reading)):
        text = (
            f"{share(stays == 0):.0%} of the stays are 0, which is too many for rounding; if they "
            f"were never served, `abandoned={quote(signs[0])}` keeps them out of the mean."
        )
        yield Note("warning", "zero_stays", text)


def _swapped_dates(profile: TableProfile, reading: Interpretation) -> Notes:
    """A spreadsheet that expects the month first swaps it with every day up to the 12th."""
    if not profile.is_dated(reading.time) or profile.options.date_order == "swapped":
        return
    times = np.array([profile.times(t) for t in (reading.time, reading.end or reading.time)])
    times = times[:, ~np.isnan(times).any(axis=0)]
    mended = swap_day_and_month(times)
    if times.shape[1] < 20 or not 0.05 < share(mended != times) < 0.95:
        return
    # Rows that were in order leap about, the span widens, and stays across midnight last a month.
    for axis, order in (1, np.asarray), (0, np.asarray), (1, np.sort):
        before, after = (abs(np.diff(order(t), axis=axis)).sum() for t in (times, mended))
        if after < before / 2:
            text = (
                "Day and month seem to be swapped in the dates whose day is 12 or less, as a "
                "spreadsheet in another locale does, so the figures are likely to be wrong; "
                "`date_order='swapped'` swaps them back."
            )
            yield Note("warning", "swapped_dates", text)
            return
