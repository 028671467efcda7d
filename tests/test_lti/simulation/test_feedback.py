"""Controllers in the loop, against open loops, hand calculation and linear theory."""

import math

import control
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import lti
import spectra
from lti.simulation import Controller
from spectra.core import jit

UNIT = lti.Exponential(1)
MEASURES = ("paths", "p_wait", "p_abandon", "p_full", "mean_wait", "departure_rate")


def assert_same(first, second):
    for name in MEASURES:
        assert_array_equal(getattr(first, name), getattr(second, name), name)
    assert_allclose(first.utilization, second.utilization)


@pytest.mark.parametrize("shift_end", ["requeue", "finish"])
@pytest.mark.parametrize("delay", [0, 0.4, 2.5])
def test_a_controller_that_follows_a_schedule_gives_that_schedules_run(rng, shift_end, delay):
    levels = rng.integers(1, 12, 60)
    model = {"t": np.arange(1, 21), "patience": lti.Gamma(2, 0.5), "waiting_room": 6, "initial": 9}
    model |= {"shift_end": shift_end, "replications": 6, "rng": 3}
    schedule = spectra.Piecewise(np.r_[-1, np.arange(60) + delay, math.inf], np.r_[5, levels])
    rule = Controller(lambda state: levels[round(state.time)], dt=1, delay=delay)
    if not delay:  # the first command comes after those present at the start have been placed
        levels[0], schedule = 5, spectra.Piecewise(np.r_[0:60, math.inf], np.r_[5, levels[1:]])
    closed = lti.simulate(7, lti.Lognormal(1, 2), servers=5, controller=rule, **model)
    assert_same(closed, lti.simulate(7, lti.Lognormal(1, 2), servers=schedule, **model))
    assert_array_equal(closed.control[0], schedule(closed.time))


