"""Causal filters for non-negative series. Time is the last axis, and no output is negative."""

from spectra.engines.convolution import Taps as Taps
from spectra.engines.convolution import convolve as convolve
from spectra.engines.kernel import Kernel as Kernel
from spectra.engines.recursion import Recursion as Recursion
from spectra.engines.running_sum import RunningSum as RunningSum
