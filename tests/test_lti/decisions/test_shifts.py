import itertools

import numpy as np
import pandas as pd
import pytest
import scipy.optimize

import lti
import spectra
from lti import Shift, schedule_shifts

LAW = lti.Exponential("5min")


def cheapest(need, patterns, costs, periodic):
    """Dynamic programming over what is still uncovered, with every placement listed."""
    size, best = len(need), {}
    rows = [
        (np.roll(np.pad(pattern, (0, size - len(pattern))), start), cost)
        for pattern, cost in zip(patterns, costs, strict=True)
        for start in range(size if periodic else size - len(pattern) + 1)
    ]

    def cost_of(left):
        if any(left) and left not in best:
            first = np.flatnonzero(left)[0]
            options = (c + cost_of(tuple((left - row).clip(0))) for row, c in rows if row[first])
            best[left] = min(options)
        return best.get(left, 0)

    return cost_of(tuple(need))


def day_plan(**options):
    calls = spectra.Trace.from_counts(
        100 + 60 * np.sin(np.arange(24) / 4),
        "30min",
        start="2025-03-03 08:00",
        timezone="Europe/Oslo",
    )
    return lti.staff(calls, LAW, service_level=0.8, within="20s", **options)


@pytest.mark.parametrize("periodic", [False, True])
def test_the_cost_is_the_least_that_a_search_of_every_cover_finds(periodic, rng):
    patterns, costs = [[1, 1], [1, 0, 1, 1], [1, 1, 1, 1, 1]], [2.5, 3.2, 4.9]
    for need in rng.integers(0, 4, (4, 8)):
        shifts = [Shift(p, cost=c) for p, c in zip(patterns, costs, strict=True)]
        found = schedule_shifts(need, shifts, periodic=periodic)
        assert found.cost == pytest.approx(cheapest(need, patterns, costs, periodic))
        spread = sum(
            np.pad(np.convolve(n, p), (0, 9 - len(p)))
            for n, p in zip(found.starts, patterns, strict=True)
        )
        assert found.on_duty.tolist() == (spread[:8] + spread[8:]).tolist()
        assert (found.on_duty >= need).all()


def test_movable_breaks_cost_what_listing_every_pattern_does(rng):
    need = rng.integers(3, 12, 20)
    movable = Shift("9h", breaks=["1h", "2h"], break_windows=[("1h", "3h"), ("4h", "6h")])
    listed = [
        Shift([t not in (a, b, b + 1) for t in range(9)])
        for a, b in itertools.product((1, 2, 3), (4, 5, 6))
    ]
    assert schedule_shifts(need, movable, interval="1h").cost == schedule_shifts(need, listed).cost


