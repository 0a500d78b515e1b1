"""What a cheater gains for an object, and what it costs them."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from stream_ir.study.experiments.cheating import Cheat
from stream_ir.study.experiments.world import BETAS
from stream_ir.study.figures import style
from stream_ir.study.figures.style import COLOUR_OF_BETA, GREY, MARKER_OF_BETA, line, series


def gain_and_cost(rows: Sequence[Cheat]) -> Figure:
    title = "The best rater boosts the worst object (100 raters, 100 objects)"
    figure, (places, score) = style.canvas(title, panels=2)
    style.label(places, "places that the cheater loses", "places that the object gains")
    style.label(score, "boost Δ", r"gain in score $\langle\delta q\rangle$")
    entries = []
    for beta in BETAS:
        own = [row for row in rows if row.beta == beta]
        colour = COLOUR_OF_BETA[beta]
        marks = style.marks(colour, MARKER_OF_BETA[beta])
        places.plot(*series(own, "places_lost_theory", "places_gained_theory"), **line(colour))
        blurred = series(own, "places_lost_theory", "places_gained_blurred")
        places.plot(*blurred, **line(colour, "--"))
        places.plot(*series(own, "places_lost", "places_gained"), **marks)
        score.plot(*series(own, "boost", "gain_theory"), **line(colour))
        score.plot(*series(own, "boost", "gain_printed_small"), **line(colour, "-."))
        boosts, gains, stderrs = series(own, "boost", "gain", "gain_stderr")
        score.errorbar(boosts, gains, stderrs, elinewidth=0.8, **marks)
        entries.append((f"β = {beta:g}", marks))
    highest = max(row.gain + row.gain_stderr for row in rows)
    score.set_ylim(-0.05 * highest, 1.1 * highest)
    places.axline((0, 0), (1, 1), **line(GREY, ":"))
    entries += [
        ("equation 14", line("black")),
        ("the same, with score error", line("black", "--")),
        ("as printed for a small Δ", line("black", "-.")),
        ("gain = loss", line(GREY, ":")),
    ]
    style.legend(figure, entries, columns=3)
    return figure
