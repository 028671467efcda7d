"""Logs and tables, as people save them, to recordings.

Reading runs one way, and each stage hands the next a plain value:

1. `sources` opens a file or a frame as a `Table` of cells.
2. `profiles` says what each column's values are, from a sample. `cells` parses them.
3. `interpretation` scores the ways to read that profile, and gives an `Interpretation`.
4. `rows` converts every batch by it, into customers or counts.
5. `recordings` makes the `Recording`.

`plan` runs the stages on the sample, and `pipeline` on the whole.
"""

from spectra.reading.api import read as read
from spectra.reading.notes import Note as Note
from spectra.reading.notes import ReadError as ReadError
from spectra.reading.notes import as_flags as as_flags
from spectra.reading.recordings.base import Recording as Recording
