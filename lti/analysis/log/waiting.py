"""How long customers waited before service, and how many gave up."""

from dataclasses import dataclass

import numpy as np

from spectra.reading import Recording


@dataclass(frozen=True)
class Waiting:
    """What a log shows of its queue; None where it does not. The waits count each row once.

    Attributes:
        p_wait: The share who waited at all, of those whose wait is known.
        mean_wait, p95_wait: Seconds until service began or the customer gave up.
        abandoned: How many gave up. They are among the arrivals, but are never in service.
        p_abandon: Their share of all customers.
        mean_patience: How long a customer would wait, in seconds, if patience is exponential.
    """

    p_wait: float | None
    mean_wait: float | None
    p95_wait: float | None
    abandoned: float | None
    p_abandon: float | None
    mean_patience: float | None


def summarize_waiting(recording: Recording) -> Waiting | None:
    """Return the figures of the queue; None if the log shows neither waits nor who gave up."""
    waits, gave_up = recording.waits, recording.abandoned
    known = np.empty(0) if waits is None else waits[~np.isnan(waits)]
    if not known.size and gave_up is None:
        return None
    lost = None if gave_up is None else recording.total - recording.served.total
    return Waiting(
        p_wait=float(np.mean(known > 0)) if known.size else None,
        mean_wait=float(known.mean()) if known.size else None,
        p95_wait=float(np.quantile(known, 0.95)) if known.size else None,
        abandoned=lost,
        p_abandon=lost and lost / recording.total,
        mean_patience=recording.mean_patience,
    )
