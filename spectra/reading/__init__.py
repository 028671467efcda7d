"""Logs and tables, as people save them, to recordings.

One pipeline serves every source and size. A source (`sources`) gives batches of cells; a sample
settles which columns to take (`columns`); each batch is parsed (`cells`) and reduced to a summary;
and the merged summaries become a `Recording`.
"""

from spectra.reading.api import read as read
from spectra.reading.notes import Note as Note
from spectra.reading.notes import ReadError as ReadError
from spectra.reading.notes import as_flags as as_flags
from spectra.reading.recording import Recording as Recording
