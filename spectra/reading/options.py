"""The choices that `read` offers, checked once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo
from typing import Any, Literal, TypeAlias, get_args

from spectra.core.types import Instant
from spectra.core.units import SECONDS_PER_UNIT
from spectra.reading.notes import ReadError, listing, quote

Column: TypeAlias = str | int
"""A column's name, or its position counted from 1."""

Where: TypeAlias = str | Sequence[str] | Mapping[str, object]
Kind: TypeAlias = Literal["events", "arrivals", "counts"]
DateOrder: TypeAlias = Literal["dmy", "mdy", "ymd", "swapped"]
Decimal: TypeAlias = Literal[".", ","]
MissingEnd: TypeAlias = Literal["skip", "censor"]
Fill: TypeAlias = Literal["zero", "interpolate", "typical"]
Duplicates: TypeAlias = Literal["sum", "first", "last"]

_EVENT_ROLES = "end", "service_start", "wait", "abandoned", "id", "weight"

_CHOICES = {
    "kind": (None, *get_args(Kind)),
    "date_order": (None, *get_args(DateOrder)),
    "decimal": (None, *get_args(Decimal)),
    "missing_end": get_args(MissingEnd),
    "fill": get_args(Fill),
    "duplicates": (None, *get_args(Duplicates)),
}
_EXCLUSIVE = ("service_start", "wait"), ("count", "rate")


@dataclass(frozen=True, kw_only=True)
class Options:
    """The arguments of `read`, which documents them."""

    time: Column | Sequence[Column] | None = None
    end: Column | Sequence[Column] | None = None
    duration: Column | Sequence[Column] | None = None
    service_start: Column | Sequence[Column] | None = None
    wait: Column | Sequence[Column] | None = None
    abandoned: Where | None = None
    id: Column | Sequence[Column] | None = None
    weight: Column | None = None
    since: Instant | None = None
    until: Instant | None = None
    count: Column | None = None
    rate: Column | None = None
    occupancy: Column | None = None
    group: Column | None = None
    where: Where | None = None
    kind: Kind | None = None
    timezone: tzinfo | None = None
    date_order: DateOrder | None = None
    time_unit: str | None = None
    duration_unit: str | None = None
    rate_unit: str | None = None
    missing_end: MissingEnd = "skip"
    keep_strays: bool = False
    interval: float | None = None
    fill: Fill = "zero"
    duplicates: Duplicates | None = None
    cumulative: bool | None = None
    separator: str | None = None
    decimal: Decimal | None = None
    encoding: str | None = None
    header: int | None = None
    sheet: str | Sequence[str] | None = None
    exact_rows: int = 20_000_000

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) not in choices:
                raise ReadError(
                    f"`{name}={quote(value)}` is unknown; "
                    f"choose {listing(filter(None, choices), 'or')}"
                )
        for name, extra in ("time_unit", ["serial"]), ("duration_unit", []), ("rate_unit", []):
            if (value := getattr(self, name)) not in (None, *extra, *SECONDS_PER_UNIT):
                units = listing(["ns", "us", "ms", "s", "min", "h", "d", *extra], "or")
                raise ReadError(f"`{name}={quote(value)}` is unknown; choose {units}")
        for one, other in _EXCLUSIVE:
            if getattr(self, one) is not None and getattr(self, other) is not None:
                raise ReadError(f"`{one}=` and `{other}=` cannot be used together; give one")
        if None not in (self.time, self.end, self.duration):
            raise ReadError("`end=` and `duration=` cannot both be used with `time=`; give two")
        if self.names_events and self.names_counts:
            role = next((name for name in _EVENT_ROLES if getattr(self, name) is not None), "kind")
            raise ReadError(f"`{role}=` is for a row per arrival, and cannot be used with counts")

    @property
    def names_counts(self) -> bool:
        """Whether an option was given that only a table of counts can use."""
        given = self.count, self.rate, self.occupancy, self.rate_unit, self.interval
        return self.kind == "counts" or bool(self.cumulative) or any(v is not None for v in given)

    @property
    def names_events(self) -> bool:
        given = (getattr(self, role) for role in _EVENT_ROLES)
        return self.kind in ("events", "arrivals") or any(value is not None for value in given)

    @property
    def has_queue(self) -> bool:
        return any(value is not None for value in (self.service_start, self.wait, self.abandoned))

    @property
    def has_window(self) -> bool:
        return self.since is not None or self.until is not None

    def with_defaults(self, **defaults: Any) -> "Options":
        """Return these options, with some values for those that were not given."""
        return replace(self, **{k: v for k, v in defaults.items() if getattr(self, k) is None})
