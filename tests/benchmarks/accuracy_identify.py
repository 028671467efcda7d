"""How often `identify_law`'s 95% limits hold: `python -m tests.benchmarks.accuracy_identify [N]`.

Each of N simulated wards for each law has been open for ten years, and gives its daily admissions
and midnight census. The limits of P(S > x) are checked at the stays that 90, 75, 50, 25, 10, 5, 2
and 1% outlast, and those of the mean beside them.
"""

import sys
import warnings

import numpy as np

import lti
import spectra

WEEK = np.array([26, 24, 22, 22, 20, 12, 14]) / 20
OUTLAST = np.array([0.9, 0.75, 0.5, 0.25, 0.1, 0.05, 0.02, 0.01])
WARDS = {"a year, 20 a day": (364, 20), "20 weeks, 5 a day": (140, 5)}
USUAL = lti.Gamma(3, 0.5)
LAWS = {
    "exponential": lti.Exponential(5),
    "Erlang, 8 phases": lti.Erlang(5, 8),
    "uniform": lti.Uniform(2, 8),
    "lognormal, scv 1.5": lti.Lognormal(5, 1.5),
    "lognormal, scv 8": lti.Lognormal(5, 8),
    "Lomax, shape 2.2": lti.Lomax(5, 2.2),
    "two peaks": lti.Mixture([0.5, 0.5], [lti.Erlang(3, 6), lti.Erlang(12, 20)]),
    "10% stay a month": lti.Mixture([0.9, 0.1], [USUAL, lti.Gamma(30, 0.5)]),
    "3% stay four months": lti.Mixture([0.97, 0.03], [USUAL, lti.Gamma(120, 0.25)]),
    "0.5% stay a year": lti.Mixture([0.995, 0.005], [USUAL, lti.Gamma(365, 0.5)]),
}


def ward(rng, law, days, daily):
    before = 3640
    counts = rng.poisson(daily * np.resize(WEEK, before + days))
    came = np.repeat(np.arange(-before, days), counts) + rng.random(counts.sum())
    left, midnights = np.sort(came + law.sample(came.size, rng=rng)), np.arange(1, days + 1)
    census = counts.cumsum()[before:] - left.searchsorted(midnights)
    return spectra.Trace.from_counts(counts[before:], 1), census


def check(rng, law, days, daily):
    """Whether the limits hold at each stay and for the mean, and their mean half-width."""
    with warnings.catch_warnings(action="ignore", category=spectra.AccuracyWarning):
        found = lti.identify_law(*ward(rng, law, days, daily))
    low, high = found.survival_interval(law.quantile(1 - OUTLAST))
    least, most = found.mean_interval()
    held = (low <= OUTLAST) & (high >= OUTLAST)
    return np.r_[held, least <= law.mean <= most, np.mean(high - low) / 2]


def main(repeats=40, seed=1):
    rng = np.random.default_rng(seed)
    print("| Law | Ward | Survival held | Mean held | Half-width |\n|---|---|--:|--:|--:|")
    for name, law in LAWS.items():
        for title, size in WARDS.items():
            *held, mean, width = np.mean([check(rng, law, *size) for _ in range(repeats)], axis=0)
            print(f"| {name} | {title} | {np.mean(held):.0%} | {mean:.0%} | {width:.3f} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
