"""The fast path: ISO stamps and plain numbers straight from the bytes of a well-formed block.

The scanner accepts a narrow grammar and gives up on the whole block at the first byte outside it.
The general splitters then take that block, so the answer is the same either way.
"""

import threading
from collections.abc import Mapping, Sequence
from typing import Any

import numba
import numpy as np
import polars as pl

from spectra.reading.cells.instants import Stamps
from spectra.reading.sources.table import Batch

_SKIP, _STAMP, _NUMBER = 0, 1, 2
_FORMS = {None: _SKIP, "stamp": _STAMP, "number": _NUMBER}
_ARENA = 1 << 21
_LF, _CR, _QUOTE, _PLUS, _MINUS, _POINT, _COLON, _Z, _E = b'\n\r"+-.:Ze'
_DIGITS = np.array([int(chr(byte)) if 48 <= byte <= 57 else 100 for byte in range(256)], np.uint8)
_MAY_BE_COMMENT, _BEGINS_CLOCK, _BEGINS_OFFSET, _ENDS_TEXT = (
    np.isin(np.arange(256), list(members)) for members in (b"#/%` ", b" T", b"Z+-", b'"\r\n')
)
_DATE, _CLOCK, _DATE_ROOM, _CLOCK_ROOM, _NOT_THE_MARK, _HIGH_BITS = np.frombuffer(
    b"0000-00-"
    b"00 00:00"
    # Added to a byte, these reach the high bit if it is over 9, or over 0 where a mark should be.
    b"\x76\x76\x76\x76\x7f\x76\x76\x7f"
    b"\x76\x76\x7f\x76\x76\x7f\x76\x76"
    b"\xff\xff\x00\xff\xff\xff\xff\xff"
    b"\x80\x80\x80\x80\x80\x80\x80\x80",
    dtype="<u8",
)
_GIVE_UP, _NO_OFFSET, _NO_SUCH_DAY = -1, 1 << 14, 1 << 40
_MONTHS = np.arange("1900-01", "2200-02", dtype="M8[M]").astype("M8[D]").astype(np.int64)
"""The first day of each month from 1900 to 2199, in days since the epoch."""

_TENS = np.array([float(10**power) for power in range(40)])

# Nothing here allocates, and counting references to the text would triple the time.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
_inline = numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)


