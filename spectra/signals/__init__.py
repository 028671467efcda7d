"""Rates as functions of time. They add, scale, multiply and shift."""

from spectra.signals.algebra import as_signal as as_signal
from spectra.signals.base import Signal as Signal
from spectra.signals.base import SignalLike as SignalLike
from spectra.signals.fourier import FourierSeries as FourierSeries
from spectra.signals.fourier import Sinusoid as Sinusoid
from spectra.signals.function import Function as Function
from spectra.signals.piecewise import Piecewise as Piecewise
from spectra.signals.piecewise import Spike as Spike
from spectra.signals.piecewise import Step as Step
from spectra.signals.polynomial import Constant as Constant
from spectra.signals.polynomial import Polynomial as Polynomial
from spectra.signals.trace import Trace as Trace
