"""Compiled code as an acceleration, never a requirement.

Every compiled function has a plain path that gives the same answers. The plain path runs until it
has cost as much time as Numba would take to start, as in the ski-rental problem, so short work
never waits for a compiler and long work loses at most that much. Time spent by earlier processes
counts toward compiling, so a script that is run again and again ends up fast as well. If Numba is
missing, disabled or broken, the plain path runs for good.

The environment variable ``QUEUELTI_JIT``, or `mode`, can be ``auto``, ``never`` or ``always``.
Under ``always`` a failure to compile is an error, so that tests cannot pass on the wrong path.
"""

import atexit
import bisect
import inspect
import logging
import os
import sys
import threading
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Generic, Literal, ParamSpec, TypeVar, cast, get_args

import numpy as np

from spectra.core import checks

Mode = Literal["auto", "never", "always"]

_Args = ParamSpec("_Args")
_Result = TypeVar("_Result")
_Function = TypeVar("_Function", bound=Callable[..., Any])

_START_SECONDS = 0.5
"""About the time to import Numba and load one function from its cache."""

_LOAD_SECONDS = 0.03
"""About the time to load each further function."""

_modes: list[Mode] = []
_helpers: list[tuple[Callable[..., Any], Callable[..., Any], dict[str, Any]]] = []
_building = threading.Lock()


class Accelerated(Generic[_Args, _Result]):
    """A plain function that hands over to a compiled one once that pays.

    Args:
        plain: The function in NumPy, SciPy or Python.
        build: Returns the compiled function, which takes the same arguments. Whatever imports
            Numba belongs in here.
        compile_seconds: About how long compiling takes with nothing cached.
        name: What the record of time spent is called; by default as ``plain`` is.
    """

    def __init__(
        self,
        plain: Callable[_Args, _Result],
        build: Callable[[], Callable[_Args, _Result]],
        *,
        compile_seconds: float,
        name: str = "",
    ) -> None:
        self._name = name or f"{plain.__module__}.{plain.__name__}"
        self._plain, self._build, self._compile_seconds = plain, build, compile_seconds
        self._compiled: Callable[_Args, _Result] | None = None
        self._failed = False
        self._measured = self._expected = 0.0
        self._earlier: float | None = None

    def __call__(self, *args: _Args.args, **kwargs: _Args.kwargs) -> _Result:
        if compiled := self._choose():
            try:
                return compiled(*args, **kwargs)
            except (ArithmeticError, MemoryError):  # the work failed, and may be half done
                raise
            except Exception as error:  # Numba compiles at the first call, before any work
                self._give_up(error)
        began = time.thread_time()
        result = self._plain(*args, **kwargs)
        self._measured += time.thread_time() - began
        return result

    def expect(self, seconds: float) -> bool:
        """Announce work that would take the plain path ``seconds``; say if it will be compiled.

        Calls are timed anyway. This lets one long call be compiled from its start.
        """
        self._expected += seconds
        return self._choose() is not None

    def _choose(self) -> Callable[_Args, _Result] | None:
        setting = _current_mode()
        if setting == "never" or self._failed:
            return None
        if self._compiled is None and (setting == "always" or self._pays()):
            with _building:
                try:
                    self._compiled = self._compiled or self._build()
                except Exception as error:
                    self._give_up(error)
        return self._compiled

    def _give_up(self, error: Exception) -> None:
        if _current_mode() == "always":
            raise error
        if not self._failed:
            self._failed = True
            reason = f"{type(error).__name__}: {error}".splitlines()[0]
            logging.getLogger(__name__).warning(
                "Numba failed (%s), so a slower path gives the same answers", reason
            )

    @property
    def _spent(self) -> float:
        return max(self._measured, self._expected)

    def _pays(self) -> bool:
        if self._spent < (_LOAD_SECONDS if "numba" in sys.modules else _START_SECONDS):
            return False
        if self._earlier is None:
            self._earlier = 0.0
            with suppress(OSError, RuntimeError, ValueError):
                self._earlier = float(self._record().read_text())
            atexit.register(self._save)
        return self._earlier + self._spent >= self._compile_seconds

    def _save(self) -> None:
        if self._earlier is not None and self._earlier < self._compile_seconds:
            with suppress(OSError, RuntimeError):  # the second, if the user has no home
                self._record().parent.mkdir(parents=True, exist_ok=True)
                self._record().write_text(f"{self._earlier + self._spent:.3f}")

    def _record(self) -> Path:
        """The file of seconds spent by earlier processes. It lives and dies with Numba's cache."""
        folder = Path(inspect.getfile(inspect.unwrap(self._plain))).with_name("__pycache__")
        if chosen := os.environ.get("NUMBA_CACHE_DIR"):
            folder = Path(chosen)
        elif not os.access(folder if folder.exists() else folder.parent, os.W_OK):
            folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "numba")
        return folder / f"{self._name}.seconds"