class Scanner:
    """Parses the ``plain`` columns among ``names``, each as a "stamp" or as a "number"."""

    def __init__(self, separator: str, names: Sequence[str], plain: Mapping[str, str]) -> None:
        self._separator = ord(separator)
        self._forms = np.array([_FORMS[plain.get(name)] for name in names])
        self._used = {name: plain[name] for name in names if name in plain}
        self._own = threading.local()

    def scan(self, block: bytearray) -> Batch | None:
        """Return the columns of a block of whole lines, or None if it is not plain enough."""
        text = np.frombuffer(block if block.endswith(b"\n") else block + b"\n", dtype=np.uint8)
        # A row has a byte after each cell, and at least one in them.
        room = self._room(text.size // (len(self._forms) + 1) + 1)
        offsets = np.zeros(len(self._used), dtype=np.int64)
        first, minutes = room.used, room.minutes
        rows = _scan(text, self._separator, self._forms, room.values, first, minutes, offsets)
        if rows == _GIVE_UP:
            return None
        room.used += rows
        values, minutes = room.values[:, first : room.used], minutes[:, :rows]
        numbers, stamps = [], {}
        for slot, (name, form) in enumerate(self._used.items()):
            if form == "number":
                numbers.append(pl.Series(name, values[slot]))
            elif not offsets[slot]:
                stamps[name] = Stamps(values[slot])
            elif offsets[slot] == rows and not np.ptp(minutes[slot]):
                stamps[name] = Stamps(values[slot], 60.0 * minutes[slot, 0])
            else:
                given = minutes[slot] != _NO_OFFSET
                stamps[name] = Stamps(values[slot], np.where(given, 60.0 * minutes[slot], np.nan))
        return Batch(pl.DataFrame(numbers), rows, stamps=stamps)

    def _room(self, rows: int) -> Any:
        """This thread's arrays. Being large, they get huge pages, which are cheaper to touch."""
        room, columns = self._own, len(self._used)
        if not hasattr(room, "used") or room.used + rows > room.values.shape[1]:
            room.used, room.values = 0, np.empty((columns, 2 * max(rows, _ARENA)))
            room.minutes = np.empty(room.values.shape, dtype=np.int16)
        return room


@numba.njit(nogil=True, cache=True, **_OPTIONS)
def _scan(
    text: Any, separator: int, forms: Any, values: Any, first: int, minutes: Any, offsets: Any
) -> int:
    """Fill ``values`` from column ``first`` on, and return the number of rows.

    No reader passes a line feed, and the text ends with one, so none needs to test for the end.
    """
    at = row = 0
    while at < text.size:
        if _MAY_BE_COMMENT[_byte(text, at)]:
            return _GIVE_UP
        slot = filled = 0
        for column in range(forms.size):
            closer, form = separator, forms[np.uint64(column)]
            if _byte(text, at) == _QUOTE:
                at, closer = at + 1, _QUOTE
            at, value, offset = _cell(text, at, form, closer)
            if closer == _QUOTE:
                at = _past(text, at, closer)
            if form != _SKIP:
                values[np.uint64(slot), np.uint64(first + row)] = value
                minutes[np.uint64(slot), np.uint64(row)] = offset
                offsets[np.uint64(slot)] += offset != _NO_OFFSET
                filled += not np.isnan(value)
                slot += 1
            at = _past(text, at, separator if column < forms.size - 1 else _LF)
            if at == _GIVE_UP:
                return _GIVE_UP
        if not filled:
            return _GIVE_UP
        row += 1
    return row


@_inline
def _cell(text: Any, at: int, form: int, closer: int) -> tuple[int, float, int]:
    """Where a cell ends, its value (NaN if empty), and its offset from UTC."""
    value, offset = np.nan, _NO_OFFSET
    if form == _SKIP:
        at = _skip(text, at, closer)
    elif _digit(text, at) <= 9 and form == _NUMBER:
        at, value = _number(text, at)
    elif _digit(text, at) <= 9:
        at, value = _stamp(text, at)
        if at != _GIVE_UP and _BEGINS_OFFSET[_byte(text, at)]:
            at, offset = _offset(text, at)
    return at, value, offset


@_inline
def _past(text: Any, at: int, closer: int) -> int:
    if at != _GIVE_UP and _byte(text, at) == closer:
        return at + 1
    if at != _GIVE_UP and closer == _LF and _byte(text, at) == _CR and _byte(text, at + 1) == _LF:
        return at + 2
    return _GIVE_UP


@_inline
def _byte(text: Any, at: int) -> Any:
    """An unsigned index spares the test for counting from the end."""
    return np.int64(text[np.uint64(at)])


@_inline
def _digit(text: Any, at: int) -> Any:
    """The value of a digit, and 100 for any other byte."""
    return np.int64(_DIGITS[text[np.uint64(at)]])


@_inline
def _pair(text: Any, at: int) -> int:
    """The value of two digits, and more than 99 for any other bytes."""
    return 10 * _digit(text, at) + _digit(text, at + 1)


@_inline
def _word(text: Any, at: int) -> Any:
    """Eight bytes as one number, the first lowest. The compiler makes this a single load."""
    word = np.uint64(0)
    for i in range(8):
        word |= np.uint64(text[np.uint64(at) + np.uint64(i)]) << np.uint64(8 * i)
    return word


@_inline
def _paired(digits: Any) -> Any:
    """Make each byte into ten times itself plus the next."""
    return np.int64(digits * np.uint64(10) + (digits >> np.uint64(8)))


@_inline
def _skip(text: Any, at: int, closer: int) -> int:
    while True:
        byte = _byte(text, at)
        if byte == closer == _QUOTE and _byte(text, at + 1) == _QUOTE:
            at += 1
        elif byte == closer or _ENDS_TEXT[byte]:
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
    # Digits are checked and paired eight bytes at a time. The mark at byte 10 may be a T.
    date, clock = _word(text, at) ^ _DATE, (_word(text, at + 8) ^ _CLOCK) & _NOT_THE_MARK
    overflow = date | (date + _DATE_ROOM) | clock | (clock + _CLOCK_ROOM)
    if overflow & _HIGH_BITS or not _BEGINS_CLOCK[_byte(text, at + 10)]:
        return _GIVE_UP, 0.0
    date, clock = _paired(date), _paired(clock)
    year, month = 100 * (date & 255) + (date >> 16 & 255), date >> 40 & 255
    day, hour, minute, second = clock & 255, clock >> 24 & 255, clock >> 48 & 255, 0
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
    days = _days(year, month, day)
    if days == _NO_SUCH_DAY or hour > 23 or minute > 59 or second > 59:
        return _GIVE_UP, 0.0
    seconds = ((days * 24 + hour) * 60 + minute) * 60 + second
    return at, (seconds * 1_000_000 + micros) / 1e6


@_inline
def _days(year: int, month: int, day: int) -> int:
    if not (1900 <= year < 2200 and 1 <= month <= 12):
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
