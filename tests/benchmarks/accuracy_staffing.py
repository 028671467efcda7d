"""How well simulated plans hold on fresh seeds: `python -m tests.benchmarks.accuracy_staffing`.

Each plan is made with the default seed, and then simulated on other customers. An interval holds if
it is within two standard errors of its target, or better. Exponential stays are planned by both
methods, and their simulated plan is evaluated exactly. Name cases to run only those.
"""

import sys
import time

import numpy as np

import lti
import spectra

HOUR = np.arange(48) / 2 + 0.25
SHAPE = 0.15 + np.exp(-(((HOUR - 10.5) / 2.5) ** 2)) + 0.7 * np.exp(-(((HOUR - 16) / 2.5) ** 2))


def day(erlangs):
    """Half hours with two peaks, that average this load if stays average 5 minutes."""
    return spectra.Trace(erlangs / 300 * SHAPE / SHAPE.mean(), 1800)


def laws(mean):
    rng = np.random.default_rng(1)  # a simulated log, of short stays and a few long ones
    stays = np.where(rng.random(5000) < 0.85, rng.gamma(3, 1, 5000), rng.lognormal(2.5, 0.7, 5000))
    return {
        "lognormal": lti.Lognormal(mean, scv=2),
        "fixed": lti.Deterministic(mean),
        "measured": lti.Empirical(stays * mean / stays.mean()),
        "exponential": lti.Exponential(mean),
    }


WAVE = {"edges": np.linspace(0, 12, 49), "start": 0}
CASES = {
    "waiting": (day(100), 300, {"service_level": 0.8, "within": 20}),
    "abandonment": (day(100), 300, {"p_abandon": 0.03, "patience": 180}),
    "loss": (day(100), 300, {"p_full": 0.01}),
    "small": (day(6), 300, {"mean_wait": 20}),
    "ward": (spectra.Sinusoid(40, 35, period=24), 6, {"p_full": 0.01, "interval": 1}),
    "short-intervals": (spectra.Sinusoid(30, 18, omega=1), 1, {"p_wait": 0.2, **WAVE}),
}


def row(case, name):
    arrivals, mean, options = CASES[case]
    law, start = laws(mean)[name], time.perf_counter()
    plan = lti.staff(arrivals, law, method="simulation", **options)
    seconds = time.perf_counter() - start
    outcome = plan.evaluate(rng=2024)
    ((measure, goal),) = plan.target.goals.items()
    ratios = getattr(outcome, measure) / goal
    if measure == "service_level":
        ratios = (1 - outcome.service_level) / (1 - goal)
    extra = ""
    if name == "exponential":
        extra = f"{plan.servers.sum() / lti.staff(arrivals, law, **options).servers.sum() - 1:+.1%}"
    held = f"{np.sum(~outcome.missed)} of {plan.servers.size}"
    return f"| {case} | {name} | {held} | {ratios.max():.2f} | {extra} | {seconds:.1f} s |"


if __name__ == "__main__":
    cases = [word for word in sys.argv[1:] if word in CASES] or CASES
    names = [word for word in sys.argv[1:] if word in laws(1)] or laws(1)
    print("| Case | Stays | Intervals that hold | Worst / allowed | Hours over exact | Planning |")
    print("|---|---|--:|--:|--:|--:|")
    for case in cases:
        for name in names:
            print(row(case, name), flush=True)
