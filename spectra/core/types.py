"""Type aliases."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

FloatArray: TypeAlias = NDArray[np.float64]
ComplexArray: TypeAlias = NDArray[np.complex128]
IntArray: TypeAlias = NDArray[np.int64]
BoolArray: TypeAlias = NDArray[np.bool_]

Duration: TypeAlias = float | str | timedelta | np.timedelta64
"""A number in the caller's unit of time, or a length such as ``"5min"``, which means seconds."""

Instant: TypeAlias = Duration | datetime | np.datetime64
"""A time. Dates become seconds since the Unix epoch."""

Times: TypeAlias = ArrayLike | Instant | Sequence[Instant]

Seed: TypeAlias = int | np.random.Generator | None
