"""The Nyquist plot."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.ticker import EngFormatter

from homogen.core.arrays import Array
from homogen.driver.chart import MOST_CURVES
from homogen.driver.plot import Picture

# The height of the view, in real parts at low frequency. Above it the curve only rises.
_HEIGHT = 2.5


def transmission_line(omegas: Array, tortuosity: float) -> Array:
    """Z / R of a uniform electrode, at values of ωRC."""
    q = np.sqrt(1j * omegas * tortuosity)
    return tortuosity / (q * np.tanh(q))


def _draw_line(plot: Any, record: Mapping[str, Any]) -> None:
    tortuosity = record["electrode_tortuosity"]
    line = transmission_line(np.logspace(-2, 6, 400) / tortuosity, tortuosity)
    line *= record.get("straight_resistance", 1.0)
    label = f"transmission line, τ = {tortuosity:.4g}"
    plot.plot(line.real, -line.imag, "--", color="0.45", linewidth=1, label=label, zorder=1)


def _mark_frequencies(plot: Any, frequencies: Array, z: Array, size: float, hertz: bool) -> None:
    units = EngFormatter("Hz")
    last = np.inf
    for frequency, value in zip(frequencies, z, strict=True):
        if -value.imag < 0.95 * size and abs(value - last) > 0.16 * size:
            place, look = (value.real, -value.imag), {"fontsize": "small", "color": "C0"}
            text = units(float(f"{frequency:.3g}")) if hertz else f"ωRC = {frequency:.3g}"
            plot.annotate(text, place, (8, -4), textcoords="offset points", **look)
            last = value


def draw_nyquist(records: Mapping[str, Mapping[str, Any]]) -> Picture:
    """The spectra of JSON records in the same units, by name. One alone gets its line too."""
    figure = Picture(figsize=(5.6, 5.4), dpi=110, layout="constrained")
    plot, size, names = figure.subplots(), 0.0, list(records)[:MOST_CURVES]
    for name in names:
        record = records[name]
        order = np.argsort(frequencies := np.array(record["frequencies"]))
        z = (np.array(record["impedance"], float) @ [1, 1j])[order]
        # A dollar sign in a user's name must not start mathematics.
        label = name.replace("$", r"\$").lstrip("_")[:70]
        plot.plot(z.real, -z.imag, "o-", markersize=3.5, linewidth=1.2, label=label)
        # With few points in the usual view, all are shown.
        height = _HEIGHT * z.real.max()
        few = np.sum(-z.imag < height) < min(z.size, 8)
        size = max(size, height, -1.1 * z.imag.min() * few)
    physical = "straight_resistance" in record
    if len(names) == 1:
        _draw_line(plot, record)
        _mark_frequencies(plot, frequencies[order], z, size, physical)
    unit = "(Ω m²)" if physical else "/ R"
    plot.set(xlim=(0, size), ylim=(0, size), aspect="equal")
    plot.set(xlabel=f"Re Z {unit}", ylabel=f"−Im Z {unit}")
    plot.ticklabel_format(scilimits=(-2, 4), useMathText=True)
    plot.legend(loc="lower right", fontsize="small", frameon=False)
    return figure