def test_the_table_of_shifts_and_breaks_adds_up_to_those_on_duty(tmp_path):
    plan = day_plan(shrinkage=0.2)
    shifts = [Shift("8h", breaks=["30min", "1h"], starts="08:00-10:00"), Shift("3h", cost=4)]
    schedule = schedule_shifts(plan, shifts)
    schedule.to_csv(tmp_path / "shifts.csv")
    table = pd.read_csv(tmp_path / "shifts.csv").fillna("")
    clock, on_duty = plan.to_pandas().index.strftime("%H:%M"), np.zeros(24)
    for row in table.itertuples():
        on_duty += row.staff * ((clock >= row.start[11:16]) & (clock < row.end[11:16]))
        for first, last in (pause.split("-") for pause in row.breaks.split()):
            on_duty -= row.staff * ((clock >= first) & (clock < last))
    assert on_duty.tolist() == schedule.on_duty.tolist()
    assert (on_duty >= plan.rostered).all()
    assert not schedule.starts[0, 5:].any()
    assert schedule.cost == schedule.starts.sum(axis=1) @ [6.5, 4]
    assert (schedule.servers == on_duty * 4 // 5).all()
    assert not schedule.evaluate().missed.any()
    assert schedule.plot().lines[0].get_ydata()[:-1].tolist() == on_duty.tolist()


def test_a_repeating_plan_wraps_round():
    rate = spectra.Piecewise([0, 1, 5, 6], [5, 0, 5], periodic=True)
    plan = lti.staff(rate, lti.Exponential(0.01), interval=1, p_wait=0.2)
    schedule = schedule_shifts(plan, Shift([1, 1]))
    assert schedule.starts.tolist() == [[0, 0, 0, 0, 0, 1]]
    assert schedule.to_pandas()["end"].tolist() == [7]


def test_caps_are_kept_at_a_price():
    shifts = [Shift([1], cost=1), Shift([1, 1, 1], cost=4)]
    assert schedule_shifts([2, 2, 2], shifts).cost == 6
    assert schedule_shifts([2, 2, 2], shifts, max_staff=4).cost == 7
    shifts = [Shift([1], cost=3), Shift([1, 1, 1], cost=4)]
    assert schedule_shifts([2, 0, 2], shifts, max_on_duty=[9, 1, 9]).cost == 10


def test_the_cap_on_staff_is_for_each_local_day():
    calls = spectra.Trace.from_counts([1] * 6, "8h", start="2025-03-03", timezone="Asia/Tokyo")
    plan = lti.staff(calls, LAW, p_wait=0.2)
    assert schedule_shifts(plan, Shift("8h"), max_staff=3).starts.sum() == 6


def test_no_need_takes_no_shifts():
    schedule = schedule_shifts([0, 0], Shift([1]))
    assert (schedule.cost, len(schedule.to_pandas())) == (0, 0)


def test_at_the_time_limit_the_best_cover_comes_with_its_gap(monkeypatch, rng):
    solve = scipy.optimize.milp

    def stopped_early(*arguments, options, **others):
        found = solve(*arguments, options=options | {"mip_rel_gap": 1}, **others)
        found.update(status=1, success=False)
        return found

    need = rng.integers(1, 30, 100)
    shifts = [Shift([1, 1, 0, 1, 0, 0, 1], cost=4.1), Shift([1, 0, 1, 1, 0, 1, 1], cost=5.3)]
    least = schedule_shifts(need[:30], shifts, periodic=True).cost
    monkeypatch.setattr(scipy.optimize, "milp", stopped_early)
    with pytest.warns(spectra.AccuracyWarning, match="more than the least"):
        schedule = schedule_shifts(need[:30], shifts, periodic=True)
    assert (schedule.on_duty >= need[:30]).all()
    assert schedule.cost * (1 - schedule.gap) <= least + 1e-6 <= schedule.cost + 1e-5


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: schedule_shifts([1, 1, 1, 1], Shift([1, 1], starts=0)), "cover intervals 2 to 3"),
        (lambda: schedule_shifts([1, 1], Shift([1, 1, 1])), "cover intervals 0 to 1"),
        (lambda: schedule_shifts([1, 5, 1], Shift([1]), max_on_duty=4), "need in interval 1"),
        (lambda: schedule_shifts([1, 4, 1], Shift([1, 1]), max_staff=3), "1 short in interval 1"),
        (lambda: schedule_shifts(day_plan(), Shift("8h", starts="08:00")), "2025 16:00 to"),
        (lambda: schedule_shifts(day_plan(), Shift("8h", starts="08:10")), "no interval"),
        (lambda: schedule_shifts(day_plan(), Shift("8h", breaks="20min")), "20 min, which is not"),
        (lambda: schedule_shifts([1, 1], Shift("8h")), "interval= is needed"),
        (lambda: schedule_shifts([1, -1], Shift([1])), "need"),
        (lambda: schedule_shifts([1], []), "at least one Shift"),
        (lambda: schedule_shifts([1], Shift([1])).evaluate(), "bare numbers"),
        (lambda: Shift([1, 2]), "1 for work"),
        (lambda: Shift([0, 0]), "no interval at work"),
        (lambda: Shift("1h", breaks="2h"), "no time for work"),
        (lambda: Shift("8h", breaks="1h", break_windows=[("6h", "8h")]), "could overlap"),
        (lambda: Shift("8h", starts="8am"), "'08:00'"),
    ],
)
def test_what_cannot_be_done_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("breaks", [(), "1h"])
@pytest.mark.parametrize("hours", [(8, 16), (7, 18)])
def test_nobody_is_on_duty_while_closed_if_another_start_does_as_well(hours, breaks):
    need = np.zeros(24, int)
    need[slice(*hours)] = 1
    need[[hours[0], hours[1] - 1]] = 3, 4
    schedule = schedule_shifts(need, Shift("6h", breaks=breaks), interval="1h")
    assert schedule.starts.sum() == 7
    assert (schedule.on_duty >= need).all()
    assert not schedule.on_duty[need == 0].any()


def test_a_start_before_opening_is_kept_where_the_cap_on_duty_needs_it():
    need = [0, 0, 2, 1, 2, 0, 0]
    schedule = schedule_shifts(need, Shift([1, 1]), max_on_duty=2)
    assert schedule.cost == 8
    assert (schedule.on_duty >= need).all()
    assert schedule.on_duty.max() == 2


def test_a_night_shift_that_does_not_fit_at_the_ends_is_explained():
    shift = Shift("8h", starts=["06:00", "14:00", "22:00"])
    with pytest.raises(ValueError, match="past either end"):
        schedule_shifts(np.ones(48), shift, interval="1h")
    assert schedule_shifts(np.ones(48), shift, interval="1h", periodic=True).starts.sum() == 6
