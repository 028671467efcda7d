"""What the exports of well-known programs do not say about themselves, such as their units."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from spectra.reading import names
from spectra.reading.cells.text import matches
from spectra.reading.profiles.table import TableProfile

_ROLES = "time", "service_start", "end", "duration", "count", "rate", "id"


@dataclass(frozen=True)
class Export:
    """A program's table, known by a ``signature`` such as "a b=x|y".

    Each word of that names a column, and may give a pattern that some of its cells match.
    ``options`` are as in `read`, and ``units`` are those of columns of bare numbers.
    """

    program: str
    signature: str
    options: Mapping[str, object] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)


# fmt: off
EXPORTS = (
    Export("JMeter, with transactions",
           r"timeStamp elapsed label responseMessage=Number\sof\ssamples\sin\stransaction.*",
           {"time": "timeStamp", "duration": "elapsed",
            "where": "responseMessage!~^Number of samples in transaction"}, {"elapsed": "ms"}),
    Export("JMeter", "timeStamp elapsed label", {"time": "timeStamp", "duration": "elapsed"},
           {"elapsed": "ms", "Latency": "ms", "Connect": "ms"}),
    Export("JMeter", r"1=\d{13} 2=\d+ 6=.+\s\d+-\d+ 8=true|false", {"time": 1, "duration": 2},
           {"2": "ms"}),
    Export("Locust", "Timestamp UserCount TotalRequestCount",
           {"time": "Timestamp", "count": "Total Request Count", "cumulative": True},
           {"Total Average Response Time": "ms"}),
    Export("k6", "metric_name=http_req_duration timestamp metric_value",
           {"end": "timestamp", "duration": "metric_value",
            "where": "metric_name=http_req_duration"}, {"metric_value": "ms"}),
    Export("k6", "metric=http_req_duration type=Point data.time data.value",
           {"end": "data.time", "duration": "data.value",
            "where": ["type=Point", "metric=http_req_duration"]}, {"data.value": "ms"}),
    Export("Gatling", r"1=REQUEST 4=\d{13} 5=\d{13} 6=OK|KO",
           {"time": 4, "end": 5, "where": "1=REQUEST"}),
    Export("Gatling", r"1=REQUEST 5=\d{13} 6=\d{13} 7=OK|KO",
           {"time": 5, "end": 6, "where": "1=REQUEST"}),
    Export("hey", "response-time DNS+dialup offset",
           {"time": "offset", "duration": "response-time"},
           {"offset": "s", "response-time": "s"}),
    Export("Vegeta", "attack seq timestamp latency", units={"latency": "ns"}),
    Export("Asterisk's queue log", "5=ENTERQUEUE", {"time": 1, "id": 2}),
    Export("Asterisk's call records", "15=ANSWERED 16=DOCUMENTATION|BILLING|DEFAULT",
           {"time": 10, "service_start": 11, "end": 12}),
    Export("Asterisk's call records", "calldate duration billsec",
           {"time": "calldate", "wait": "duration-billsec", "duration": "billsec"},
           {"duration": "s"}),
    Export("Asterisk's call records", "billsec duration", units={"duration": "s"}),
    Export("a Prometheus histogram", r"le=\+Inf value", {"where": "le=+Inf"}),
    Export("Jenkins", "number result timestamp duration", units={"duration": "ms"}),
    Export("Slurm", "JobID ElapsedRaw", units={"ElapsedRaw": "s"}),
    Export("Zipkin", "traceId timestamp duration", units={"duration": "us"}),
    Export("Jaeger", "traceID spanID startTime duration", units={"duration": "us"}),
    Export("a browser's HTTP archive", "startedDateTime time",
           {"time": "startedDateTime", "duration": "time"}, {"time": "ms"}),
    Export("CloudFront", "x-edge-location date time time-taken",
           {"end": "date+time", "duration": "time-taken"}, {"time-taken": "s"}),
    Export("IIS", "cs-uri-stem date time time-taken",
           {"end": "date+time", "duration": "time-taken"}, {"time-taken": "ms"}),
    Export("IIS", "cs-uri-stem date-time time-taken",
           {"end": "date-time", "duration": "time-taken"}, {"time-taken": "ms"}),
    *(Export("nginx", f"{time} request_time", {"end": time, "duration": "request_time"},
             {"request_time": "s", "upstream_response_time": "s"})
      for time in ("msec", "time_iso8601", "time_local")),
    Export("nginx", "remote_addr request_time", units={"request_time": "s"}),
    Export("Envoy", "start_time duration response_flags", units={"duration": "ms"}),
    Export("Traefik", "StartUTC Duration", {"time": "StartUTC", "duration": "Duration"},
           {"Duration": "ns"}),
    Export("Caddy", r"ts duration logger=http\.log\.access.*",
           {"end": "ts", "duration": "duration"}, {"duration": "s"}),
    Export("Squid", r"1=\d{10}\.\d{3} 4=TCP_\w+/\d{3}", {"end": 1, "duration": 2}, {"2": "ms"}),
    Export("an AWS load balancer", r"1=https?|h2|grpcs|wss? 3=app/.+ 22=\d{4}-.+Z",
           {"time": 22, "end": 2}),
    Export("an AWS load balancer", r"1=\d{4}-.+Z 3=[\d.]+:\d+ 4=[\d.]+:\d+ 6=\d+\.\d{6} 8=\d{3}",
           {"time": 1, "duration": 6}, {"6": "s"}),
)
# fmt: on


def find_export(profile: TableProfile) -> Export | None:
    """Return the first export whose signature a table has."""

    def has(word: str) -> bool:
        column, _, pattern = word.partition("=")
        name = names.lookup(column, profile.sample.columns)
        return name is not None and bool(not pattern or matches(profile[name].text, pattern).any())

    return next((e for e in EXPORTS if all(map(has, e.signature.split()))), None)


def with_export(profile: TableProfile, export: Export) -> TableProfile:
    """Add an export's units, and its options too unless the caller's own depart from them."""
    columns, options = profile.sample.columns, profile.options
    units = {names.lookup(column, columns) or "": unit for column, unit in export.units.items()}
    usual = replace(profile, options=type(options)(**export.options))  # type: ignore[arg-type]
    agrees = options.kind is None and all(profile.given(r) in ((), usual.given(r)) for r in _ROLES)
    agrees |= not set(_ROLES) & set(export.options)
    filtered = re.findall(r"(\w+)[=!]", str(export.options.get("where", "")))
    if agrees and not any(
        re.search(rf"\b{n}\b", f"{options.where} {options.group}") for n in filtered
    ):
        options = options.with_defaults(**{k: v for k, v in export.options.items() if k != "where"})
        return replace(profile, options=options, units=units, implied=usual.options.where)
    return replace(profile, units=units)
