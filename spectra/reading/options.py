"""The choices that `read` offers, checked once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from typing import Literal, TypeAlias, get_args

from spectra.core.units import SECONDS_PER_UNIT, as_timezone
from spectra.reading.notes import ReadError, listing, quote

Column: TypeAlias = str | int
"""A column's name, or its position counted from 1."""

Where: TypeAlias = str | Sequence[str] | Mapping[str, object]
Kind: TypeAlias = Literal["events", "arrivals", "counts"]
DateOrder: TypeAlias = Literal["dmy", "mdy", "ymd"]
Decimal: TypeAlias = Literal[".", ","]
MissingEnd: TypeAlias = Literal["skip", "censor"]
Fill: TypeAlias = Literal["zero", "interpolate", "typical"]
Duplicates: TypeAlias = Literal["sum", "first", "last"]

_CHOICES = {
    "kind": (None, *get_args(Kind)),
    "date_order": (None, *get_args(DateOrder)),
    "decimal": (None, *get_args(Decimal)),
    "missing_end": get_args(MissingEnd),
    "fill": get_args(Fill),
    "duplicates": (None, *get_args(Duplicates)),
}


@dataclass(frozen=True, kw_only=True)
class Options:
    """The arguments of `read`, which documents them."""

    time: Column | Sequence[Column] | None
    end: Column | Sequence[Column] | None
    duration: Column | Sequence[Column] | None
    count: Column | None
    rate: Column | None
    occupancy: Column | None
    group: Column | None
    where: Where | None
    kind: Kind | None
    timezone: tzinfo | None
    date_order: DateOrder | None
    time_unit: str | None
    duration_unit: str | None
    rate_unit: str | None
    missing_end: MissingEnd
    keep_strays: bool
    interval: float | None
    fill: Fill
    duplicates: Duplicates | None
    cumulative: bool | None
    separator: str | None
    decimal: Decimal | None
    encoding: str | None
    header: int | None
    sheet: str | Sequence[str] | None
    exact_rows: int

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
        for one, other in ("count", "rate"), ("end", "count"), ("end", "rate"):
            if getattr(self, one) is not None and getattr(self, other) is not None:
                raise ReadError(f"`{one}=` and `{other}=` cannot be used together; give one")
        if None not in (self.time, self.end, self.duration):
            raise ReadError("`end=` and `duration=` cannot both be used with `time=`; give two")
        if self.timezone and self.timezone.utcoffset(None) is None:
            # Whole columns are placed in a zone by its name.
            as_timezone(str(self.timezone))
        if self.kind in ("events", "arrivals") and self.names_counts:
            raise ReadError(f"`kind={self.kind!r}` has a row per arrival, so it takes no counts")

    @property
    def names_counts(self) -> bool:
        """Whether an option was given that only a table of counts can use."""
        given = self.count, self.rate, self.occupancy, self.rate_unit, self.interval
        return any(value is not None for value in given)
