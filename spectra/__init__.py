"""Signals: rates as functions of time, the files they are read from, and their spectra."""

from spectra.core import AccuracyWarning
from spectra.estimates import (
    Cycle,
    MeasuredResponse,
    Overdispersion,
    Profile,
    Spectrogram,
    Spectrum,
    Trend,
    fit_profile,
    measure_response,
    overdispersion,
    periodogram,
    significant_periods,
    spectrogram,
    welch,
)
from spectra.reading import Note, ReadError, Recording, read
from spectra.signals import (
    Constant,
    FourierSeries,
    Function,
    Piecewise,
    Polynomial,
    Signal,
    Sinusoid,
    Spike,
    Step,
    Trace,
)

__version__ = "0.2.0"

__all__ = [
    "AccuracyWarning",
    "Constant",
    "Cycle",
    "FourierSeries",
    "Function",
    "MeasuredResponse",
    "Note",
    "Overdispersion",
    "Piecewise",
    "Polynomial",
    "Profile",
    "ReadError",
    "Recording",
    "Signal",
    "Sinusoid",
    "Spectrogram",
    "Spectrum",
    "Spike",
    "Step",
    "Trace",
    "Trend",
    "fit_profile",
    "measure_response",
    "overdispersion",
    "periodogram",
    "read",
    "significant_periods",
    "spectrogram",
    "welch",
]
