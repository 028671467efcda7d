"""``lti demo``: the whole analysis of the bundled log."""

from lti.analysis.findings.words import Nouns
from lti.cli.analyze import Out, run
from lti.cli.source import Source
from lti.cli.terminal import Json, note, say
from lti.data import sample_log

_TITLE = "Flights from New York, January 2013"


def demo(out: Out = None, json: Json = False) -> None:
    """Analyze a month of real flights from New York."""
    if not json:
        say(f"{_TITLE}: how many are in the air?", bold=True)
        say("Each take-off joins the queue and each landing leaves it. Data: nycflights13 (CC0).\n")
    run(Source((str(sample_log()),), {}), _TITLE, Nouns("flights", "aircraft"), out, json)
    if not (json or out):
        note("\nNext: `lti demo --out demo` for the pictures, then `lti analyze YOUR_FILE`.")
