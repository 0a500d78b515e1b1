"""The apostrophe that keeps an id from running as a formula, and from being trimmed on reading."""

import re

TOTAL = re.compile(
    r"(grand |sub-? ?)?(totals?|sum|summe|gesamt|totale|totaal|average|mean|count):?", re.IGNORECASE
)
"""What the label of a total row says."""

# Spreadsheets for East Asia also take the full-width signs.
_FORMULA_STARTS = frozenset("=+-@＝＋－＠\0")


def guard(name: str) -> str:
    return "'" + name if _needs_guard(name) else name


def is_guarded(cell: str) -> bool:
    """Only where `guard` would have added the apostrophe, so 'Til Tuesday keeps its own."""
    return cell.startswith("'") and _needs_guard(cell)


def _needs_guard(name: str) -> bool:
    bare = name.lstrip("'")
    return bare[:1] in _FORMULA_STARTS or bare != bare.strip() or bool(TOTAL.fullmatch(bare))
