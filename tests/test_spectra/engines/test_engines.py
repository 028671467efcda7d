import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from spectra.core import jit
from spectra.engines import Recursion, RunningSum, convolve
from spectra.engines.tasks import LARGE, new_output

METHODS = ["direct", "fft", "overlap-save"]


@pytest.fixture(autouse=True, params=["never", "always"], ids=["plain", "compiled"])
def _each_path(request):
    with jit.mode(request.param):
        yield


def reference(x, taps):
    return np.apply_along_axis(lambda row: np.convolve(row, taps)[: row.size], -1, x)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_gives_the_plain_sum_for_any_lengths(rng, method):
    for length, count in np.exp(rng.uniform(0, [9, 7], (40, 2))).astype(int):
        x, taps = rng.random((2, length)), rng.random(count)
        assert_allclose(convolve(x, taps, method=method), reference(x, taps), atol=1e-14 * count)


@pytest.mark.parametrize("method", ["direct", "overlap-save"])
@pytest.mark.parametrize("shape", [(LARGE + 13,), (5, LARGE // 4 + 1)])
def test_threads_leave_no_seams(rng, method, shape):
    x, taps = rng.random(shape), rng.random(37)
    assert_allclose(convolve(x, taps, method=method, workers=3), reference(x, taps), atol=1e-13)


@pytest.mark.parametrize("method", METHODS)
def test_output_is_exactly_zero_where_nothing_reaches(rng, method):
    x = np.zeros(5000)
    x[1000:1100] = rng.random(100)
    y = convolve(x, rng.random(300), method=method)
    assert not y[:1000].any()
    assert not y[1400:].any()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("spikes", [slice(9000, 9001), slice(9000, 15000)])
def test_huge_spikes_do_not_swamp_the_quiet_stretches(rng, method, spikes):
    x, taps = 1 + rng.random(20_000), 1 + rng.random(200)
    x[spikes] = 1e15
    assert_allclose(convolve(x, taps, method=method), reference(x, taps), rtol=1e-11)


@pytest.mark.parametrize("length", [0, 1, 7, 1000, 5000])
def test_a_running_sum_is_a_convolution_with_level_taps(rng, length):
    x = rng.random(3000)
    x[100] = 1e15
    expected = reference(x, np.r_[np.full(length, 2.0), 0.5])
    assert_allclose(RunningSum(length, 2.0, 0.5).apply(x), expected, rtol=1e-13)


def test_a_running_sum_has_no_seams_between_threads(rng):
    x = rng.random(LARGE + 5)
    assert_allclose(RunningSum(9, 1.0, 0.5).apply(x, 3), reference(x, [1] * 9 + [0.5]), rtol=1e-13)


@pytest.mark.parametrize("order", [1, 2, 5])
@pytest.mark.parametrize("diagonal", [False, True])
def test_a_recursion_matches_scipy_and_resumes_from_its_state(rng, order, diagonal):
    A = rng.random(order) * 0.9 if diagonal else rng.random((order, order)) * 0.9 / order
    b, c, x = rng.random(order), rng.random(order), rng.random(LARGE + 3)
    top, bottom = signal.ss2tf(np.diag(A) if diagonal else A, b[:, None], c[None], 0.3)
    expected = signal.lfilter(top[0], bottom, x)
    recursion = Recursion(A, b, c, 0.3)
    first, state = recursion.apply(x[:-3], 3)
    assert_allclose(np.r_[first, recursion.apply(x[-3:], state=state)[0]], expected, rtol=1e-10)


@pytest.mark.parametrize("A", [[0.999], [0.5, 0.99], [0.1, 0.5, 0.9], [[0.9, 0], [0.05, 0.8]]])
def test_a_recursion_gives_the_same_in_pieces_of_any_length(rng, A):
    A, x = np.array(A), rng.random(400)
    recursion, state, expected = Recursion(A, *rng.random((2, len(A))), 0.3), np.zeros(len(A)), []
    for u in x:
        expected.append(recursion.c @ state + 0.3 * u)
        state = (A * state if A.ndim == 1 else A @ state) + recursion.b * u
    pieces, z = [], None
    for piece in np.split(x, np.cumsum([1, 2, 3, 4, 5, 15, 16, 17, 33, 64, 131])):
        y, z = recursion.apply(piece, state=z)
        pieces.append(y)
    assert_allclose(np.concatenate(pieces), expected, rtol=1e-13)
    assert_allclose(z, state, rtol=1e-13)


def test_an_outputs_memory_is_used_again_only_when_no_view_of_it_is_left():
    shape = (2, 1 << 22)
    view = new_output(shape)[1, ::2]
    address = view.ctypes.data
    assert not np.may_share_memory(new_output(shape), view)
    del view
    assert new_output(shape)[1].ctypes.data == address
