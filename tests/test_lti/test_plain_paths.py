"""Solvers and transforms give the same answers with and without compiled code."""

import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import lti
import spectra
from lti.laws.clustered import clustered_transform
from lti.queues.markov import stages
from lti.queues.markov.radau import POLES, RESIDUES, SLOPES, STAGES
from lti.queues.markov.uniformization import uniformize
from spectra.core import jit

STATES = np.arange(20.0, 110)
P = stats.poisson(60).pmf(STATES)


def both(function, *arguments):
    for mode in ("never", "always"):
        with jit.mode(mode):
            yield function(*arguments)


@pytest.mark.parametrize("room", [5.0, np.inf])
@pytest.mark.parametrize("integrate", [False, True])
def test_uniformization(room, integrate):
    chain = (70.0, 1.0, 0.5, 64.0, room)
    plain, compiled = both(uniformize, 20, P[:50].copy(), chain, 3.0, 1e-13, integrate)
    for ours, theirs in zip(plain, compiled, strict=True):
        assert_allclose(ours, theirs, rtol=1e-10)


@pytest.mark.parametrize("length", [0.1, 1e3, 1e13])
def test_implicit_steps_of_any_length(rng, length):
    up, down = length * 55.0 * (STATES < 109), length * np.minimum(STATES, 64) * (STATES > 20)
    rates = length * np.array([[55], [1], [0.5]]) * (1 + 0.01 * rng.random((3, STAGES)))
    for step in (
        lambda: P + (stages.constant_stages(P, up, down, POLES) @ RESIDUES).real.T,
        lambda: stages.equal_steps(P, up, down, 5, POLES, RESIDUES[:, -2:].T.copy()),
        lambda: P + stages.varying_stages(0, P, rates, 64.0, 89.0, SLOPES).T,
    ):
        # A long step rounds the total probability, which the solver scales back to one.
        plain, compiled = (laws / laws.sum(axis=1, keepdims=True) for laws in both(step))
        assert_allclose(plain, compiled, rtol=0, atol=1e-12)


def test_the_transform_of_many_stays(rng):
    stays, s = np.sort(rng.lognormal(0, 1, 3000)), np.geomspace(1e-9, 1e3, 50) * (0.01 + 1j)
    direct = -np.expm1(-s[:, None] * stays).mean(axis=1) / s
    for transform in both(clustered_transform, stays, np.full(3000, 1 / 3000), s):
        assert_allclose(transform, direct, rtol=1e-11)


@pytest.mark.parametrize(
    "law", [lti.Lognormal(1, 3), lti.Gamma(1, 20), lti.Deterministic(0.7)], ids=str
)
def test_the_convolution_of_panels(law):
    rate = spectra.Function(lambda t: (2 + np.sin(t)) * (t % 3 < 1)).resolve(0, 12)
    t = np.r_[-1, 1e-12, np.linspace(0, 15, 61), 1e6]
    for f, g in (rate, law.survival_panels), (law.survival_panels, rate):
        assert_allclose(*both(f.convolve, g, t), rtol=1e-12, atol=1e-18)


def test_only_the_compiler_and_the_vector_type_import_numba():
    root = Path(lti.__file__).parents[1]
    files = [file for package in ("lti", "spectra") for file in (root / package).rglob("*.py")]
    pattern = re.compile(r"^\s*(from|import) numba", re.MULTILINE)
    users = {file.name for file in files if pattern.search(file.read_text(encoding="utf-8"))}
    assert users == {"jit.py", "lanes.py"}
