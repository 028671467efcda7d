import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose

import lti
import spectra


@pytest.mark.parametrize(
    ("law", "method"),
    [
        (lti.Empirical([3, 40, 2500]), "auto"),
        (lti.Deterministic(70.5), "running-sum"),
        (lti.Erlang(900, 3), "recursion"),
        (lti.Lomax(30, 1.5), "hybrid"),
    ],
    ids=str,
)
@pytest.mark.usefixtures("cluster")
def test_a_chunked_trace_gives_the_single_machine_answer(law, method, rng):
    counts, queue = rng.poisson(5, (3, 9000)), lti.InfiniteServer(law)
    chunked = spectra.Trace.from_counts(da.from_array(counts, chunks=(2, 2000)), 1)
    lazy = queue.response(chunked, method=method)
    assert isinstance(lazy.mean, da.Array)
    expected = queue.response(spectra.Trace.from_counts(counts, 1))
    assert_allclose(lazy.mean.compute(), expected.mean, rtol=1e-10, atol=1e-10)


@pytest.mark.usefixtures("cluster")
def test_a_bad_rate_in_a_chunk_is_refused_with_its_position_in_the_whole():
    rate = da.from_array(np.r_[np.ones(25), np.nan], chunks=10)
    mean = lti.InfiniteServer(lti.Exponential(1)).response(spectra.Trace(rate, 1)).mean
    with pytest.raises(ValueError, match=r"rate\[25\] is nan"):
        mean.compute()
