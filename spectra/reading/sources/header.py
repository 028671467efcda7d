"""Find the row of column names among titles, remarks, units and data."""

from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

from spectra.reading import names
from spectra.reading.cells.kinds import CellKind, commonest_kind, kind_of_cell
from spectra.reading.cells.periods import INTERVALS_IN_A_DAY

_FAMILY = {"stamp": "date", "length": "clock"}
ROWS_TO_SEARCH = 150


class Header(NamedTuple):
    """The column names, if there are any; the first row below them; and the usual row's width."""

    names: list[str] | None
    body: int
    width: int


def find_header(rows: Sequence[Sequence[str]], given: int | None = None) -> Header:
    """Look among rows that are not blank. ``given`` is the header's position; -1 means none."""
    rows = rows[:ROWS_TO_SEARCH]
    last = rows[len(rows) // 2 :][-30:]
    columns = [
        commonest_kind(map(kind_of_cell, cells)) for cells in zip_longest(*last, fillvalue="")
    ]
    widths = [len(cells) for cells in last]
    width = max(widths, key=widths.count, default=0)
    if given is None:
        given, first_data = _search(rows, columns, width)
    else:
        first_data = 0
    if given < 0:
        return Header(None, first_data, width)

    titles, body = [cell.strip() for cell in rows[given]], given + 1
    if body < len(rows) and _is_units(rows[body]):
        units = [cell.strip(" []()") for cell in rows[body]]
        pairs = zip_longest(titles, units[: len(titles)], fillvalue="")
        titles = [
            f"{name} ({unit})" if names.unit_of(f"({unit})") else name for name, unit in pairs
        ]
        body += 1
    return Header(titles, body, width)


def _search(rows: Sequence[Sequence[str]], columns: list[CellKind], width: int) -> tuple[int, int]:
    """The likeliest header above the data (-1 if none), and the first row of data."""
    typed = {i: _FAMILY.get(kind, kind) for i, kind in enumerate(columns)}
    typed = {i: kind for i, kind in typed.items() if kind not in ("text", "blank")}
    if not typed:
        return (max(range(len(rows)), key=lambda i: _filled(rows[i])) if rows else -1), 0
    used = sum(kind != "blank" for kind in columns[:width])
    best, best_score, data = -1, 0.0, []
    for index, cells in enumerate(rows):
        kinds = {i: kind_of_cell(cells[i]) for i in typed if i < len(cells)}
        fitting = sum(_FAMILY.get(kind, kind) == typed[i] for i, kind in kinds.items())
        misfits = [i for i, k in kinds.items() if k != "blank" and _FAMILY.get(k, k) != typed[i]]
        named = any(kinds[i] == "text" and typed[i] != "number" for i in misfits)
        if fitting > len(misfits) and not named:
            data.append(index)
            if data[-3:] == [index - 2, index - 1, index]:
                break
        elif (
            misfits
            and _filled(cells) > used / 2
            and not (best == index - 1 >= 0 and _is_units(cells))
        ):
            score = _filled(cells) + len(misfits) + sum(map(names.is_familiar, cells))
            # Below a row of data, a totals row or a spoilt row is likelier than the header.
            is_late = bool(data) and ((best >= 0 and score <= best_score) or len(data) > 1)
            # A row that names every column anew begins the table, below a summary of a row or two.
            is_anew = 0 <= best < index - 1 and _filled(cells) >= used and cells != rows[best]
            is_anew &= all(kinds.get(i) == "text" for i in typed)
            is_anew &= sum(map(names.is_familiar, cells)) >= min(2, len(typed))
            is_better = is_anew or (score >= best_score and not is_late)
            if is_better and not any(map(names.is_total, cells[:2])):
                best, best_score = index, score
    if best < 0 and data and _numbers_a_day(rows[data[0]]):
        return data[0], 0
    return best, data[0] if data else 0


def _numbers_a_day(cells: Sequence[str]) -> bool:
    """Names that count through the intervals of a day look like a row of data."""
    numbers = [int(cell) for cell in cells if cell.strip().isdecimal() and len(cell) < 9]
    size = len(numbers)
    return size in INTERVALS_IN_A_DAY and numbers in ([*range(size)], [*range(1, size + 1)])


def _filled(cells: Sequence[str]) -> int:
    return len({cell.strip() for cell in cells} - {""})


def _is_units(cells: Sequence[str]) -> bool:
    filled = [cell.strip() for cell in cells if cell.strip()]
    if any(kind_of_cell(cell) not in ("text", "blank") for cell in filled):
        return False
    return any(map(names.is_unit, filled)) and not any(
        names.is_familiar(cell) and not names.is_unit(cell) and cell[0] not in "[("
        for cell in filled
    )
