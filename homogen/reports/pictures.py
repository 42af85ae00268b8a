"""The figures of a report. Each is one small panel, so that a phone can stack them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import PowerNorm, to_rgb
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from homogen.core.arrays import AXES, Array
from homogen.driver.bottleneck import Bottleneck
from homogen.reports.findings import Findings
from homogen.reports.sample import MOST_LABELS

LOOKS: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.limits": (-3, 5),
    "axes.formatter.useoffset": False,
    # A dollar sign in a name must not start mathematics.
    "text.parse_math": False,
}
_MOST_PIXELS = 2000
# In inches: a figure's width, its margins, and the pictures of labels and of fields.
_WIDTH, _LEFT, _BOTTOM, _TOP, _SLICE, _FIELD = 3.4, 0.64, 0.48, 0.32, 2.6, 2.0
_BLUE, _INK, _NONE = "#1f6fb2", "#1f2933", "#c9ced4"
_PORES = [_BLUE, "#6cc3e0", "#123c69", "#2a9d8f"]
_SOLIDS = ["#d9c9a5", "#8a5a2b", "#e08a3c", "#7a7f87", "#a4b465", "#b5525c", "#4a3b30", "#c79ac9"]


def colours(found: Findings) -> dict[int, str]:
    """Blues for the pores, and earths for the rest."""
    labels = list(found.image.fractions)
    solids = [label for label in labels if label not in found.pore]
    if len(labels) > MOST_LABELS:
        return dict.fromkeys(found.pore, _BLUE) | dict.fromkeys(solids, _SOLIDS[0])
    pores = {label: _PORES[i % len(_PORES)] for i, label in enumerate(found.pore)}
    return pores | dict(zip(solids, _SOLIDS, strict=False))


def _label(found: Findings, axis: int) -> str:
    return f"{AXES[axis]} ({found.unit})"


def _place(found: Findings, axis: int, index: int) -> str:
    centre = found.image.domain.centres(found.image.shape)[axis][index]
    return f"{AXES[axis]} = {centre:.4g} {found.unit}"


def _size(found: Findings, axes: tuple[int, int], width: float) -> tuple[float, float]:
    """In inches, in the sample's proportions, unless a strip would be too thin to see."""
    across, up = (found.image.domain.lengths[axis] for axis in axes)
    scale = min(width / across, 1.3 * width / up)
    return max(scale * across, 0.12 * width), max(scale * up, 0.12 * width)


def _plot_at(figure: Figure, left: float, bottom: float, width: float, height: float) -> Any:
    """In inches. Fixed margins keep the panels of one row alike."""
    wide, high = figure.get_size_inches()
    return figure.add_axes((left / wide, bottom / high, width / wide, height / high))


def _panel(
    found: Findings, values: Array, axes: tuple[int, int], width: float, below: float, **style: Any
) -> tuple[Figure, Any]:
    """A figure with one picture of `values`, which are indexed [across, up]."""
    width, height = _size(found, axes, width)
    figure = Figure(figsize=(_WIDTH, below + height + _TOP))
    plot, planes = _plot_at(figure, _LEFT, below, width, height), found.image.planes()
    extent = [end for axis in axes for end in planes[axis][[0, -1]]]
    plot.imshow(values.swapaxes(0, 1), origin="lower", extent=extent, aspect="auto", **style)
    plot.set(xlabel=_label(found, axes[0]), ylabel=_label(found, axes[1]))
    plot.locator_params("x", nbins=max(1, round(1.7 * width)))
    plot.locator_params("y", nbins=max(1, round(1.7 * height)))
    return figure, plot


