"""The look that the figures share: marks are simulation, lines are theory."""

from collections.abc import Sequence
from typing import Any, Literal

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE, ORANGE, GREEN, GREY = "#0072b2", "#d55e00", "#009e73", "#666666"
COLOUR_OF_BETA = {1.0: BLUE, 0.5: ORANGE, 0.0: GREY}
MARKER_OF_BETA = {1.0: "^", 0.5: "s", 0.0: "o"}


def canvas(title: str, panels: int = 1) -> tuple[Figure, list[Axes]]:
    """Made without pyplot, which would look for a display and keep global state."""
    figure = Figure(figsize=(8, 5.4 if panels == 1 else 4.6), dpi=100, layout="constrained")
    figure.suptitle(title)
    return figure, [figure.add_subplot(1, panels, index + 1) for index in range(panels)]


def label(axes: Axes, x: str, y: str, scale: Literal["linear", "log"] = "linear") -> None:
    axes.set(xlabel=x, ylabel=y, xscale=scale, yscale=scale)
    axes.spines[["top", "right"]].set_visible(False)


def inset(axes: Axes, bounds: tuple[float, float, float, float], x: str, y: str) -> Axes:
    small = axes.inset_axes(bounds, xscale="log")
    small.set_xlabel(x, fontsize=8, labelpad=1)
    small.set_title(y, fontsize=9, pad=3)
    small.tick_params(which="both", labelsize=8)
    return small


def marks(colour: str, marker: str, hollow: bool = False) -> dict[str, Any]:
    face = "none" if hollow else colour
    return {"color": colour, "marker": marker, "mfc": face, "markersize": 5.5, "linestyle": ""}


def line(colour: str, dashes: str = "-") -> dict[str, Any]:
    return {"color": colour, "linestyle": dashes, "linewidth": 1.1}


def legend(figure: Figure, entries: Sequence[tuple[str, dict[str, Any]]], columns: int) -> None:
    handles = [Line2D([], [], label=text, **look) for text, look in entries]
    figure.legend(
        handles=handles, loc="outside lower center", ncols=columns, frameon=False, fontsize=9
    )


def series(rows: Sequence[object], *fields: str) -> list[list[float]]:
    return [[getattr(row, field) for row in rows] for field in fields]
