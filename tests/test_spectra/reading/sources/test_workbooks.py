"""Workbooks from four independent writers hold the same log."""

from datetime import UTC, datetime, time, timedelta

import openpyxl
import pytest
import xlsxwriter
import xlwt
from odf import opendocument, table

import spectra

DAY = timedelta(days=1)
STARTS = [datetime(2024, 3, 15, 7, 0, 10) + k * timedelta(hours=7, seconds=1) for k in range(7)]
STAYS = [DAY * days for days in (60, 59, 61.25, 370, 0.5, 0)] + [timedelta(seconds=1.5)]
FORMS = {datetime: "yyyy-mm-dd hh:mm:ss", time: "hh:mm:ss", timedelta: "[h]:mm:ss"}


def zero(is_1904):
    return datetime(1904, 1, 1) if is_1904 else datetime(1899, 12, 30)


def cells(rows):
    for i, row in enumerate(rows):
        for j, cell in enumerate(row):
            value = cell / DAY if isinstance(cell, timedelta) else cell
            yield i, j, value, FORMS.get(type(cell), "General")


def with_openpyxl(path, rows, is_1904):
    book = openpyxl.Workbook()
    book.epoch = zero(is_1904)
    for i, j, value, form in cells(rows):
        book.active.cell(i + 1, j + 1, value).number_format = form
    book.save(path)


def with_xlsxwriter(path, rows, is_1904):
    with xlsxwriter.Workbook(path, {"date_1904": is_1904}) as book:
        sheet = book.add_worksheet()
        for i, j, value, form in cells(rows):
            sheet.write(i, j, value, book.add_format({"num_format": form}))


def with_xlwt(path, rows, is_1904):
    book = xlwt.Workbook()
    book.dates_1904 = is_1904
    sheet = book.add_sheet("log")
    for i, j, value, form in cells(rows):
        sheet.write(i, j, value, xlwt.easyxf(num_format_str=form))
    book.save(path)


def with_odfpy(path, rows, is_1904):
    def attributes(cell):
        if isinstance(cell, datetime):
            return {"valuetype": "date", "datevalue": cell.isoformat()}
        if isinstance(cell, time):
            return {"valuetype": "time", "timevalue": f"PT{cell:%HH%MM%SS}"}
        if isinstance(cell, timedelta):
            hours, seconds = divmod(abs(cell).total_seconds(), 3600)
            length = f"{'-' * (cell.days < 0)}PT{hours:.0f}H00M{seconds}S"
            return {"valuetype": "time", "timevalue": length}
        if isinstance(cell, str):
            return {"valuetype": "string", "stringvalue": cell}
        return {"valuetype": "float", "value": cell}

    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="log")
    book.spreadsheet.addElement(settings := table.CalculationSettings())
    settings.addElement(table.NullDate(datevalue=str(zero(is_1904).date())))
    for row in rows:
        sheet.addElement(line := table.TableRow())
        for cell in row:
            line.addElement(table.TableCell(**attributes(cell)))
    book.spreadsheet.addElement(sheet)
    book.save(str(path))


@pytest.fixture(params=[False, True], ids=["1900", "1904"])
def is_1904(request):
    return request.param


@pytest.fixture(params=[with_openpyxl, with_xlsxwriter, with_xlwt, with_odfpy])
def read_rows(request, tmp_path, is_1904):
    def read(rows):
        request.param(tmp_path / "log", rows, is_1904)
        return spectra.read(tmp_path / "log")

    return read


def assert_is_the_log(log):
    assert log.starts.tolist() == [start.replace(tzinfo=UTC).timestamp() for start in STARTS]
    assert log.durations.tolist() == [stay.total_seconds() for stay in STAYS]


def test_elapsed_time_cells_keep_their_days_and_their_sign(read_rows, note):
    rows = [*zip(STARTS, STAYS, strict=True), (STARTS[0], -DAY / 24), (STARTS[1], "n/a")]
    log = read_rows([("start", "duration"), *rows])
    assert_is_the_log(log)
    assert note(log, "negative_stay").lines == (9,)


def test_a_date_and_a_time_of_day_make_one_time(read_rows):
    days = [datetime.combine(start, time()) for start in STARTS]
    rows = zip(days, map(datetime.time, STARTS), STAYS, strict=True)
    assert_is_the_log(read_rows([("date", "time", "duration"), *rows]))


def test_bare_serials_count_from_the_workbooks_own_day_zero(read_rows, is_1904):
    serials = [(start - zero(is_1904)) / DAY for start in STARTS]
    assert_is_the_log(read_rows([("start", "duration"), *zip(serials, STAYS, strict=True)]))
