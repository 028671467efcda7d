"""The infinite-server filter against SciPy and python-control.

Our time is all of `InfiniteServer(law).response(trace).mean`, with the law's taps worked out afresh
each time. The peers are given their taps or coefficients, and two FFT workers.
"""

from functools import cache

import control
import numpy as np
import scipy.fft
from scipy import signal, special

import lti
import spectra
from lti.queues.infinite_server.discretize import discretize
from spectra.core import jit
from tests.benchmarks.harness import compare, relative_error

BINS = 10_000_000
RNG = np.random.default_rng(1)


def ours(law, trace):
    def call():
        discretize.cache_clear()
        return lti.InfiniteServer(law).response(trace).mean

    return call


def on_two_workers(call):
    def run():
        with scipy.fft.set_workers(2):
            return call()

    return run


@cache
def long_trace():
    return spectra.Trace.from_counts(RNG.poisson(20, BINS), 1)


def empirical(length):
    """A law of 5,000 distinct stays, `length` bins long, and its taps worked out from the stays."""
    stays = np.r_[RNG.beta(2, 4, 4999), 1] * length
    bins = np.minimum(stays.astype(int), length - 1)
    outlasting = stays.size - np.bincount(bins, minlength=length).cumsum()
    return lti.Empirical(stays), (outlasting + np.bincount(bins, stays - bins)) / stays.size


def general_laws():
    trace = long_trace()
    for length in (256, 4096, 100_000):
        law, taps = empirical(length)
        peer = on_two_workers(lambda taps=taps: signal.oaconvolve(trace.rate, taps)[:BINS])
        yield compare(
            f"1e7 bins, {length:,} taps", ours(law, trace), "`oaconvolve`", peer, target=5
        )


def rational_laws():
    trace = long_trace()
    x = trace.rate
    for name, law in (
        ("exponential", lti.Exponential(300)),
        ("two phases", lti.Hyperexponential.balanced(300, 4)),
    ):
        means, probs = -1 / np.diag(law.phases.T), law.phases.alpha
        poles = np.exp(-1 / means)
        top, bottom = map(np.real, signal.invresz(probs * means * (1 - poles), poles, [], tol=0))
        yield compare(
            f"1e7 bins, {name}",
            ours(law, trace),
            "`lfilter`",
            lambda top=top, bottom=bottom: signal.lfilter(top, bottom, x),
            target=4.5,
        )

    pole, samples = np.exp(-1 / 300), BINS // 100
    system = control.ss(pole, 300 * (1 - pole), pole, 300 * (1 - pole), dt=1)
    yield compare(
        "1e7 bins, exponential",
        ours(lti.Exponential(300), trace),
        "`forced_response`, per sample",
        lambda: control.forced_response(system, inputs=x[:samples]).outputs,
        target=500,
        error=lambda a, b: relative_error(a[:samples], b),
        peer_scale=100,
    )
    yield compare(
        "1e7 bins, fixed stay",
        ours(lti.Deterministic(300), trace),
        "`cumsum` alone",
        x.cumsum,
        target=2,
        error=lambda a, total: relative_error(a[300:], total[300:] - total[:-300]),
    )


def without_numba():
    trace, (law, taps), pole = long_trace(), empirical(4096), np.exp(-1 / 300)
    with jit.mode("never"):
        peer = on_two_workers(lambda: signal.oaconvolve(trace.rate, taps)[:BINS])
        yield compare("1e7 bins, 4,096 taps, plain path", ours(law, trace), "`oaconvolve`", peer)
        yield compare(
            "1e7 bins, exponential, plain path",
            ours(lti.Exponential(300), trace),
            "`lfilter`",
            lambda: signal.lfilter([300 * (1 - pole)], [1, -pole], trace.rate),
        )


def heavy_tails():
    trace = long_trace()
    edges, sigma = np.arange(1, BINS + 1), np.sqrt(np.log(5))
    score = np.log(edges / 300) / sigma + sigma / 2
    tails = {
        lti.Lognormal(300, 4): 300 * special.ndtr(sigma - score) - edges * special.ndtr(-score),
        lti.Lomax(300, 1.5): 300 / np.sqrt(1 + edges / 150),
    }
    for law, tail in tails.items():
        taps = -np.diff(tail, prepend=300)
        peer = on_two_workers(lambda taps=taps: signal.fftconvolve(trace.rate, taps)[:BINS])
        work = f"1e7 bins, {type(law).__name__}, whole tail"
        yield compare(work, ours(law, trace), "`fftconvolve`", peer, target=5, repeats=1)


def many_and_short():
    trace = long_trace()
    law, taps = empirical(500)
    rows = trace.rate.reshape(1000, -1)
    peer = on_two_workers(lambda: [signal.oaconvolve(row, taps)[: row.size] for row in rows])
    batch = ours(law, spectra.Trace(rows, 1))
    yield compare("1,000 traces of 10,000 bins", batch, "loop of `oaconvolve`", peer, target=3)

    queue, short = lti.InfiniteServer(law), rows[:, :1000].copy()
    traces = [spectra.Trace(row, 1) for row in short]

    def each_by_scipy():
        return [signal.fftconvolve(row, taps)[:1000] for row in short]

    yield compare(
        "1,000 calls on 1,000 bins",
        lambda: [queue.response(trace).mean for trace in traces],
        "`fftconvolve`",
        each_by_scipy,
        target=1,
    )


def transforms():
    stays = RNG.lognormal(-0.5, 1, 1_000_000)
    queue, omega = lti.InfiniteServer(lti.Empirical(stays)), np.geomspace(1e-2, 1e4, 1000)
    yield compare(
        "H(jω) of 1e6 stays, 1,000 frequencies",
        lambda: queue(1j * omega),
        "direct sum, per frequency",
        lambda: np.array([(1 - np.exp(-1j * w * stays).mean()) / (1j * w) for w in omega[12::25]]),
        target=50,
        tol=1e-8,
        error=lambda a, b: np.abs(a[12::25] / b - 1).max(),
        peer_scale=25,
    )


def sinusoid():
    # The rule runs in log(age), where 4,000 panels reach 1e-9. On an even grid they do not.
    t, scv = np.linspace(0, 20, 10_000), 0.5
    sigma, step = np.sqrt(np.log1p(scv)), 30 / 4000
    ages = np.exp(np.linspace(-25, 5, 4001))
    simpson = np.r_[1, np.tile([4, 2], 2000)[:-1], 1] * step / 3
    weights = simpson * ages * special.ndtr(-np.log(ages) / sigma - sigma / 2)
    wave = spectra.Sinusoid(10, 5, omega=1)
    yield compare(
        "Sinusoid into lognormal, 10,000 times",
        lambda: lti.InfiniteServer(lti.Lognormal(1, scv)).response(wave, t).mean,
        "4,000-panel Simpson",
        lambda: np.array([(10 + 5 * np.sin(time - ages)) @ weights for time in t]),
        target=100,
    )


def comparisons():
    for group in (general_laws, rational_laws, without_numba, heavy_tails, many_and_short):
        yield from group()
    yield from transforms()
    yield from sinusoid()
