"""Draws a result with Matplotlib."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from matplotlib import pyplot
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ._errors import InputError

if TYPE_CHECKING:
    from ._result import Result

# Beyond these, a legend or the marks of events would hide the curves.
MOST_LABELS = 12
MOST_EVENTS = 100
# In inches.
WIDTH, PANEL_HEIGHT = 9.0, 2.4


def literal(text: str) -> str:
    """Matplotlib takes text between dollar signs for a formula."""
    return text.replace("$", r"\$")


def plot(result: "Result", names: Sequence[str]) -> Figure:
    panels: dict[str, list[tuple[str, NDArray[Any]]]] = {}
    for label, name, values in result._scalars(names):
        if values.dtype != object:
            display = result.display_units.get(name)
            unit = display.name if display else result.units.get(name, "")
            curve = display.convert(values) if display else values
            panels.setdefault(unit, []).append((label, curve))
    if not panels:
        raise InputError("there is no number to plot")
    size = (WIDTH, PANEL_HEIGHT * len(panels) + 1)
    figure, grid = pyplot.subplots(
        len(panels), sharex=True, squeeze=False, figsize=size, layout="constrained"
    )
    for axes, (unit, curves) in zip(grid[:, 0], panels.items(), strict=True):
        lines = []
        for _, values in curves:
            style = "default" if values.dtype.kind == "f" else "steps-post"
            lines += axes.plot(result["time"], values, drawstyle=style, linewidth=1.2)
        if len(curves) <= MOST_LABELS:
            labels = [literal(label) for label, _ in curves]
            axes.legend(lines, labels, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        for event in result.events if len(result.events) <= MOST_EVENTS else []:
            axes.axvline(event.time, color="0.85", linewidth=0.8, zorder=0)
        axes.set_ylabel(literal(unit))
    grid[-1, 0].set_xlabel("time [s]")
    # A notebook shows each new figure by itself, and would show the returned one again.
    if "inline" in pyplot.get_backend():
        pyplot.close(figure)
    return figure
