"""A file of true values."""

import csv
from pathlib import Path

from stream_ir.settings import FileSettings


def read_truths(path: str | Path, settings: FileSettings) -> tuple[dict[str, float], list[str]]:
    with Path(path).open(newline="") as text:
        return {row["object"]: float(row["truth"]) for row in csv.DictReader(text)}, []
