"""Ids, which stay strings."""

import re
from collections.abc import Sequence

from stream_ir.limits import MAX_ID_BYTES
from stream_ir.sources.files.cells.guard import is_guarded
from stream_ir.sources.files.columns import Cells
from stream_ir.sources.files.report import Cause, Problems, Report, shown

_PLACEHOLDERS = frozenset(("NULL", "\\N", "#N/A", "#REF!", "#VALUE!", "#NAME?"))
_ROUNDED = re.compile(r"\d[.,]\d+[Ee]\+\d\d")
# How exports keep a spreadsheet from dropping leading zeros.
_TEXT_FORMULA = re.compile(r'="([^"]*)"')


def read_ids(role: str, cells: Cells, report: Report) -> tuple[list[str], Problems]:
    texts = cells.columns[role]
    joined = "".join(texts)
    if cells.exact:
        ids = list(texts)
    elif "'" in joined or '="' in joined:
        ids = list(map(_unwrapped, texts))
    else:
        ids = list(map(str.strip, texts))

    if "+" in joined or not _PLACEHOLDERS.isdisjoint(ids):
        _note_damage(role, ids, cells.lines, report)
    if all(ids) and joined.isascii() and max(map(len, ids), default=0) <= MAX_ID_BYTES:
        return ids, {}
    faults = ((index, _fault(role, name)) for index, name in enumerate(ids))
    return ids, {index: (Cause.BAD_ID, fault) for index, fault in faults if fault}


def _unwrapped(cell: str) -> str:
    if is_guarded(cell):
        return cell[1:]
    formula = _TEXT_FORMULA.fullmatch(cell.strip())
    return formula[1] if formula else cell.strip()


def _fault(role: str, name: str) -> str | None:
    try:
        size = len(name.encode())
    except UnicodeEncodeError:
        return f"the {role} {shown(name)} is not valid Unicode; fix the row"
    if size > MAX_ID_BYTES:
        return f"the {role} {shown(name)} is longer than {MAX_ID_BYTES} bytes; shorten it"
    return None if size else f"the {role} is empty; fill it in"


def _note_damage(role: str, ids: Sequence[str], lines: Sequence[int], report: Report) -> None:
    for line, name in zip(lines, ids, strict=True):
        if name in _PLACEHOLDERS:
            message = "was read as an id; if it means unknown, remove those rows"
            report.note("placeholder", f"the {role} {shown(name)} {message}", line)
        elif _ROUNDED.fullmatch(name):
            message = "looks rounded by a spreadsheet, which merges ids; export the column as text"
            report.note("rounded", f"the {role} {shown(name)} {message}", line)
