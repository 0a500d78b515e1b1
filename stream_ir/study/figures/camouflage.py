"""Recovered against true offsets, and what ignoring them costs."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from stream_ir.study.experiments.camouflage import Camouflage, Recovery
from stream_ir.study.figures import style
from stream_ir.study.figures.style import BLUE, GREEN, GREY, line, marks, series


def offsets(raters: Sequence[Recovery], rows: Sequence[Camouflage]) -> Figure:
    title = "Camouflage: every rater has an offset (100 raters, 100 objects, β = 1)"
    figure, (recovery, cost) = style.canvas(title, panels=2)

    style.label(recovery, "true offset", "recovered offset")
    recovery.axline((0, 0), slope=1, **line("black"))
    true, recovered, stderrs = series(raters, "true_offset", "recovered_offset", "stderr_theory")
    recovery.errorbar(true, recovered, stderrs, fmt="D", color=GREEN, markersize=3, elinewidth=0.6)

    style.label(cost, "standard deviation of offsets", r"score error $\langle(q-Q)^2\rangle$")
    entries = []
    for name, simulated, predicted, colour, marker in (
        ("paper", "ignored", "ignored_theory", BLUE, "^"),
        ("plain mean", "plain_mean", "plain_mean_theory", GREY, "o"),
        ("paper --offsets", "removed", "optimal_theory", GREEN, "D"),
    ):
        cost.plot(*series(rows, "spread", predicted), **line(colour))
        cost.plot(*series(rows, "spread", simulated), **marks(colour, marker))
        entries.append((name, marks(colour, marker)))
    cost.set_ylim(bottom=0)
    entries += [("theory", line("black")), ("optimal weights A⁻¹1", line(GREEN))]
    style.legend(figure, entries, columns=5)
    return figure
