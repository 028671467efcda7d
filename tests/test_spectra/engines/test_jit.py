import os
import subprocess
import sys

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from spectra.core import jit
from spectra.core.threads import serial_blas


@pytest.fixture(autouse=True)
def _own_cache(monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.delenv("NUMBA_DISABLE_JIT", raising=False)
    monkeypatch.setattr("atexit.register", lambda function: None)
    with jit.mode("auto"):
        yield


def plain():
    return "plain"


def accelerated(compiled=lambda: "compiled"):
    return jit.Accelerated(plain, lambda: compiled, compile_seconds=5)


def broken():
    raise AttributeError("no such intrinsic")


def test_the_plain_path_runs_until_it_has_cost_as_much_as_compiling():
    function = accelerated()
    assert [(function.expect(2), function()) for _ in range(3)] == [
        (False, "plain"),
        (False, "plain"),
        (True, "compiled"),
    ]


def test_calls_are_timed_without_being_announced(monkeypatch):
    monkeypatch.setattr("time.thread_time", iter(range(0, 100, 2)).__next__)
    function = accelerated()
    assert [function() for _ in range(4)] == ["plain"] * 3 + ["compiled"]


def test_a_script_that_is_run_again_and_again_ends_up_compiled_unless_it_is_short(tmp_path):
    (tmp_path / "script.py").write_text(
        "import sys\nfrom spectra.core import jit\n"
        "def plain(): pass\n"
        "function = jit.Accelerated(plain, lambda: plain, compile_seconds=5)\n"
        "print(function.expect(float(sys.argv[1])), 'numba' in sys.modules)"
    )

    def run(seconds):
        command = [sys.executable, tmp_path / "script.py", str(seconds)]
        environment = os.environ | {"QUEUELTI_JIT": "auto"}
        return subprocess.check_output(command, text=True, env=environment).strip()

    assert [run(4), run(1), run(0.01)] == ["False False", "True False", "False False"]


@pytest.mark.parametrize("stage", ["import", "first call"])
def test_a_broken_numba_leaves_the_plain_path_and_says_so_once(caplog, stage):
    build = broken if stage == "import" else lambda: broken
    function = jit.Accelerated(plain, build, compile_seconds=5)
    with jit.mode("always"), pytest.raises(AttributeError):
        function()
    function.expect(10)
    assert [function(), function()] == ["plain", "plain"]
    assert ["no such intrinsic" in message for message in caplog.messages] == [True]


def test_disabling_numba_is_obeyed_in_silence(monkeypatch, caplog):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    with jit.mode("always"):
        assert accelerated()() == "plain"
    assert not caplog.messages


def test_an_unknown_setting_is_refused(monkeypatch):
    monkeypatch.setenv("QUEUELTI_JIT", "yes")
    with monkeypatch.context() as patch:
        patch.setattr(jit, "_modes", [])
        with pytest.raises(ValueError, match="QUEUELTI_JIT='yes' is unknown"):
            accelerated()()


def test_a_loop_compiles_where_nothing_can_be_cached():
    namespace = {"__name__": __name__}
    exec("def double(x): return 2 * x", namespace)  # Numba finds no folder for such a function
    with jit.mode("always"):
        assert jit.compiled(compile_seconds=1, plain=plain)(namespace["double"])(21) == 42


def test_blas_keeps_to_one_thread_until_the_last_user_leaves():
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    with serial_blas:
        np.ones((2, 2)) @ np.ones(2)
    with threadpool_limits(2):
        before = threads()
        with serial_blas:
            with serial_blas:
                pass
            assert threads() <= {1}
        assert threads() == before


def test_a_cached_loop_is_compiled_again_when_a_helper_in_another_file_changes(tmp_path):
    (tmp_path / "loops").mkdir()
    (tmp_path / "loops" / "outer.py").write_text(
        "from loops.inner import inner, jit\n@jit.compiled(compile_seconds=1)\n"
        "def outer(): return inner()"
    )
    for value in (1, 22):
        (tmp_path / "loops" / "inner.py").write_text(
            f"from spectra.core import jit\n@jit.helper()\ndef inner(): return {value}"
        )
        command = [sys.executable, "-c", "from loops.outer import outer; print(outer())"]
        environment = os.environ | {"QUEUELTI_JIT": "always"}
        assert int(subprocess.check_output(command, cwd=tmp_path, env=environment)) == value
