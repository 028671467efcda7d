import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import lti
import spectra

LAWS = [
    lti.Erlang(20, 3),
    lti.Deterministic(7.5),
    lti.Empirical([0.2, 30, 900]),
    lti.Lognormal(50, 4),
    lti.Lomax(20, 1.2),
]

VERSION_1 = {
    "format": "queuelti-stream",
    "version": 1,
    "dt": 2.0,
    "start": 100.0,
    "bins": 5,
    "occupancy": 9.0,
    "taps": [1.5, 1.0],
    "recent": [4.0, 3.0],
    "tail": {"A": [0.5], "b": [0.5], "c": [0.25], "d": 0.25},
    "modes": [8.0],
}


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_any_chunks_give_the_batch_answer_in_constant_memory(law, rng, tmp_path):
    counts, queue, path = rng.poisson(4, 20_000), lti.InfiniteServer(law), tmp_path / "state.json"
    stream, answers = queue.stream(0.5), []
    stream.save(path)
    empty = json.loads(path.read_text())
    for chunk in np.split(counts, [0, 1, 2, 40, 9000, 9001]):
        answers.append(stream.update(chunk))
    batch = queue.response(spectra.Trace.from_counts(counts, 0.5))
    assert_allclose(np.concatenate(answers), batch.mean, atol=1e-10 * batch.mean.max())
    assert (stream.time, stream.occupancy) == (10_000, answers[-1][-1])
    stream.save(path)
    full = json.loads(path.read_text())
    assert [len(full[key]) for key in ("recent", "modes")] == [
        len(empty[k]) for k in ("recent", "modes")
    ]


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_a_restored_stream_goes_on_to_the_last_bit(law, rng, tmp_path):
    stream = lti.InfiniteServer(law).stream("2s")
    stream.update(rng.poisson(4, 5000))
    stream.save(tmp_path / "state.json")
    restored, more = lti.Stream.load(tmp_path / "state.json"), rng.poisson(4, 10)
    assert_array_equal(restored.update(more), stream.update(more))


def test_a_version_1_file_opens_and_means_what_the_manual_says(tmp_path):
    (path := tmp_path / "state.json").write_text(json.dumps(VERSION_1))
    stream = lti.Stream.load(path)
    assert (stream.time, stream.occupancy) == (110, 9)
    assert stream.update(10) == 1.5 * 5 + 1.0 * 3 + 0.25 * 8 + 0.25 * 4


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (json.dumps(VERSION_1)[:50], "cut short"),
        ("[1]", "not a saved stream"),
        (json.dumps(VERSION_1 | {"version": 2}), "upgrade"),
        (json.dumps(VERSION_1 | {"recent": [1]}), "damaged"),
        (json.dumps(VERSION_1 | {"modes": [1, 2]}), "damaged"),
        (json.dumps(VERSION_1 | {"taps": [1, None]}), "damaged"),
        (json.dumps({k: v for k, v in VERSION_1.items() if k != "dt"}), "has no 'dt'"),
    ],
)
def test_a_damaged_or_newer_file_is_refused(tmp_path, text, message):
    (path := tmp_path / "state.json").write_text(text)
    with pytest.raises(ValueError, match=message):
        lti.Stream.load(path)


def test_projecting_and_refusing_leave_the_stream_as_it_was():
    stream = lti.InfiniteServer(lti.Deterministic(3)).stream(1)
    stream.update([5, 7])
    assert_allclose(stream.project(3), [12, 7, 0])
    assert_allclose(stream.project(2, [1, 2]), [13, 10])
    with pytest.raises(ValueError, match=r"counts\[1\] is nan"):
        stream.update([1, np.nan])
    assert stream.update(1) == 13
