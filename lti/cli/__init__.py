"""The command line. Each command has a module, and they share these:

- `source`: FILE and the options of `spectra.read`.
- `service`: ``--service`` and lengths of time.
- `terminal`: results, JSON, notes and progress.
- `errors`: bad input as one message and exit status 2.
- `lti.report.output`: CSV and PNG files, written atomically and never over an input.

Commands import Matplotlib, Polars and the like inside their bodies, so that ``--help`` is quick.
"""

from lti.cli.app import main as main
