"""Whole scripts from a cold start: a new interpreter, and nothing compiled or cached by Numba."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from tests.benchmarks.harness import compare

COUNTS = "import numpy as np; counts = np.random.default_rng(1).poisson(20, 10**6)\n"
SHOW = "\nprint(*occupancy[::1000])"

OURS = """import lti, spectra
trace = spectra.Trace.from_counts(counts, 1)
occupancy = lti.InfiniteServer(lti.Lognormal(300, scv=4)).response(trace).mean"""

SCIPY = """from scipy import signal, special
edges, sigma = np.arange(1, counts.size + 1), np.sqrt(np.log(5))
score = np.log(edges / 300) / sigma + sigma / 2
tail = 300 * special.ndtr(sigma - score) - edges * special.ndtr(-score)
occupancy = signal.fftconvolve(counts, -np.diff(tail, prepend=300))[: counts.size]"""


def cold(*command):
    def run():
        with tempfile.TemporaryDirectory() as cache:
            environment = os.environ | {"QUEUELTI_JIT": "auto", "NUMBA_CACHE_DIR": cache}
            return subprocess.check_output(command, env=environment)

    return run


def script(source):
    run = cold(sys.executable, "-c", COUNTS + source + SHOW)
    return lambda: np.array(run().split(), dtype=float)


def comparisons():
    work = "Script: 1e6 bins, lognormal, nothing compiled"
    yield compare(work, script(OURS), "the same in SciPy", script(SCIPY), target=1, repeats=1)
    peer = cold(sys.executable, "-c", "import control")
    for work, command in {
        "`import lti`": cold(sys.executable, "-c", "import lti"),
        "`lti --help`": cold(Path(sys.executable).with_name("lti"), "--help"),
    }.items():
        yield compare(work, command, "`import control`", peer, target=2, error=None, repeats=1)
