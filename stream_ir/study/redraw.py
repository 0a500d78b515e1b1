"""Run an experiment, and keep it as a picture and as the numbers behind it. Needs matplotlib."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

from stream_ir.sources.files import csv_text
from stream_ir.study.experiments import accuracy, camouflage, cheating
from stream_ir.study.experiments.world import Progress
from stream_ir.study.figures import accuracy as accuracy_figures
from stream_ir.study.figures import camouflage as camouflage_figures
from stream_ir.study.figures import cheating as cheating_figures

Tables = dict[str, Sequence[NamedTuple]]


class Study(NamedTuple):
    run: Callable[[int, int, Progress], tuple[Figure, Tables]]
    steps: int
    """How often it reports progress for each realisation."""


def _variance_error(realisations: int, seed: int, progress: Progress) -> tuple[Figure, Tables]:
    rows = accuracy.by_objects(realisations, seed, progress)
    return accuracy_figures.by_objects(rows), {"variance-error": rows}


def _score_error(realisations: int, seed: int, progress: Progress) -> tuple[Figure, Tables]:
    rows = accuracy.by_raters(realisations, seed, progress)
    return accuracy_figures.by_raters(rows), {"score-error": rows}


def _cheating(realisations: int, seed: int, progress: Progress) -> tuple[Figure, Tables]:
    rows = cheating.measure(realisations, seed, progress)
    return cheating_figures.gain_and_cost(rows), {"cheating": rows}


def _camouflage(realisations: int, seed: int, progress: Progress) -> tuple[Figure, Tables]:
    raters, rows = camouflage.recover(seed), camouflage.measure(realisations, seed, progress)
    tables: Tables = {"camouflage": rows, "camouflage-offsets": raters}
    return camouflage_figures.offsets(raters, rows), tables


STUDIES = {
    "variance-error": Study(_variance_error, len(accuracy.OBJECT_COUNTS)),
    "score-error": Study(_score_error, len(accuracy.RATER_COUNTS)),
    "cheating": Study(_cheating, 1),
    "camouflage": Study(_camouflage, 1),
}


def redraw(name: str, folder: Path, realisations: int, seed: int, progress: Progress) -> list[Path]:
    """Write one study's PNG and CSV files into a folder that exists, and return their paths."""
    figure, tables = STUDIES[name].run(realisations, seed, progress)
    paths = [folder / f"{name}.png"]
    figure.savefig(paths[0], pil_kwargs={"optimize": True})
    for table, rows in tables.items():
        paths.append(folder / f"{table}.csv")
        cells = ([_cell(value) for value in row] for row in rows)
        paths[-1].write_text("".join(csv_text(rows[0]._fields, cells)), encoding="utf-8")
    return paths


def _cell(value: float) -> float:
    """Five digits are more than a simulation can vouch for."""
    return float(f"{value:.5g}") if isinstance(value, float) else int(value)
