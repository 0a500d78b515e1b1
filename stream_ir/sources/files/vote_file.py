"""A file of votes, read in chunks."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from stream_ir.settings import FileSettings
from stream_ir.sources.files.cells.ids import IdColumn
from stream_ir.sources.files.cells.numbers import RETRACTION, NumberColumn
from stream_ir.sources.files.cells.times import TimeColumn
from stream_ir.sources.files.cells.totals import Totals
from stream_ir.sources.files.columns import Cells, Wanted
from stream_ir.sources.files.formats.detect import cells_of
from stream_ir.sources.files.outliers import Outliers
from stream_ir.sources.files.report import Cause, Problems, Report
from stream_ir.sources.files.source import name_of, opened, size_of
from stream_ir.votes import NO_TIMESTAMP, Floats, Scale, Votes


class VoteFile:
    """Iterating yields valid votes in file order. The path `-` is standard input.

    Bad rows are skipped and told in `notes`. A missing, ambiguous or misread file raises
    `InputError`, which may come after some chunks if the cause lies further down.
    """

    def __init__(self, path: str | Path, settings: FileSettings, scale: Scale | None) -> None:
        self._path, self._settings, self._scale = path, settings, scale
        self.name = name_of(path)
        self._report = Report(self.name)
        self.size = size_of(path, self._report)
        """The bytes of the file as it is stored; None for a pipe."""
        self.bytes_read = 0

    @property
    def skipped(self) -> int:
        return self._report.skipped

    def notes(self) -> list[str]:
        """Lines for the person: guesses to confirm, warnings, and skipped rows by cause."""
        return self._report.notes()

    def __iter__(self) -> Iterator[Votes]:
        report = self._report = Report(self.name)
        reader = _ChunkReader(self._settings, self._scale, report)
        with opened(self._path, report) as source:
            for cells in cells_of(source, self._settings, Wanted.votes(self._settings), report):
                votes = reader.read(cells)
                self.bytes_read = source.bytes_read(self.size)
                report.refuse_a_misread()
                if len(votes):
                    yield votes
        self.bytes_read = self.size or self.bytes_read
        report.refuse_a_misread()
        report.refuse_nothing_kept("votes")
        reader.outliers.warn(report)


class _ChunkReader:
    def __init__(self, settings: FileSettings, scale: Scale | None, report: Report) -> None:
        self._scale, self._report = scale, report
        self._raters, self._objects = IdColumn("rater", report), IdColumn("object", report)
        self._values = NumberColumn("value", settings.decimal_mark, report)
        self._times = TimeColumn(settings, report)
        self._totals = Totals(("rater", "object"), report)
        self.outliers = Outliers()

    def read(self, cells: Cells) -> Votes:
        raters, bad_raters = self._raters.read(cells)
        objects, bad_objects = self._objects.read(cells)
        values, bad_values = self._values.read(cells)
        if "timestamp" in cells.columns:
            timestamps, bad_times = self._times.read(cells)
        else:
            timestamps, bad_times = np.full(len(values), NO_TIMESTAMP), {}
        votes, lines = Votes(raters, objects, values, timestamps), cells.lines

        # Of a row's problems, the last one here is told.
        problems = self._off_scale(values) | bad_times | bad_values | bad_objects | bad_raters
        problems |= self._totals.find(cells, values)
        self._report.tally(lines, problems)
        if problems:
            kept = np.delete(np.arange(len(votes)), list(problems))
            votes, lines = votes[kept], np.array(lines)[kept].tolist()

        retractions = np.flatnonzero(np.isnan(votes.values))
        if len(retractions) and not cells.exact:
            message = f"{RETRACTION} retracts a vote; if it means unknown, leave such cells empty"
            self._report.note("retractions", message, lines[int(retractions[0])])
        if self._scale is None:
            self.outliers.watch(votes.values, lines)
        return votes

    def _off_scale(self, values: Floats) -> Problems:
        if (scale := self._scale) is None:
            return {}
        rows = np.flatnonzero((values < scale.low) | (values > scale.high))
        problem = f"is outside the scale {scale}; correct it, or give a wider --scale"
        off = values[rows].tolist()
        details = {value: (Cause.OFF_SCALE, f"value {value:.15g} {problem}") for value in set(off)}
        return dict(zip(rows.tolist(), map(details.__getitem__, off), strict=True))
