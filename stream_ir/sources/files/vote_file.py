"""A file of votes."""

from collections.abc import Iterator
from pathlib import Path

from stream_ir.settings import FileSettings
from stream_ir.votes import NO_TIMESTAMP, Scale, Votes


class VoteFile:
    def __init__(self, path: str | Path, settings: FileSettings, scale: Scale | None) -> None:
        self._path, self._scale = Path(path), scale
        self.size: int | None = self._path.stat().st_size
        self.bytes_read = 0
        self.skipped = 0

    def __iter__(self) -> Iterator[Votes]:
        lines = self._path.read_text("latin-1").splitlines()
        delimiter = next(mark for mark in ("::", ";", ",") if mark in lines[0])
        rows = []
        for line in lines[not lines[0][0].isdigit() :]:
            rater, name, value, *rest = line.split(delimiter)
            if self._scale and not self._scale.low <= float(value) <= self._scale.high:
                self.skipped += 1
                continue
            time = round(float(rest[0]) * 1e6) if rest else NO_TIMESTAMP
            rows.append((rater, name, float(value), time))
        self.bytes_read = self.size or 0
        yield Votes.of(rows)

    def notes(self) -> list[str]:
        return [f"{self._path}: skipped {self.skipped} rows"] if self.skipped else []