def compiled(
    *, compile_seconds: float, plain: Callable[..., Any] | None = None, **options: Any
) -> Callable[[Callable[_Args, _Result]], Accelerated[_Args, _Result]]:
    """Decorate a loop that Python calls, without importing Numba.

    Args:
        compile_seconds: About how long compiling takes with nothing cached.
        plain: A function with the same arguments and answers, usually in whole-array operations.
            By default the interpreter runs the loop itself, with overflow as silent as in Numba.
        **options: For ``numba.njit``. Caching and releasing the interpreter's lock are implied.
    """

    def decorate(loop: Callable[_Args, _Result]) -> Accelerated[_Args, _Result]:
        return Accelerated(
            plain or np.errstate(all="ignore")(loop),
            lambda: njit(loop, **options),
            compile_seconds=compile_seconds,
            name=f"{loop.__module__}.{loop.__name__}",
        )

    return decorate


def helper(
    plain: Callable[..., Any] | None = None, **options: Any
) -> Callable[[_Function], _Function]:
    """Decorate a function that compiled loops call.

    Python goes on calling the function itself, or ``plain`` in its place. So a loop that the
    interpreter runs can leave its inner loops to whole-array operations.
    """

    def decorate(function: _Function) -> _Function:
        _helpers.append((plain or function, function, options))
        return cast("_Function", plain or function)

    return decorate


@helper(plain=lambda array: memoryview(array), forceinline=True)
def scalars(array: Any) -> Any:
    """Return an array for a loop to index. The interpreter gets a view that is thrice as fast."""
    return array


@helper(plain=lambda values, value: bisect.bisect_right(values, value), forceinline=True)
def bisect_right(values: Any, value: float) -> int:
    """Return how many of the sorted `scalars` are at most ``value``."""
    return int(np.searchsorted(values, value, side="right"))


def njit(loop: _Function, **options: Any) -> _Function:
    """Hand a loop to Numba now, cached if there is anywhere to write. For use in a ``build``."""
    import numba
    from numba.extending import overload

    def register(called: object, function: object, own: dict[str, Any]) -> None:
        own = {"no_cpython_wrapper": True, **own}
        inline = own.pop("inline", "never")
        overload(called, own, strict=False, inline=inline)(lambda *args, **kwargs: function)

    if numba.config.DISABLE_JIT:
        raise RuntimeError("its configuration disables compiling")
    while _helpers:
        register(*_helpers.pop())
    try:
        loop.__qualname__ = f"{loop.__name__}_{_fingerprint(loop):08x}"
        return numba.njit(loop, nogil=True, cache=True, **options)
    except (OSError, RuntimeError):  # there is no source to read, or nowhere to write
        return numba.njit(loop, nogil=True, **options)


def _fingerprint(loop: Callable[..., Any]) -> int:
    """A checksum of a loop's module and the neighbours it draws on, for its name in the cache.

    Numba watches only the loop's own file, and so would run stale code after an upgrade.
    """
    package = loop.__module__.rpartition(".")[0] + "."
    used = {str(getattr(value, "__module__", "")) for value in [loop, *loop.__globals__.values()]}
    modules = (sys.modules[name] for name in sorted(used) if name.startswith(package))
    return zlib.crc32("".join(map(inspect.getsource, modules)).encode())


@contextmanager
def mode(setting: Mode) -> Iterator[None]:
    """Choose the path of every accelerated function, in all threads, within a ``with`` block."""
    checks.one_of("setting", setting, get_args(Mode))
    _modes.append(setting)
    try:
        yield
    finally:
        _modes.pop()


def _current_mode() -> str:
    if os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0"):
        return "never"
    setting = _modes[-1] if _modes else os.environ.get("QUEUELTI_JIT") or "auto"
    checks.one_of("QUEUELTI_JIT", setting, ("auto", "never", "always"))
    return setting
