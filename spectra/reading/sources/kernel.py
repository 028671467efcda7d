"""The compiled reader behind `Scanner`. Each function takes the text and a position in it."""

from typing import Any

import numpy as np

from spectra.core import jit

SKIP, STAMP, NUMBER = 0, 1, 2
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
GIVE_UP, NO_OFFSET, _INVALID = -1, 1 << 14, 1 << 40
_MONTHS = np.arange("1900-01", "2200-02", dtype="M8[M]").astype("M8[D]").astype(np.int64)
"""The first day of each month from 1900 to 2199, in days since the epoch."""

_TENS = np.array([float(10**power) for power in range(40)])

# Nothing here allocates, and counting references to the text would triple the time.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
_inline = jit.helper(forceinline=True, **_OPTIONS)


def _decline(*arguments: Any) -> int:
    """The plain path: leave the block to Polars."""
    return GIVE_UP


@jit.compiled(compile_seconds=4, plain=_decline, **_OPTIONS)
def scan_rows(
    text: Any, separator: int, forms: Any, values: Any, first: int, minutes: Any, offsets: Any
) -> int:
    """Fill ``values`` from column ``first`` on, and return the number of rows.

    No reader passes a line feed, and the text ends with one, so none needs to test for the end.
    """
    at = row = 0
    while at < text.size:
        if _MAY_BE_COMMENT[_byte(text, at)]:
            return GIVE_UP
        slot = filled = 0
        for column in range(forms.size):
            form, closer = forms[np.uint64(column)], separator if column < forms.size - 1 else _LF
            seconds = _bare_stamp(text, at, closer) if form == STAMP else _INVALID
            if seconds != _INVALID:
                values[np.uint64(slot), np.uint64(first + row)] = seconds
                minutes[np.uint64(slot), np.uint64(row)] = NO_OFFSET
                at, slot, filled = at + 20, slot + 1, 1
                continue
            at, value, offset = _closed_cell(text, at, form, separator, closer)
            if at == GIVE_UP:
                return GIVE_UP
            if form != SKIP:
                values[np.uint64(slot), np.uint64(first + row)] = value
                minutes[np.uint64(slot), np.uint64(row)] = offset
                offsets[np.uint64(slot)] += offset != NO_OFFSET
                slot, filled = slot + 1, filled + (not np.isnan(value))
        if not filled:
            return GIVE_UP
        row += 1
    return row


@_inline
def _bare_stamp(text: Any, at: int, closer: int) -> int:
    """Read the commonest cell, yyyy-mm-dd hh:mm:ss and no more, in two thirds of the time."""
    if at + 19 >= text.size or _byte(text, at + 19) != closer or _byte(text, at + 16) != _COLON:
        return _INVALID
    minute, second = _minute(text, at), _pair(text, at + 17)
    return _INVALID if minute == _INVALID or second > 59 else 60 * minute + second


@_inline
def _closed_cell(
    text: Any, at: int, form: int, separator: int, closer: int
) -> tuple[int, float, int]:
    """Read a cell with its quotation marks, if any, and the byte that closes it."""
    is_quoted = _byte(text, at) == _QUOTE
    at, value, offset = _cell(text, at + is_quoted, form, _QUOTE if is_quoted else separator)
    return _past(text, _past(text, at, _QUOTE) if is_quoted else at, closer), value, offset


@_inline
def _cell(text: Any, at: int, form: int, closer: int) -> tuple[int, float, int]:
    """Where a cell ends, its value (NaN if empty), and its offset from UTC."""
    value, offset = np.nan, NO_OFFSET
    if form == SKIP:
        at = _skip(text, at, closer)
    elif _digit(text, at) <= 9 and form == NUMBER:
        at, value = _number(text, at)
    elif _digit(text, at) <= 9:
        at, value = _stamp(text, at)
        if at != GIVE_UP and _BEGINS_OFFSET[_byte(text, at)]:
            at, offset = _offset(text, at)
    return at, value, offset


@_inline
def _past(text: Any, at: int, closer: int) -> int:
    if at != GIVE_UP and _byte(text, at) == closer:
        return at + 1
    if at != GIVE_UP and closer == _LF and _byte(text, at) == _CR and _byte(text, at + 1) == _LF:
        return at + 2
    return GIVE_UP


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
            return GIVE_UP, 0.0
        at += 1
    if _byte(text, at) == _E and at + 4 < text.size and _byte(text, at + 1) == _MINUS:
        places += _pair(text, at + 2)
        at += 4
    return (at, number / _TENS[places]) if places < _TENS.size else (GIVE_UP, 0.0)


@_inline
def _stamp(text: Any, at: int) -> tuple[int, float]:
    """Read yyyy-mm-dd hh:mm, with seconds and their fraction if they follow."""
    if at + 16 >= text.size:
        return GIVE_UP, 0.0
    minute, second = _minute(text, at), 0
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
    if minute == _INVALID or second > 59:
        return GIVE_UP, 0.0
    return at, ((60 * minute + second) * 1_000_000 + micros) / 1e6


@_inline
def _minute(text: Any, at: int) -> Any:
    """Read yyyy-mm-dd hh:mm as minutes since the epoch, eight bytes at a time."""
    date, clock = _word(text, at) ^ _DATE, (_word(text, at + 8) ^ _CLOCK) & _NOT_THE_MARK
    overflow = date | (date + _DATE_ROOM) | clock | (clock + _CLOCK_ROOM)
    if overflow & _HIGH_BITS or not _BEGINS_CLOCK[_byte(text, at + 10)]:
        return _INVALID
    date, clock = _paired(date), _paired(clock)
    year, month = 100 * (date & 255) + (date >> 16 & 255), date >> 40 & 255
    day, hour, minute = clock & 255, clock >> 24 & 255, clock >> 48 & 255
    if not (1900 <= year < 2200 and 1 <= month <= 12 and day and hour < 24 and minute < 60):
        return _INVALID
    months = (year - 1900) * 12 + month - 1
    days = _MONTHS[np.uint64(months)] + day - 1
    return (days * 24 + hour) * 60 + minute if days < _MONTHS[np.uint64(months + 1)] else _INVALID


@_inline
def _offset(text: Any, at: int) -> tuple[int, int]:
    """Read Z, +hh, +hhmm or +hh:mm as minutes."""
    if _byte(text, at) == _Z:
        return at + 1, 0
    if at + 3 >= text.size:
        return GIVE_UP, 0
    sign, hours, minutes = 1 if _byte(text, at) == _PLUS else -1, _pair(text, at + 1), 0
    at += 3
    colon = _byte(text, at) == _COLON
    if at + colon + 2 < text.size and _digit(text, at + colon) <= 9:
        minutes = _pair(text, at + colon)
        at += colon + 2
    return (at, sign * (60 * hours + minutes)) if hours <= 13 and minutes <= 59 else (GIVE_UP, 0)
