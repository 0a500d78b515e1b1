"""Where a table starts and which column is which, below any titles, with or without a header."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from stream_ir.sources.files.cells.numbers import RETRACTION, looks_like_number
from stream_ir.sources.files.cells.times import looks_like_time
from stream_ir.sources.files.columns import OPTIONAL, Wanted, column_number
from stream_ir.sources.files.report import Report, shown

SAMPLE_ROWS = 200

Row = Sequence[str]


class Layout(NamedTuple):
    start: int
    """The index of the first row of data."""
    width: int
    places: dict[str, int]
    header: Row | None


def trimmed(row: Row) -> list[str]:
    """Without the spaces around cells, and the empty cells at the end."""
    cells = [cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def named_header(rows: Sequence[Row], wanted: Wanted) -> int | None:
    """The index of the row that names the most columns, if one names enough to be no accident."""
    best, most = None, 1
    for index, row in enumerate(rows[:50]):
        count = wanted.recognised(row)
        if count > most and (count >= len(wanted.required) or not _has_value(row)):
            best, most = index, count
    return best


def find_layout(
    lines: Sequence[int], sample: Sequence[Row], wanted: Wanted, report: Report
) -> Layout:
    """Raises `InputError` where the columns cannot be told apart."""
    rows = [trimmed(row) for row in sample]
    at = named_header(rows, wanted)
    if at is None:
        first = _first_data_row(rows, wanted)
        at = _unknown_header(rows, first, wanted)
        if at is None:
            _note_titles(lines, rows[:first], report)
            return _without_header(lines[first], rows, first, wanted, report)
        if not wanted.recognised(rows[at]):
            report.note("header", f"took {shown(' '.join(rows[at]))} for the header", lines[at])
    _note_titles(lines, rows[:at], report)
    places = wanted.locate(rows[at], lines[at], report)
    if OPTIONAL in wanted.fields and OPTIONAL not in places:
        _note_unused_times(rows[at], rows[at + 1 :], places, report)
    return Layout(at + 1, len(rows[at]), places, rows[at])


def _is_value(cell: str) -> bool:
    return cell == RETRACTION or looks_like_number(cell)


def _has_value(row: Row) -> bool:
    return any(map(_is_value, row))


def _first_data_row(rows: Sequence[Row], wanted: Wanted) -> int:
    wide = [index for index, row in enumerate(rows) if len(row) >= len(wanted.required)]
    filled = [index for index, row in enumerate(rows) if row]
    first = next((index for index in wide if _has_value(rows[index][1:])), (wide or filled)[0])
    while first and _shares_an_id(rows[first - 1], rows):
        first -= 1
    return first


def _shares_an_id(row: Row, rows: Sequence[Row]) -> bool:
    """Tells a vote with a bad value from a title or a header."""
    return any(row[:1] == other[:1] != [""] and _has_value(other[1:]) for other in rows)


def _unknown_header(rows: Sequence[Row], first: int, wanted: Wanted) -> int | None:
    for index in range(first, -1, -1):
        row = rows[index]
        full = sum(map(bool, row)) >= len(wanted.required)
        if full and not _has_value(row) and not _shares_an_id(row, rows):
            return index
    return None


def _without_header(
    line: int, rows: Sequence[Row], first: int, wanted: Wanted, report: Report
) -> Layout:
    data = [row for row in rows[first:] if row]
    widths = Counter(map(len, data))
    width = max(size for size, count in widths.items() if 4 * count >= max(widths.values()))
    columns = [[row[i] for row in data if i < len(row) and row[i]] for i in range(width)]
    if width < len(wanted.required):
        raise report.error(
            f"{shown(' '.join(data[0]))} has too few columns for {', '.join(wanted.required)}; "
            "add what is missing, or give --delimiter",
            line,
        )

    if data[0] == [str(index) for index in range(width)]:
        guess = "was read as data; if it is the header that pandas writes, remove it"
        report.note("header", f"{shown(','.join(data[0]))} {guess}", line)

    places = {}
    for role, given in wanted.fields.items():
        number = column_number(given)
        if given is not None and (number is None or number > width):
            problem = f"--{role}-field={given} matches no column name"
            raise report.error(f"{problem}; give a number from 1 to {width}", line)
        if number is not None:
            places[role] = number - 1
    if len(set(places.values())) < len(places):
        raise report.error("two of the --*-field settings name the same column", line)

    unplaced = [role for role in wanted.fields if role not in places]
    if set(unplaced) <= {OPTIONAL}:
        if unplaced:
            _note_unused_times([str(i + 1) for i in range(width)], data, places, report)
        return Layout(first, width, places, None)

    spare = [i for i in range(width) if columns[i] and i not in places.values()]
    guessed = dict(zip(unplaced, spare, strict=False))
    places |= guessed
    if len(spare) > len(unplaced) or not set(wanted.required) <= set(places):
        doubt: str | None = f"{len(spare)} columns to choose from"
    else:
        doubts = (_doubt(role, index, columns[index]) for role, index in guessed.items())
        doubt = next(filter(None, doubts), None)
    if doubt:
        raise report.error(f"there is no header, and {doubt}; {wanted.advice(unplaced)}", line)
    order = ", ".join(sorted(places, key=places.__getitem__))
    report.note(
        "columns",
        f"there is no header, so the columns were read as {order}; "
        f"if they are not, {wanted.advice(list(guessed))}",
    )
    return Layout(first, width, places, None)


def _doubt(role: str, index: int, cells: Sequence[str]) -> str | None:
    times = _mostly(list(map(looks_like_time, cells)))
    numbers = _mostly(list(map(_is_value, cells)))
    if role == OPTIONAL:
        fits = times
    elif role in ("rater", "object"):
        fractions = any(re.fullmatch(r"-?\d+[.,]\d*[1-9]", cell) for cell in cells)
        fits = not (numbers and fractions) and not (times and not numbers)
    else:
        fits = numbers and not times
    return None if fits else f"column {index + 1} ({shown(cells[0])}) does not look like the {role}"


def _mostly(verdicts: Sequence[bool]) -> bool:
    return 2 * sum(verdicts) > len(verdicts)


def _note_titles(lines: Sequence[int], above: Sequence[Row], report: Report) -> None:
    if titles := [index for index, row in enumerate(above) if row]:
        more = f", and {len(titles) - 1} more" if len(titles) > 1 else ""
        title = shown(" ".join(above[titles[0]]))
        report.note("titles", f"ignored {title} above the table{more}", lines[titles[0]])


def _note_unused_times(
    names: Row, data: Sequence[Row], places: dict[str, int], report: Report
) -> None:
    for index, name in enumerate(names):
        cells = [row[index] for row in data if index < len(row)]
        if index not in places.values() and _mostly(list(map(looks_like_time, cells))):
            report.note(
                "unused times",
                f"column {shown(name)} was ignored; if it holds the times of the votes, "
                f"give --timestamp-field={index + 1}",
            )
