"""The apostrophe that keeps an id from running as a formula, and from being changed on reading."""

_TOTAL_WORDS = ("total", "totals", "grand total", "subtotal", "sum", "average", "mean", "count")
_TOTAL_WORDS_ABROAD = ("summe", "gesamt", "totale", "totaal", "итого", "合计", "合計")

TOTAL_LABELS = frozenset(
    spelling + colon
    for word in _TOTAL_WORDS + _TOTAL_WORDS_ABROAD
    for spelling in (word, word.capitalize(), word.title(), word.upper())
    for colon in ("", ":")
)

# Spreadsheets for East Asia also take the full-width signs, and some drop a leading NUL.
_FORMULA_STARTS = frozenset("=+-@＝＋－＠\0")


def guard(name: str) -> str:
    return "'" + name if _needs_guard(name) else name


def is_guarded(cell: str) -> bool:
    """Only where `guard` would have added the apostrophe, so 'Til Tuesday keeps its own."""
    return cell.startswith("'") and _needs_guard(cell)


def _needs_guard(name: str) -> bool:
    bare = name.lstrip("'")
    return bare[:1] in _FORMULA_STARTS or bare != bare.strip() or bare in TOTAL_LABELS
