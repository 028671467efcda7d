import numpy as np
import pytest
from scipy import integrate, linalg, stats

import lti
import spectra

UNIT = lti.Exponential(1)
WAVE = spectra.Sinusoid(100, 60, omega=1)


def test_the_plan_for_a_sinusoid_holds_the_chance_of_waiting_where_erlang_c_does_not():
    edges = np.linspace(0, 10, 101)
    plan = lti.staff(WAVE, UNIT, edges=edges, p_wait=0.2, start=0)

    def p_wait(servers):
        queue = lti.MarkovQueue(1, servers=spectra.Piecewise(edges, servers))
        return queue.response(WAVE, [10], tol=1e-9).intervals(edges).p_wait[30:]

    planned, usual = p_wait(plan.servers), p_wait(plan.erlang)
    assert 0.16 <= planned.min() < planned.max() <= 0.2
    assert usual.min() < 0.01 < 0.99 < usual.max()


def test_with_patience_equal_to_service_the_plan_is_a_poisson_quantile():
    edges = np.array([2, 2.3, 3, 3.1, 4])
    plan = lti.staff(WAVE, UNIT, edges=edges, p_wait=0.3, patience=1)

    def p_wait(servers, start, stop):
        def waiting(t):
            return WAVE(t) * stats.poisson.sf(servers - 1, 100 + 30 * (np.sin(t) - np.cos(t)))

        return integrate.fixed_quad(waiting, start, stop, n=30)[0] / WAVE.integral(start, stop)

    planned, fewer = (list(map(p_wait, plan.servers - k, edges, edges[1:])) for k in (0, 1))
    assert max(planned) <= 0.3 < min(fewer)
    assert plan.evaluate().p_wait == pytest.approx(planned, abs=1e-7)


TARGETS = [
    {"p_wait": 0.3},
    {"p_full": 0.05},
    {"p_abandon": 0.05, "patience": 0.3},
    {"service_level": 0.8, "within": 0.1},
    {"service_level": 0.9, "within": 1.2},
    {"service_level": 0.7, "within": 0.2, "p_abandon": 0.08, "patience": 2},
]


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("target", TARGETS)
def test_every_interval_meets_the_target_and_no_server_can_be_spared(target, periodic):
    rate = spectra.Piecewise([0, 0.5, 1.5, 2, 3, 4, 5], [6, 14, 9, 0, 3, 8], periodic=periodic)
    plan = lti.staff(rate, UNIT, **target)
    assert not plan.evaluate().missed.any()
    assert (plan.servers == np.ceil(plan.need)).all()
    for i in np.flatnonzero((plan.arrivals > 0) & (plan.servers > 1)):
        fewer = plan.servers - (np.arange(6) == i)
        fewer[3] = 0
        assert plan.evaluate(fewer).missed.any()


@pytest.mark.parametrize("patience", [None, 0.4])
@pytest.mark.parametrize("within", [0.2, 0.7])
def test_a_wait_that_runs_into_later_intervals_meets_their_servers(within, patience):
    edges, rates, servers = np.arange(4) / 2, [9, 4, 7], [3, 1, 6]
    n, theta = np.arange(45), 1 / (patience or np.inf)

    def generator(rate, level):
        deaths = np.minimum(n, level) + theta * np.maximum(n - level, 0)
        moves = np.diag(np.full(n.size - 1, rate), 1) + np.diag(deaths[1:], -1)
        return moves - np.diag(moves.sum(axis=1))

    def in_time(t, found):
        """Follow one customer, whose place is the number ahead, until served or too late."""
        served, marks = 0.0, np.unique(np.clip([t, *edges[1:-1], t + within], t, t + within))
        for start, length in zip(marks, np.diff(marks), strict=False):
            level = servers[min(int(2 * start), 2)]
            moves = (generator(0, level) - theta * np.eye(n.size)) * (n >= level)[:, None]
            found = found @ linalg.expm(length * moves)
            served, found = served + found[:level].sum(), found * (n >= level)
        return served

    law, expected = np.eye(n.size)[0], []
    nodes, weights = np.polynomial.legendre.leggauss(8)
    for start, rate, level in zip(edges, rates, servers, strict=False):
        moves, total = generator(rate, level), 0.0
        for first, length in (0, 0.3), (0.3, 0.2):
            for x, weight in zip(first + length * (nodes + 1) / 2, weights, strict=True):
                total += length * weight * in_time(start + x, law @ linalg.expm(x * moves))
        expected.append(total)
        law = law @ linalg.expm(moves / 2)

    plan = lti.staff(spectra.Trace(rates, 0.5), UNIT, p_wait=0.5, within=within, patience=patience)
    assert plan.evaluate(servers).service_level == pytest.approx(expected, abs=2e-5)


@pytest.mark.parametrize("target", [TARGETS[1], TARGETS[4], TARGETS[5]])
def test_exact_figures_agree_with_simulation_over_a_repeating_day_with_a_closure(target):
    rate = spectra.Piecewise([0, 1, 2, 3, 4], [0, 12, 20, 5], periodic=True)
    plan = lti.staff(rate, UNIT, **target)
    exact, simulated = plan.evaluate(), plan.evaluate(replications=1500, rng=3)
    for name, error in simulated.errors.items():
        assert (abs(getattr(exact, name) - getattr(simulated, name)) <= 4 * error)[1:].all()


