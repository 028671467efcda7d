"""Tell a rate from a log, and check that each customer will have a stay."""

from datetime import tzinfo
from typing import Any, NamedTuple

import numpy as np

from lti.laws import LawLike
from spectra.core import checks
from spectra.core.types import FloatArray, Times
from spectra.core.units import as_times
from spectra.reading import Recording
from spectra.signals import Signal, as_signal


class Log(NamedTuple):
    """Sorted arrival times, with their stays if those are replayed too.

    ``usual`` leaves out the times that a recording found to be strays.
    """

    times: FloatArray
    stays: FloatArray | None
    usual: FloatArray


def as_source(
    arrivals: Any, law: LawLike | None, stays: Times | None, timezone: tzinfo | None
) -> Signal | Log:
    """Return the arrivals as a rate, or as a log whose dates with no offset are in ``timezone``."""
    if law is not None and stays is not None:
        raise ValueError("law and stays are both given; give only one of them")
    if isinstance(arrivals, Recording):
        times = _logged_times(arrivals)
        stays = _logged_stays(arrivals) if law is None and stays is None else stays
        log = _log(times, law, stays, arrivals.timezone)
        usual = (log.times >= arrivals.start) & (log.times <= arrivals.stop)
        return log._replace(usual=log.times[usual])
    if not callable(arrivals) and np.ndim(arrivals):
        return _log(arrivals, law, stays, timezone)
    if law is None:
        raise ValueError("law is needed when arrivals is a rate; try Exponential(mean)")
    return as_signal(arrivals, "arrivals")


def _log(times: Times, law: LawLike | None, stays: Times | None, timezone: tzinfo | None) -> Log:
    times = checks.vector("arrivals", as_times("arrivals", times, timezone), min_size=0)
    order = np.argsort(times, kind="stable")
    times = times[order]
    if law is not None:
        return Log(times, None, times)
    if stays is None:
        raise ValueError("these arrivals have no stays of their own; give a law, or stays=")
    lengths = checks.non_negative_array("stays", as_times("stays", stays))
    if lengths.shape != times.shape:
        raise ValueError(f"stays has shape {lengths.shape}, but there are {times.size} arrivals")
    return Log(times, lengths[order], times)


def _logged_times(recording: Recording) -> FloatArray:
    if recording.starts is None or not recording.exact:
        raise ValueError(
            f"arrivals={recording!r} does not hold every arrival's time, so it cannot be replayed; "
            "simulate its rate, recording.arrivals(dt), with a law"
        )
    return recording.starts


def _logged_stays(recording: Recording) -> FloatArray | None:
    if recording.censored is not None and recording.censored.any():
        checks.warn_inaccurate(
            f"{recording.censored.sum():,} stays had not ended when the log did; "
            "they are replayed as if they ended then"
        )
    return recording.durations
