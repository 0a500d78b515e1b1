"""Excel workbooks, through openpyxl."""

import re
import warnings
from collections.abc import Iterator
from datetime import date
from itertools import islice
from typing import Any
from zipfile import BadZipFile

from stream_ir.errors import StreamIRError, missing_extra
from stream_ir.sources.files.columns import Cells, Wanted, column_number
from stream_ir.sources.files.formats.header import SAMPLE_ROWS, named_header, trimmed
from stream_ir.sources.files.formats.table import Rows, table_cells
from stream_ir.sources.files.report import Report, shown
from stream_ir.sources.files.source import Source

_ROWS_PER_CHUNK = 20_000


def workbook_cells(
    source: Source, sheet_name: str | None, wanted: Wanted, report: Report
) -> Iterator[Cells]:
    try:
        import openpyxl
    except ImportError:
        raise missing_extra(f"{report.name}: reading xlsx", "xlsx") from None

    report.unit = "row"
    try:
        with warnings.catch_warnings():
            # They are about styles and extensions, which we do not read.
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(source.seekable(), read_only=True, data_only=True)
        heights = {sheet.title: sheet.max_row for sheet in book.worksheets}
        sheet = _choose(book.worksheets, sheet_name, wanted, report)
        for cells in table_cells(_rows(sheet, _ROWS_PER_CHUNK), wanted, report, sheet=True):
            if cells.lines and heights[sheet.title]:
                source.share_read = cells.lines[-1] / heights[sheet.title]
            yield cells
    except StreamIRError:
        raise
    except (BadZipFile, LookupError, OSError, SyntaxError, TypeError, ValueError):
        problem = "it is a zip archive but no intact xlsx workbook; unpack it, or save it as CSV"
        raise report.error(problem) from None


def _choose(sheets: list[Any], name: str | None, wanted: Wanted, report: Report) -> Any:
    titles = [sheet.title for sheet in sheets]
    listed = ", ".join(map(shown, titles))
    if name is not None:
        number = titles.index(name) + 1 if name in titles else column_number(name)
        if number is None or number > len(sheets):
            raise report.error(f"--sheet={name} is not among {listed}")
        return sheets[number - 1]

    tables, named = [], []
    for sheet in sheets:
        rows = [trimmed(row) for row in next(_rows(sheet, SAMPLE_ROWS), Rows([], [])).rows]
        if sheet.sheet_state == "visible" and any(len(row) >= len(wanted.required) for row in rows):
            tables.append(sheet)
            if named_header(rows, wanted) is not None:
                named.append(sheet)
    options = named or tables or sheets[:1]
    if len(options) > 1:
        listed = ", ".join(shown(sheet.title) for sheet in options)
        raise report.error(f"the sheets {listed} all hold tables; choose one with --sheet")
    if len(sheets) > 1:
        report.note("sheet", f"read the sheet {shown(options[0].title)}; --sheet takes another")
    return options[0]


def _rows(sheet: Any, size: int) -> Iterator[Rows]:
    # Some writers record too small a size, at which openpyxl would stop without a word.
    sheet.reset_dimensions()
    remaining = sheet.iter_rows()
    line = 1
    while rows := [[_text(cell) for cell in row] for row in islice(remaining, size)]:
        yield Rows(range(line, line + len(rows)), rows)
        line += len(rows)


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, date):
        return value.isoformat()
    if type(value) in (int, float) and abs(value) < 1e15 and value == int(value):
        # An id like 007 is often the number 7 in the format 000.
        padded = re.fullmatch("0+", cell.number_format or "")
        return str(int(value)).zfill(len(padded[0]) if padded else 0)
    return "" if value is None else str(value)
