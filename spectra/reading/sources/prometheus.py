"""The saved answer to a Prometheus range query."""

import re
from dataclasses import replace
from typing import Any

import polars as pl

from spectra.reading.notes import Note, ReadError, listing, quote
from spectra.reading.options import Options
from spectra.reading.sources.frames import InMemory
from spectra.reading.sources.table import distinct_names


class RangeQuery(InMemory):
    """A row for each sample, with its "time", its "value", its "series" and each of its labels."""

    stamps_close = True

    def __init__(self, document: dict[str, Any], name: str) -> None:
        data = document.get("data", document)
        if not isinstance(data, dict) or data.get("resultType") != "matrix":
            reason = quote(document.get("error", "it has a single instant"))
            raise ReadError(f"{quote(name)} is not the result of a range query: {reason}")
        try:
            labels = [dict(sorted(series.get("metric", {}).items())) for series in data["result"]]
            names = distinct_names(",".join(map("=".join, own.items())) for own in labels)
            frames = list(map(_samples, data["result"], labels, names))
        except (KeyError, TypeError, ValueError, AttributeError, pl.exceptions.PolarsError):
            raise ReadError(f"{quote(name)} has a series with no [time, value] pairs") from None
        super().__init__(pl.concat(frames, how="diagonal") if frames else pl.DataFrame(), name)
        self.decimal = "."
        self._metrics = sorted({own.get("__name__", "") for own in labels})
        for warning in document.get("warnings") or []:
            self._tell("warning", f"The server warned that the data may be incomplete: {warning}")
        for remark in document.get("infos") or []:
            self._tell("inferred", f"The server remarked: {remark}")
        if document.get("isPartial"):
            self._tell("warning", "The server marked its answer as partial.")

    @staticmethod
    def matches(document: Any) -> bool:
        if not isinstance(document, dict):
            return False
        data = document.get("data", document)
        return "errorType" in document or (isinstance(data, dict) and "resultType" in data)

    def complete(self, options: Options) -> Options:
        """The answer does not repeat the query, so go by the metric's name and by its values."""
        options = replace(options, time=options.time or "time", time_unit=options.time_unit or "s")
        if len(self._metrics) > 1 and "__name__" not in f"{options.where}{options.group}":
            self._tell(
                "warning",
                f"The metrics {listing(self._metrics)} are added up; "
                f"`where='__name__={self._metrics[0]}'` keeps one.",
            )
        metric = self._metrics[0]
        is_counter = re.search(r"^[^:]*_(total|count)$", metric) and options.rate is None
        if is_counter and options.cumulative is None and options.rate_unit is None:
            self._tell("inferred", f"{quote(metric)} is a counter, so its increases are counted.")
            return replace(options, count="value", cumulative=True)
        if options.count is not None or options.cumulative:
            return replace(options, count=options.count or "value")
        if options.rate is None and options.rate_unit is None:
            values = self._frame["value"].cast(pl.Float64, strict=False).drop_nans()
            if "rate" not in metric and (values == values.round()).all():
                raise ReadError(
                    f"{quote(self.name)} does not say what its whole numbers are; give "
                    "`rate='value'` for a rate per second, `count='value'` for arrivals in each "
                    "step, or `cumulative=True` for a counter"
                )
            self._tell(
                "warning",
                "The values are taken as rates per second, as rate() gives them; "
                "for increase() over one step, give `count='value'`.",
            )
        return replace(options, rate=options.rate or "value", rate_unit=options.rate_unit or "s")

    def _tell(self, kind: Any, text: str) -> None:
        self.notes += (Note(kind, "prometheus", text, file=self.name),)


def _samples(series: dict[str, Any], labels: dict[str, str], name: str) -> pl.DataFrame:
    samples = pl.DataFrame(series["values"], {"time": pl.String, "value": pl.String}, orient="row")
    extra = {key: value for key, value in labels.items() if key not in samples} | {"series": name}
    return samples.with_columns(pl.lit(value).alias(key) for key, value in extra.items())
