"""The errors of scores and of variances, against the number of objects and of raters."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stream_ir.study.experiments.accuracy import Accuracy
from stream_ir.study.experiments.world import BETAS
from stream_ir.study.figures import style
from stream_ir.study.figures.style import COLOUR_OF_BETA, GREY, MARKER_OF_BETA, line, series

_SCORE_ERROR = r"score error $\langle(q-Q)^2\rangle$"
_VARIANCE_ERROR = r"variance error $\langle(V-\sigma^2)^2\rangle$"
_THEORIES = [("theory, m² = 2", line("black")), ("as printed, m² = 3", line("black", "--"))]


def by_objects(rows: Sequence[Accuracy]) -> Figure:
    figure, (axes,) = style.canvas("The bias correction removes the plateau (100 raters)")
    style.label(axes, "objects M", _VARIANCE_ERROR, "log")
    small = style.inset(axes, (0.62, 0.62, 0.36, 0.32), "objects M", _SCORE_ERROR)
    entries = []
    for beta in BETAS:
        for corrected in (False, True):
            own = [row for row in rows if (row.beta, row.bias_correction) == (beta, corrected)]
            _plot(axes, own, "objects", "variance")
            if not corrected:
                _plot(small, own, "objects", "score")
            entries.append((f"β = {beta:g}" + ", corrected" * corrected, _marks(own[0])))
    style.legend(figure, entries + _THEORIES, columns=3)
    return figure


def by_raters(rows: Sequence[Accuracy]) -> Figure:
    figure, (axes,) = style.canvas("Refinement against the plain mean (100 objects)")
    style.label(axes, "raters N", _SCORE_ERROR, "log")
    small = style.inset(axes, (0.62, 0.62, 0.36, 0.32), "raters N", _VARIANCE_ERROR)
    entries = []
    for beta in BETAS:
        own = [row for row in rows if row.beta == beta]
        _plot(axes, own, "raters", "score")
        _plot(small, own, "raters", "variance")
        entries.append((f"β = {beta:g}", _marks(own[0])))
    plain = [row for row in rows if row.beta == 0]
    axes.plot(*series(plain, "raters", "score_error"), **_marks(plain[0]))
    axes.plot(*series(plain, "raters", "score_theory"), **line(GREY, ":"))
    for row in rows:
        if row.collapsed:
            axes.annotate(
                f"{row.collapsed:.0%} collapsed",
                (row.raters, row.score_error),
                xytext=(20, 22),
                textcoords="offset points",
                arrowprops={"arrowstyle": "-", "color": COLOUR_OF_BETA[row.beta], "lw": 0.5},
                fontsize=8,
                color=COLOUR_OF_BETA[row.beta],
            )
    axes.margins(y=0.09)
    entries.append(("plain mean", _marks(plain[0]) | line(GREY, ":")))
    style.legend(figure, entries + _THEORIES, columns=5)
    return figure


def _plot(axes: Axes, rows: Sequence[Accuracy], x: str, error: str) -> None:
    colour = COLOUR_OF_BETA[rows[0].beta]
    axes.plot(*series(rows, x, f"{error}_theory"), **line(colour))
    axes.plot(*series(rows, x, f"{error}_printed"), **line(colour, "--"), alpha=0.55)
    xs, errors, stderrs = series(rows, x, f"{error}_error", f"{error}_stderr")
    axes.errorbar(xs, errors, stderrs, elinewidth=0.8, **_marks(rows[0]))


def _marks(row: Accuracy) -> dict[str, Any]:
    return style.marks(COLOUR_OF_BETA[row.beta], MARKER_OF_BETA[row.beta], row.bias_correction)
