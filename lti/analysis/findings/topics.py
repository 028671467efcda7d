"""An analysis in plain sentences, by topic. A bad fit is the first thing said."""

from typing import TYPE_CHECKING, NamedTuple

from lti.analysis.findings import of_log, of_model
from lti.analysis.findings.words import Nouns

if TYPE_CHECKING:
    from lti.analysis.result import Analysis


class Finding(NamedTuple):
    """A sentence or two on one topic."""

    topic: str
    text: str

    @property
    def alarm(self) -> bool:
        """Whether a reader must not miss it."""
        return self.topic == "Caution"


def findings(analysis: "Analysis", nouns: Nouns) -> list[Finding]:
    """Return what there is to say, most important first."""
    topics = [
        ("Caution", of_model.misfit(analysis)),
        ("Caution", of_model.rounding(analysis)),
        ("Arrivals", of_log.arrivals(analysis, nouns)),
        ("Waits", of_log.waits(analysis)),
        ("Stays", of_log.stays(analysis)),
        ("Peak", of_model.peaks(analysis, nouns)),
        ("Busiest", of_log.busiest(analysis)),
        ("Calendar", of_log.trend(analysis)),
        ("Outlook", of_model.outlook(analysis, nouns)),
        ("Response", of_model.response(analysis)),
        ("Pattern", of_log.pattern(analysis)),
        ("Accuracy", of_model.accuracy(analysis)),
        ("Forecast", of_model.forecast_record(analysis)),
        ("Start", of_model.warm_up(analysis, nouns)),
    ]
    return [Finding(topic, text) for topic, sentences in topics if (text := " ".join(sentences))]
