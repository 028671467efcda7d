"""How workbooks store times, where the library that reads their cells does not say."""

import io
import re
import struct
import zipfile
from datetime import date

_DAY_ZERO = {False: date(1899, 12, 30), True: date(1904, 1, 1)}
_XLS_GLOBALS = rb"\x09\x08[\x08\x10]\x00\x00[\x05\x06]\x05\x00"
_XLS_DATE_MODE, _XLS_END = 0x22, 0x0A
_XLSX_1904 = rb"""<(\w+:)?workbookPr\b[^>]*\bdate1904=["'](1|true)"""
_XLSB_FLAGS = rb"(?s)\x99\x01.(.)"
_ODS_DAY_ZERO = rb"""null-date\b[^>]*date-value=["'](\d{4}-\d\d-\d\d)"""
_ODS_TIME = re.compile(
    rb"""office:time-value=["'](-?)P(?:0+Y)?(?:0+M)?(?:(\d+)D)?"""
    rb"""T?(?:(\d+)H)?(?:(\d+)M)?(?:(\d+\.?\d*)S)?["']"""
)


def serial_epoch(workbook: bytes) -> int:
    """Return the serial number of 1 January 1970. Some workbooks count days from 1904."""
    if not workbook.startswith(b"PK"):
        zero = _DAY_ZERO[_xls_is_1904(workbook)]
    elif stated := re.search(_ODS_DAY_ZERO, _part(workbook, "content.xml")):
        zero = date.fromisoformat(stated[1].decode())
    elif flags := re.search(_XLSB_FLAGS, _part(workbook, "xl/workbook.bin")):
        zero = _DAY_ZERO[ord(flags[1]) % 2 == 1]
    else:
        zero = _DAY_ZERO[bool(re.search(_XLSX_1904, _part(workbook, "xl/workbook.xml")))]
    return (date(1970, 1, 1) - zero).days


def with_times_as_text(workbook: bytes) -> bytes:
    """Return a workbook in which OpenDocument time cells are text, as h:mm:ss.

    They are ISO 8601 lengths of any size and sign, and the library drops all but times of day.
    """

    def as_text(time: re.Match[bytes]) -> bytes:
        days, hours, minutes, seconds = (float(number or 0) for number in time.groups()[1:])
        length = stopwatch(((24 * days + hours) * 60 + minutes) * 60 + seconds)
        return b'office:string-value="%s%s"' % (time[1], length.encode())

    if not workbook.startswith(b"PK"):
        return workbook
    content, times = _ODS_TIME.subn(as_text, _part(workbook, "content.xml"))
    if not times:
        return workbook
    content = re.sub(rb"""office:value-type=["']time["']""", b'office:value-type="string"', content)
    with zipfile.ZipFile(copy := io.BytesIO(), "w") as archive:
        for name in "mimetype", "META-INF/manifest.xml":
            archive.writestr(name, _part(workbook, name))
        archive.writestr("content.xml", content)
    return copy.getvalue()


def stopwatch(seconds: float) -> str:
    """Write a length of time as h:mm:ss, with any number of hours and any fraction."""
    minutes, microseconds = divmod(round(abs(seconds) * 1e6), 60_000_000)
    fraction = f"{microseconds / 1e6:09.6f}".rstrip("0").removesuffix(".")
    return f"{'-' * (seconds < 0)}{minutes // 60}:{minutes % 60:02}:{fraction}"


def _part(workbook: bytes, name: str) -> bytes:
    with zipfile.ZipFile(io.BytesIO(workbook)) as archive:
        return archive.read(name) if name in archive.namelist() else b""


def _xls_is_1904(workbook: bytes) -> bool:
    """Walk the records at the head of the workbook, each a type and a length before its data."""
    first = re.search(_XLS_GLOBALS, workbook)
    at = first.start() if first else len(workbook)
    while at + 6 <= len(workbook):
        kind, size, value = struct.unpack_from("<HHH", workbook, at)
        if kind in (_XLS_DATE_MODE, _XLS_END):
            return kind == _XLS_DATE_MODE and value == 1
        at += 4 + size
    return False