def test_a_short_cycle_is_planned_for_its_periodic_steady_state():
    rate = spectra.Piecewise([0, 0.1, 0.2], [4, 12], periodic=True)
    plan = lti.staff(rate, UNIT, p_wait=0.4)
    queue = lti.MarkovQueue(1, servers=plan.schedule)
    p_wait = queue.periodic_response(rate).intervals(plan.edges).p_wait
    assert plan.evaluate().p_wait == pytest.approx(p_wait, abs=1e-6)
    assert p_wait.max() <= 0.4


@pytest.mark.parametrize(("load", "servers"), [(10, 14), (10_000, 10_013)])
def test_a_rate_that_never_changes_gets_the_steady_answer_throughout(load, servers):
    edges = 1800 * np.arange(5)
    plan = lti.staff(load / 180, lti.Exponential(180), edges=edges, service_level=0.8, within=20)
    assert plan.servers.tolist() == [servers] * 4


def test_a_level_trace_starts_empty_and_then_does_not_flicker():
    calls = spectra.Trace.from_counts([100] * 6, "30min")
    plan = lti.staff(calls, lti.Exponential("3min"), service_level=0.8, within=20)
    assert plan.servers.tolist() == [13, 14, 14, 14, 14, 14]


def test_a_backlog_at_the_start_is_staffed_for():
    plan = lti.staff(5, UNIT, edges=[0, 1, 2], p_wait=0.2, initial=40)
    queue = lti.MarkovQueue(1, servers=plan.schedule)
    p_wait = queue.response(5, [2], initial=40).intervals([0, 1, 2]).p_wait
    assert plan.evaluate().p_wait == pytest.approx(p_wait, abs=1e-8)
    assert p_wait.max() <= 0.2
    assert plan.servers[0] > 3 * plan.erlang[0]


def test_after_closing_the_last_shift_finishes_so_each_day_starts_afresh():
    calls = spectra.Trace([20, 40, 0, 0, 20, 40, 0], 15)
    plan = lti.staff(calls, UNIT, service_level=0.8, within=0.1)
    assert plan.servers[[2, 3, 6]].tolist() == [0, 0, 0]
    assert plan.servers[4:6].tolist() == plan.servers[:2].tolist()
    level = plan.evaluate().service_level
    assert level[4:] == pytest.approx(level[:3], abs=1e-6, nan_ok=True)


def test_servers_added_after_closing_take_up_the_queue():
    plan = lti.staff(spectra.Trace([3, 0], 1), UNIT, service_level=0.8, within=2)
    assert plan.evaluate([0, 0]).service_level[0] == 0
    assert plan.evaluate([0, 40]).service_level[0] == pytest.approx(1)


def test_an_overloaded_plan_builds_a_backlog():
    plan = lti.staff(spectra.Trace([50, 50, 1], 10), UNIT, service_level=0.8, within=1)
    outcome = plan.evaluate([20, 20, 20])
    assert outcome.missed.all()
    assert outcome.p_wait[1:] == pytest.approx([1, 1])


@pytest.mark.parametrize("edges", [None, [0, 1, 2]])
def test_servers_that_never_kept_up_have_no_steady_state_to_start_from(edges):
    plan = lti.staff(spectra.Sinusoid(10, 2, period=3), UNIT, edges=edges, p_wait=0.2)
    with pytest.warns(spectra.AccuracyWarning, match="cannot keep up"):
        assert plan.evaluate(5).missed.all()


def test_100_000_varying_erlangs_are_solved_exactly_on_request():
    rate = spectra.Sinusoid(100_000, 5000, period=50)
    options = {"edges": [0, 0.05], "p_wait": 0.3, "patience": 1}
    with pytest.warns(spectra.AccuracyWarning, match="method='exact'"):
        default = lti.staff(rate, UNIT, **options)
    exact = lti.staff(rate, UNIT, method="exact", **options)
    assert (default.method, exact.method) == ("offered_load", "exact")
    assert exact.need == pytest.approx(default.need, abs=0.01)  # both are Poisson quantiles


def test_the_plan_does_not_depend_on_the_unit_of_time_or_the_date():
    counts, options = [30, 80, 55, 10], {"service_level": 0.9, "p_abandon": 0.02}
    plain = lti.staff(spectra.Trace.from_counts(counts, 5), UNIT, within=0.1, patience=2, **options)
    dated = lti.staff(
        spectra.Trace.from_counts(counts, "5s", start="2025-06-02 09:00"),
        stats.expon(scale=1),
        within="100ms",
        patience=lti.Exponential("2s"),
        **options,
    )
    tiny = lti.staff(
        spectra.Trace.from_counts(counts, 5e-6),
        lti.Weibull(1e-6, shape=1),
        within=1e-7,
        patience=2e-6,
        **options,
    )
    assert dated.need == pytest.approx(plain.need, abs=1e-4)
    assert tiny.need == pytest.approx(plain.need, abs=1e-6)


def test_a_lax_target_leaves_a_repeating_plan_just_above_full_load():
    rate = spectra.Piecewise([0, 1, 2], [7, 2.8], periodic=True)
    plan = lti.staff(rate, UNIT, p_wait=0.99)
    assert plan.servers.sum() == 10  # any fewer could not keep up
    queue = lti.MarkovQueue(1, servers=plan.schedule)
    p_wait = queue.periodic_response(rate).intervals(plan.edges).p_wait
    assert plan.evaluate().p_wait == pytest.approx(p_wait, abs=1e-6)
    assert p_wait.max() <= 0.99
