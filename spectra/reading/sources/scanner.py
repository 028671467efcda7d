"""The fast path: ISO stamps and plain numbers straight from the bytes of a well-formed block.

The scanner accepts a narrow grammar and gives up on the whole block at the first byte outside it.
The general splitters then take that block, so the answer is the same either way.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numba
import numpy as np
import polars as pl

from spectra.reading.cells.instants import Stamps
from spectra.reading.sources.table import Batch

_SKIP, _STAMP, _NUMBER = 0, 1, 2
_LF, _CR, _SPACE, _QUOTE, _PLUS, _MINUS, _POINT, _ZERO, _COLON, _T, _Z, _E = b'\n\r "+-.0:TZe'
_COMMENTS = tuple(b"#/%`")
_GIVE_UP, _NO_OFFSET, _NO_SUCH_DAY = -1, 1 << 14, 1 << 40
_MONTHS = np.arange("1900-01", "2200-02", dtype="M8[M]").astype("M8[D]").astype(np.int64)
"""The first day of each month from 1900 to 2199, in days since the epoch."""

_TENS = np.array([float(10**power) for power in range(40)])

_inline = numba.njit(forceinline=True, error_model="numpy")


def scan(
    block: bytes, separator: str, names: Sequence[str], plain: Mapping[str, str]
) -> Batch | None:
    """Return the parsed columns of a block of whole lines, or None if it is not plain enough."""
    text = np.frombuffer(block if block.endswith(b"\n") else block + b"\n", dtype=np.uint8)
    forms = np.array(
        [{"stamp": _STAMP, "number": _NUMBER}.get(plain.get(n, ""), _SKIP) for n in names]
    )
    used = [name for name in names if name in plain]
    rows = _count_lines(text)
    values = np.empty((len(used), rows))
    minutes = np.zeros((len(used), rows), dtype=np.int16)
    offsets = np.zeros(len(used), dtype=np.int64)
    if not _scan(text, ord(separator), forms, values, minutes, offsets):
        return None
    batch = Batch(pl.DataFrame(), rows)
    numbers = []
    for slot, name in enumerate(used):
        if plain[name] == "number":
            numbers.append(pl.Series(name, values[slot]))
        elif not offsets[slot]:
            batch.stamps[name] = Stamps(values[slot])
        elif offsets[slot] == np.count_nonzero(~np.isnan(values[slot])):
            is_fixed = minutes[slot].min() == minutes[slot].max()
            offset = 60.0 * (minutes[slot, 0] if is_fixed else minutes[slot])
            batch.stamps[name] = Stamps(values[slot], offset)
        else:
            return None
    batch.cells = pl.DataFrame(numbers)
    return batch


@numba.njit(nogil=True, cache=True)
def _count_lines(text: Any) -> int:
    lines = 0
    for i in range(text.size):
        lines += text[i] == _LF
    return lines


@numba.njit(nogil=True, cache=True)
def _scan(text: Any, separator: int, forms: Any, values: Any, minutes: Any, offsets: Any) -> bool:
    """Fill a row of ``values`` for each column in use. Every reader stops at the last line feed."""
    at = 0
    for row in range(values.shape[1]):
        if _byte(text, at) in _COMMENTS:
            return False
        slot = filled = 0
        for column in range(forms.size):
            quoted = _byte(text, at) == _QUOTE
            at += quoted
            if forms[column] == _SKIP:
                at = _skip(text, at, separator, quoted)
            else:
                at, value, offset = _value(text, at, forms[column])
                if offset != _NO_OFFSET:
                    minutes[slot, row] = offset
                    offsets[slot] += 1
                values[slot, row] = value
                filled += not np.isnan(value)
                slot += 1
            if at == _GIVE_UP or (quoted and _byte(text, at) != _QUOTE):
                return False
            at += quoted
            is_last = column == forms.size - 1
            at += is_last and _byte(text, at) == _CR
            if _byte(text, at) != (_LF if is_last else separator):
                return False
            at += 1
        if not filled:
            return False
    return True


@_inline
def _value(text: Any, at: int, form: int) -> tuple[int, float, int]:
    """Where a cell ends, its value (NaN if empty), and its offset from UTC."""
    value, offset = np.nan, _NO_OFFSET
    if _digit(text, at) <= 9 and form == _NUMBER:
        at, value = _number(text, at)
    elif _digit(text, at) <= 9:
        at, value = _stamp(text, at)
        if at != _GIVE_UP and _byte(text, at) in (_Z, _PLUS, _MINUS):
            at, offset = _offset(text, at)
    return at, value, offset


@_inline
def _byte(text: Any, at: int) -> Any:
    """An unsigned index spares the test for counting from the end."""
    return np.int64(text[np.uint64(at)])


@_inline
def _digit(text: Any, at: int) -> int:
    """The value of a digit, and more than 9 for any other byte."""
    return (_byte(text, at) - _ZERO) & 0xFF


@_inline
def _pair(text: Any, at: int) -> int:
    """The value of two digits, and more than 99 for any other bytes."""
    tens, ones = _digit(text, at), _digit(text, at + 1)
    return 10 * tens + ones if ones <= 9 else 100


@_inline
def _skip(text: Any, at: int, separator: int, quoted: bool) -> int:
    while True:
        byte = _byte(text, at)
        if byte == _QUOTE and quoted and _byte(text, at + 1) == _QUOTE:
            at += 1
        elif byte in (_QUOTE, _LF, _CR) or (byte == separator and not quoted):
            return at
        at += 1


@_inline
def _number(text: Any, at: int) -> tuple[int, float]:
    """Correctly rounded up to fifteen digits, and to the last place or so beyond them."""
    number, places, has_point = 0, 0, False
    while _digit(text, at) <= 9 or (_byte(text, at) == _POINT and not has_point):
        if _byte(text, at) == _POINT:
            has_point = True
        elif number < 9e17:
            number = 10 * number + _digit(text, at)
            places += has_point
        elif not has_point:
            return _GIVE_UP, 0.0
        at += 1
    if _byte(text, at) == _E and at + 4 < text.size and _byte(text, at + 1) == _MINUS:
        places += _pair(text, at + 2)
        at += 4
    return (at, number / _TENS[places]) if places < _TENS.size else (_GIVE_UP, 0.0)


@_inline
def _stamp(text: Any, at: int) -> tuple[int, float]:
    """Read yyyy-mm-dd hh:mm, with seconds and their fraction if they follow."""
    if at + 16 >= text.size:
        return _GIVE_UP, 0.0
    century, year, month, day = (
        _pair(text, at),
        _pair(text, at + 2),
        _pair(text, at + 5),
        _pair(text, at + 8),
    )
    hour, minute, second = _pair(text, at + 11), _pair(text, at + 14), 0
    is_marked = (
        _byte(text, at + 4) == _MINUS
        and _byte(text, at + 7) == _MINUS
        and _byte(text, at + 13) == _COLON
    )
    if not (
        is_marked and _byte(text, at + 10) in (_SPACE, _T) and 19 <= century <= 21 and year <= 99
    ):
        return _GIVE_UP, 0.0
    at += 16
    micros = 0
    if _byte(text, at) == _COLON and at + 3 < text.size:
        second = _pair(text, at + 1)
        at += 3
        if _byte(text, at) == _POINT and _digit(text, at + 1) <= 9:
            at, worth = at + 1, 100_000
            while _digit(text, at) <= 9:
                micros += _digit(text, at) * worth
                at, worth = at + 1, worth // 10
    days = _days(100 * century + year, month, day)
    if days == _NO_SUCH_DAY or hour > 23 or minute > 59 or second > 59:
        return _GIVE_UP, 0.0
    seconds = ((days * 24 + hour) * 60 + minute) * 60 + second
    return at, (seconds * 1_000_000 + micros) / 1e6


@_inline
def _days(year: int, month: int, day: int) -> int:
    if not 1 <= month <= 12:
        return _NO_SUCH_DAY
    index = np.uint64((year - 1900) * 12 + month - 1)
    days = _MONTHS[index] + day - 1
    return days if day >= 1 and days < _MONTHS[index + np.uint64(1)] else _NO_SUCH_DAY


@_inline
def _offset(text: Any, at: int) -> tuple[int, int]:
    """Read Z, +hh, +hhmm or +hh:mm as minutes."""
    if _byte(text, at) == _Z:
        return at + 1, 0
    if at + 3 >= text.size:
        return _GIVE_UP, 0
    sign, hours, minutes = 1 if _byte(text, at) == _PLUS else -1, _pair(text, at + 1), 0
    at += 3
    colon = _byte(text, at) == _COLON
    if at + colon + 2 < text.size and _digit(text, at + colon) <= 9:
        minutes = _pair(text, at + colon)
        at += colon + 2
    return (at, sign * (60 * hours + minutes)) if hours <= 13 and minutes <= 59 else (_GIVE_UP, 0)
