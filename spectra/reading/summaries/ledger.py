"""The former home of `spectra.reading.skipped`."""

from spectra.reading.skipped import Origin as Origin
from spectra.reading.skipped import SkippedRows
from spectra.reading.skipped import describe as describe

Ledger = SkippedRows
