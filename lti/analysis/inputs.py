"""The files behind a source, which no output may replace."""

from spectra.reading.inputs import input_files as input_files
