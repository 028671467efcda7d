"""A filter that takes counts as they come, in constant memory."""

import copy
import math
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from lti.laws import Law
from lti.queues.infinite_server.discretize import phase_recursion, taps
from lti.queues.infinite_server.exponential_tail import fit_exponential_tail
from lti.queues.infinite_server.stream_state import StreamState, read_state, write_state
from spectra.core import checks
from spectra.core.types import FloatArray
from spectra.engines import Taps

_HORIZON = 1 << 40
"""The bins over which a heavy tail is followed: 35 years of milliseconds."""

_SHORT, _MAX_TAPS, _MAX_PHASES = 1 << 12, 1 << 24, 64


class Stream:
    """The mean occupancy at the right edge of each bin, a chunk at a time.

    Make one with `InfiniteServer.stream` or `Stream.load`. Unlike the models, it changes as it is
    used, so each thread needs its own.

    Examples:
        >>> stream = lti.InfiniteServer(lti.Deterministic("2min")).stream("1min")
        >>> stream.update([5, 7, 1])
        array([ 5., 12.,  8.])
        >>> stream
        <Stream: 3 bins of 60, occupancy 8>
    """

    def __init__(self, state: StreamState) -> None:
        self._state = state
        self._head = Taps(state.taps) if state.taps.size else None

    @staticmethod
    def from_law(law: Law, dt: float, start: float) -> "Stream":
        """Return an empty stream: recent counts meet exact taps, and older ones a recursion."""
        count, tail = law.truncation_point(1e-16) / dt + 1, None
        if (phases := law.phases) and phases.alpha.size <= _MAX_PHASES:
            count, tail = 0, phase_recursion(phases, dt, average=False)
        elif count > _SHORT and (fit := fit_exponential_tail(law, dt, _HORIZON, average=False)):
            count, tail = fit
        elif count > _MAX_TAPS:
            raise ValueError(
                f"dt={dt:g} is too fine for {law}: the stream would have to remember {count:.3g} "
                f"bins, above the limit of {_MAX_TAPS:,}; use wider bins"
            )
        head = taps(law, dt, math.ceil(count)) if count else np.empty(0)
        modes = np.zeros(tail.b.size if tail else 0)
        return Stream(StreamState(dt, start, 0, 0.0, head, np.zeros(head.size), tail, modes))

    @staticmethod
    def load(path: str | PathLike[str]) -> "Stream":
        """Restore a stream that `save` wrote, in this release or an earlier one.

        Args:
            path: The file. It holds the filter too, so no law is needed.

        Returns:
            The stream, ready for the count after the last that it took.

        Examples:
            >>> stream = lti.InfiniteServer(lti.Deterministic(2)).stream(1)
            >>> _ = stream.update(5)
            >>> stream.save("state.json")
            >>> float(lti.Stream.load("state.json").update(7))
            12.0
        """
        return Stream(read_state(Path(path)))

    def save(self, path: str | PathLike[str]) -> None:
        """Write the filter and its state as JSON, for `load`.

        The file is one object. ``format`` is ``"queuelti-stream"`` and ``version`` is 1. ``dt``,
        ``start``, ``bins`` and ``occupancy`` say where the stream is. ``taps`` weigh the newest
        rates (count / ``dt``), newest first, and ``recent`` holds as many, oldest first. ``tail``
        is null, or has ``A``, ``b``, ``c`` and ``d``, where a flat ``A`` is a diagonal matrix.
        ``modes`` is its state z. Each new rate pushes the oldest, u, out of ``recent``. The tail
        then adds ``c z + d u`` to the answer, and z becomes ``A z + b u``.

        Args:
            path: The file, which is replaced whole or not at all.

        Examples:
            >>> lti.InfiniteServer(lti.Exponential(2)).stream(1).save("state.json")
        """
        write_state(self._state, Path(path))

    def __repr__(self) -> str:
        return f"<Stream: {self.bins:,} bins of {self.dt:g}, occupancy {self.occupancy:g}>"

    @property
    def dt(self) -> float:
        """The width of a bin."""
        return self._state.dt

    @property
    def bins(self) -> int:
        """The number of bins taken so far."""
        return self._state.bins

    @property
    def time(self) -> float:
        """The right edge of the last bin taken."""
        return self._state.start + self.bins * self.dt

    @property
    def occupancy(self) -> float:
        """The mean number present at `time`."""
        return self._state.occupancy

    def update(self, counts: ArrayLike) -> FloatArray:
        """Take the next count, or the next few, and return the occupancy after each.

        Args:
            counts: The arrivals in one bin, or in each of several. A chunk with a bad count is
                refused whole, and leaves the stream as it was.

        Returns:
            The mean number present at each bin's right edge, with the shape of ``counts``.

        Examples:
            >>> lti.InfiniteServer(lti.Deterministic(1.5)).stream(1).update([4, 0, 0])
            array([4., 2., 0.])
        """
        given, state = checks.non_negative_array("counts", counts), self._state
        rate = checks.vector("counts", np.atleast_1d(given), min_size=0) / state.dt
        if not rate.size:
            return rate
        window = np.concatenate([state.recent, rate])
        out, modes = np.zeros(rate.size), state.modes
        if self._head is not None and rate.size <= 64:
            out += np.convolve(window[1:], state.taps, mode="valid")
        elif self._head is not None:
            out += self._head.apply(window)[state.recent.size :]
        if state.tail is not None:
            older, modes = state.tail.apply(window[: rate.size], state=modes)
            out += np.maximum(older, 0)
        self._state = state._replace(
            bins=state.bins + rate.size,
            occupancy=float(out[-1]),
            recent=window[rate.size :].copy(),
            modes=modes,
        )
        return out.reshape(given.shape)[()]

    def project(self, bins: int, counts: ArrayLike = 0.0) -> FloatArray:
        """Return the occupancy over the next ``bins``, and leave the stream as it is.

        Args:
            bins: How many bins to look ahead.
            counts: The arrivals expected in every bin, or in each. By default nobody else comes.

        Returns:
            The mean number present at each bin's right edge, shape (bins,).

        Examples:
            >>> lti.InfiniteServer(lti.Deterministic(2)).stream(1).project(3, counts=10)
            array([10., 20., 20.])
        """
        bins, expected = checks.whole("bins", bins), checks.float_array("counts", counts)
        if expected.shape not in ((), (bins,)):
            raise ValueError(f"counts has shape {expected.shape}; give one number, or {bins}")
        return copy.copy(self).update(np.broadcast_to(expected, bins))
