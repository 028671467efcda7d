"""Types, argument checks and units of time, used by everything else."""

from spectra.core.checks import AccuracyWarning as AccuracyWarning
