"""The former home of `spectra.reading.names`."""

from spectra.reading.names import *  # noqa: F403
