"""Hand results to pandas, which is optional."""

from collections.abc import Mapping
from datetime import tzinfo
from typing import Any

import numpy as np
from numpy.typing import ArrayLike


def time_index(t: ArrayLike, timezone: tzinfo | None, name: str = "time") -> Any:
    """Return times as a pandas index: dates in the zone, or numbers if there is none."""
    pandas = _pandas()
    if timezone is None:
        return pandas.Index(np.ravel(t), dtype=float, name=name)
    microseconds = np.rint(np.ravel(t) * 1e6).astype("datetime64[us]")
    return pandas.DatetimeIndex(microseconds, name=name, tz="UTC").tz_convert(timezone)


def data_frame(
    columns: Mapping[str, Any], t: ArrayLike, timezone: tzinfo | None, *, index: str = "time"
) -> Any:
    """Return a pandas frame with a row for each time.

    A column with axes in front of time becomes one column for each series: ``mean_0``, ``mean_1``.
    A column that comes from `time_index` keeps its dates.
    """
    flat = {}
    for name, values in columns.items():
        if np.ndim(values) < 2:
            flat[name] = values
            continue
        array = np.asarray(values)
        flat |= {"_".join(map(str, (name, *at))): array[at] for at in np.ndindex(array.shape[:-1])}
    return _pandas().DataFrame(flat, index=time_index(t, timezone, index))


def _pandas() -> Any:
    try:
        import pandas
    except ImportError:
        raise ImportError("to_pandas() needs pandas; install it with: pip install pandas") from None
    return pandas
