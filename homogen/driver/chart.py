"""Curves that compare the runs of a study."""

from collections.abc import Callable, Mapping
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from homogen.driver.plot import Picture

MOST_CURVES = 16

Panel = tuple[Callable[[Any], Any], dict[str, Any]]
"""What gives the x and the y of one curve, and the panel's labels and scales."""


def chart(curves: Mapping[str, Any], *panels: Panel, **style: Any) -> Figure | None:
    """Panels side by side, each with a line for each of `curves`; None if there are none."""
    if not curves:
        return None
    figure = Picture(figsize=(10.5, 3.8), layout="constrained")
    for number, (points, options) in enumerate(panels, 1):
        plot = figure.add_subplot(1, len(panels), number, **options)
        for i, curve in enumerate(curves.values()):
            look = {"color": f"C{i % 10}", "linestyle": ["-", "--", "-.", ":"][i % 4]}
            plot.plot(*points(curve), **look | {"marker": "os^D"[i % 4]} | style)
        distinct = sorted({x for curve in curves.values() for x in points(curve)[0]})
        if len(distinct) <= 10 and options["xlabel"] != "seconds":
            plot.set_xticks(distinct, [f"{value:g}" for value in distinct])
        plot.xaxis.set_minor_formatter(NullFormatter())
    # A dollar sign in a user's name must not start mathematics.
    labels = [name.replace("$", r"\$").lstrip("_")[:70] for name in curves][:MOST_CURVES]
    lines = figure.axes[0].get_lines()[:MOST_CURVES]
    figure.legend(lines, labels, loc="outside right center", fontsize="small", frameon=False)
    return figure