def test_a_function_sees_the_queue_and_has_a_new_memory_in_each_replication():
    seen = []

    def watch(state):
        state.memory["calls"] = state.memory.get("calls", 0) + 1
        seen.append((*state[:-1], state.memory["calls"]))
        return 2

    rule = Controller(watch, dt=1, delay=1.5)
    log = {"arrivals": [0.2, 0.4, 0.6, 1.5], "stays": [9, 9, 0.1, 9]}
    lti.simulate(**log, t=[2], start=0, servers=1, controller=rule, replications=2)
    expected = [(0, 0, 0, 0, 0, 1, 1), (1, 3, 2, 1, 3, 1, 2), (2, 4, 2, 2, 1, 2, 3)]
    assert seen[:3] == seen[len(seen) // 2 :][:3] == expected


def test_those_waiting_at_the_end_still_get_their_servers():
    rule = Controller(lambda state: state.occupancy, dt=1, delay=0.5)
    run = lti.simulate([3.75], stays=[1], edges=[0, 3.9], servers=0, controller=rule)
    assert run.mean_wait.value[0] == 0.75


def test_a_sample_that_rounding_puts_just_after_an_observed_time_is_at_that_time():
    rule = Controller(lambda state: round(10 * state.time), dt=0.1, delay=0.2)
    run = lti.simulate(1, UNIT, [0.3, 0.6, 0.7], servers=0, controller=rule, replications=1)
    assert_array_equal(run.control, [[1, 4, 5]])
    assert run.to_pandas()["control"].tolist() == [1, 4, 5]


def test_admitting_a_fixed_share_thins_the_arrivals():
    rule = Controller(lambda state: 0.3, dt=1, sets="admission")
    run = lti.simulate(100, lti.Deterministic(2), [3, 6], controller=rule, replications=200, rng=1)
    assert (abs(run.mean - 60) < 4 * run.occupancy.error).all()
    assert (abs(run.p_full.value - 0.7) < 4 * run.p_full.error).all()
    assert not run.p_wait.value.any()


def test_a_linear_system_commands_what_python_control_computes_from_the_same_errors():
    system = control.tf([-0.5, 0.3, 0.1], [1, -1.2, 0.2], dt=0.5)
    t, target = 0.5 * np.arange(40), spectra.Piecewise([0, 8, math.inf], [50, 45])
    rule = Controller(system, setpoint=target, measures="occupancy", limits=(0, math.inf))
    run = lti.simulate(
        50, UNIT, t, servers=55, initial=50, abandon_rate=2, controller=rule, replications=2, rng=1
    )
    for path, commands in zip(run.paths, run.control, strict=True):
        wanted = 55 + control.forced_response(system, t, target(t) - path).outputs
        assert_allclose(commands, wanted, rtol=0, atol=0.5 + 1e-9)


def test_the_mean_of_an_admission_loop_is_the_sampled_linear_loops_step_response():
    rate, dt, t = 400, 0.25, 0.25 * np.arange(33)
    system = control.tf([0.002, -0.0015], [1, -1], dt=dt)
    rule = Controller(system, sets="admission", setpoint=100, bias=0.2, delay=dt)
    run = lti.simulate(rate, UNIT, t, controller=rule, replications=100, rng=1)
    plant = control.tf(rate, [1, 1]).sample(dt)
    loop = plant * system * control.tf(1, [1, 0], dt=dt)
    expected = 100 * control.step_response(control.feedback(loop), t).outputs
    expected += 0.2 * control.step_response(plant * control.feedback(1, loop), t).outputs
    assert (abs(run.mean - expected) <= 4 * run.occupancy.error + 1e-9).all()


@pytest.mark.parametrize("lag", [0, 2])
def test_an_integrator_does_not_wind_up_at_a_limit(lag):
    system = control.tf(-1, [1, -1] + [0] * lag, dt=1)
    rule = Controller(system, setpoint=5, limits=(0, 8))
    run = lti.simulate([0] * 10, stays=[50] * 10, t=np.arange(130), servers=4, controller=rule)
    emptied = np.argmax(run.mean < 5)
    assert (run.control[0, 5:emptied] == 8).all()
    assert run.control[0, emptied + 8] < 8  # 50 samples of windup would take 80 to undo


def test_both_paths_give_the_same_run():
    model = {"t": np.arange(1, 9), "servers": 4, "abandon_rate": 0.5, "initial": 6, "rng": 1}
    for rule in None, Controller(lambda s: 0.5 + s.waiting % 2, dt=0.7, sets="admission"):
        runs = []
        for mode in ("never", "always"):
            with jit.mode(mode):
                runs.append(lti.simulate(6, UNIT, controller=rule, replications=5, **model))
        assert_same(*runs)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: lambda state: 1, "needs a sample time"),
        (lambda: control.tf(1, [1, 0]), r"sample\(dt\)"),
        (lambda: control.tf([1, 0, 0], [1, 0], dt=1), "causal"),
        (lambda: control.drss(1, 2, 1), "one input and one output"),
        (lambda: Controller(control.tf(1, [1, 0], dt=1), dt=2), "differs"),
        (lambda: control.tf(-1, [1, -1], dt=1), "needs a target"),
        (lambda: Controller(3, dt=1), "must be a function"),
        (lambda: Controller(lti.InfiniteServer(UNIT), dt=1), "is continuous"),
        (lambda: Controller(abs, dt=1, setpoint=3), "for a linear system"),
        (lambda: Controller(abs, dt=1, limits=(3, 2)), "in order"),
        (lambda: Controller(abs, dt=1, limits=(0.5, 2)), "whole"),
        (lambda: Controller(abs, dt=1, sets="admission", limits=(0, 80)), "from 0 to 1"),
        (lambda: Controller(abs, dt=1e-9), "sample less often"),
        (lambda: Controller(lambda state: None, dt=1), "gave None at t=0"),
        (lambda: Controller(lambda state: math.nan, dt=1), "gave nan"),
    ],
)
def test_a_bad_controller_is_refused_with_the_reason(make, message):
    with pytest.raises(ValueError, match=message):
        lti.simulate(1, UNIT, [5], servers=1, controller=make())


def test_a_controller_of_servers_needs_some_to_start_from():
    with pytest.raises(ValueError, match="give servers="):
        lti.simulate(1, UNIT, [5], controller=Controller(abs, dt=1))