def slice_figure(found: Findings, normal: int) -> Figure:
    """The labels on the middle plane across `normal`; or a 2D image."""
    labels, title = found.image.labels, ""
    across, up = [axis for axis in range(labels.ndim) if axis != normal]
    if labels.ndim == 3:
        middle = labels.shape[normal] // 2
        labels, title = labels.take(middle, normal), _place(found, normal, middle)
    labels = labels[tuple(slice(None, None, 1 + n // _MOST_PIXELS) for n in labels.shape)]
    present, index = np.unique(labels, return_inverse=True)
    known = colours(found)
    table = np.array([to_rgb(known.get(int(label), "white")) for label in present], np.float32)
    figure, plot = _panel(found, table[index.reshape(labels.shape)], (across, up), _SLICE, _BOTTOM)
    plot.set_title(title, loc="left")
    return figure


def profile_figure(found: Findings, axis: str) -> Figure:
    profiles, known = found.sample.record["profiles"], colours(found)
    figure = Figure(figsize=(_WIDTH, 2.1), layout="constrained")
    plot, profile = figure.add_subplot(), profiles[axis]
    # With one pore label and one solid, the second curve only mirrors the first.
    several = len(profile["fractions"]) > 2
    curves = {known[k]: v for k, v in profile["fractions"].items()} if several else {}
    marker = "." if len(profile["position"]) < 8 else ""
    for colour, values in (curves or {_BLUE: profile["porosity"]}).items():
        plot.plot(profile["position"], values, color=colour, linewidth=1.3, marker=marker)
    plot.axhline(found.sample.record["porosity"], color=_INK, linestyle=":", linewidth=0.8)
    shown = [
        values
        for one in profiles.values()
        for values in (one["fractions"].values() if several else [one["porosity"]])
    ]
    top = min(1.02, 1.15 * float(np.nanmax(np.concatenate(shown))))
    label = _label(found, AXES.index(axis))
    plot.set(xlabel=label, ylabel="fraction" if several else "porosity", ylim=(0, top))
    plot.locator_params(nbins=5)
    return figure


def _glow(
    found: Findings, name: str, values: Array, axes: tuple[int, int], below: float, plane: bool
) -> tuple[Figure, Any]:
    """In a `plane`, what carries nothing is grey. The few greatest values do not set the scale."""
    top = float(np.quantile(values[values > 0], 0.998))
    scale = colormaps["inferno"].with_extremes(bad=_NONE)
    # Through a deep or open sample, every line of sight meets some of the field.
    least = 0.0 if plane else min(float(np.quantile(values, 0.01)), 0.8 * top)
    style = {"cmap": scale, "norm": PowerNorm(0.7 if plane else 1.0, least, top)}
    shown = np.ma.masked_equal(values, 0) if plane else values
    figure, plot = _panel(found, shown, axes, _FIELD, below, **style)
    width, height = _size(found, axes, _FIELD)
    beside = _plot_at(figure, _LEFT + width + 0.06, below, 0.09, height)
    bar = figure.colorbar(
        plot.images[0], beside, ticks=MaxNLocator(max(1, round(2 * height)), steps=[1, 2, 5])
    )
    bar.set_label(f"{name} / its mean" if height > 1.4 else "/ mean")
    bar.outline.set_visible(False)
    return figure, plot


def projection_figure(found: Findings, one: Bottleneck) -> Figure:
    """The field from the side, over the mean square of each slice."""
    axes, flat = (one.axis, one.beside), len(found.image.shape) == 2
    figure, plot = _glow(found, one.name, one.projection, axes, _BOTTOM + 0.65, flat)
    plot.set_title(f"load along {AXES[one.axis]}", loc="left")
    plot.set_xlabel("")
    plot.tick_params(labelbottom=False)
    below = _plot_at(figure, _LEFT, _BOTTOM, _size(found, axes, _FIELD)[0], 0.55)
    below.sharex(plot)
    edges = found.image.planes()[one.axis]
    below.stairs(one.squares, edges, color="#e08a3c", fill=True)
    below.set(xlabel=_label(found, one.axis), ylabel="mean\nsquare")
    peak = edges[one.slice_index : one.slice_index + 2].mean()
    for each, colour in ((plot, "#7fe3ff"), (below, _BLUE)):
        each.axvline(peak, color=colour, linestyle="--", linewidth=0.9)
    return figure


def throat_figure(found: Findings, one: Bottleneck) -> Figure:
    """The slice where the field is most concentrated."""
    across, up = [axis for axis in range(3) if axis != one.axis]
    figure, plot = _glow(found, one.name, one.slice_values, (across, up), _BOTTOM, True)
    plot.set_title(f"the slice at {_place(found, one.axis, one.slice_index)}", loc="left")
    return figure


def _limits(record: Mapping[str, Any]) -> tuple[float, float]:
    """Outliers among the small parts would squeeze all the rest."""
    values = [[x for x in size["values"] if x is not None] for size in record["sizes"]]
    whole, every = record["whole"], [x for own in values for x in own]
    large = [x for own in values[-2:] for x in own]
    reach = 2.5 * max([0.06 * abs(whole), *(abs(x - whole) for x in large)])
    every += [0.93 * whole, 1.07 * whole]
    return max(min(every), whole - reach), min(max(every), whole + reach)


def settling_figure(found: Findings, name: str, record: Mapping[str, Any]) -> Figure:
    """Each sub-volume's value against its edge, with the band in which a value is settled."""
    image, whole = found.image, record["whole"]
    figure = Figure(figsize=(_WIDTH, 2.6), layout="constrained")
    plot: Any = figure.add_subplot()

    def edge(shape: Any, share: float = 1.0) -> float:
        return float(np.prod(np.multiply(shape, image.spacing)) * share) ** (1 / len(shape))

    means, last = [], edge(image.shape, image.sample_share)
    (low, high), dots = _limits(record), {"color": _BLUE, "alpha": 0.55, "s": 16, "linewidths": 0}
    for size in record["sizes"]:
        values, x = [value for value in size["values"] if value is not None], edge(size["shape"])
        for value in values:
            marker = "^" if value > high else "v" if value < low else "o"
            plot.scatter(x, np.clip(value, low, high), marker=marker, **dots)
        if lost := len(size["values"]) - len(values):
            plot.text(x, high + 0.05 * (high - low), f"{lost}", color="#b3261e", ha="center")
        means += [(x, np.clip(np.mean(values), low, high))] if values else []
    plot.axhspan(0.95 * whole, 1.05 * whole, color="#2e7d32", alpha=0.15, linewidth=0)
    plot.plot(*zip(*means, (last, whole), strict=True), color=_INK, linewidth=1)
    plot.plot(last, whole, "D", color=_INK, markersize=5)
    along = f" along {record['axis']}" if record["axis"] else ""
    plot.set(title=name + along, xlabel=f"edge ({found.unit})", ylabel=record["unit"])
    plot.set_xlim(0, 1.06 * last)
    plot.set_ylim(low - 0.05 * (high - low), high + 0.14 * (high - low))
    plot.locator_params(nbins=5)
    return figure
