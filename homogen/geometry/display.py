"""How a notebook shows a microstructure."""

import base64
import html
import io
from collections.abc import Callable, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from homogen.core.arrays import AXES, Array
from homogen.core.tables import Table

_PIXELS = 160
_LONGEST_TEXT = 80


def _mid_planes(cells: Sequence[int]) -> list[list[Array]]:
    """For each plane that is pictured, the cells on each axis. A large grid is thinned."""
    spread = [((np.arange(m := min(n, 2 * _PIXELS)) + 0.5) * n / m).astype(int) for n in cells]
    if len(cells) < 3:
        return [spread]
    middle = [np.array([n // 2]) for n in cells]
    return [[*spread[:normal], middle[normal], *spread[normal + 1 :]] for normal in (2, 1, 0)]


def pictures(
    cells: Sequence[int], lengths: Sequence[float], values: Callable[[list[Array]], Array]
) -> str:
    """The mid-planes of a grid as HTML, in greys. `values` gives those of some cells."""
    planes = [np.asarray(values(index), float) for index in _mid_planes(cells)]
    low, high = min(plane.min() for plane in planes), max(plane.max() for plane in planes)
    axes = combinations(range(len(cells)), min(len(cells), 2))
    parts = []
    for plane, shown in zip(planes, axes, strict=True):
        greys = 40 + 190 * (plane.reshape(plane.shape[shown[0]], -1) - low) / (high - low or 1)
        sizes = [max(round(_PIXELS * lengths[axis] / max(lengths)), 16) for axis in shown]
        title = ", ".join(map("{} {}".format, (AXES[axis] for axis in shown), "→↑"))
        parts.append(_picture(greys, sizes[0], [*sizes, 16][1], title))
    legend = f"dark is {low:g}, light is {high:g}" if high > low else f"all is {low:g}"
    where = "The mid-planes" if len(cells) == 3 else "The box"
    return f"<div>{''.join(parts)}<div>{where}: {legend}.</div></div>"


def _picture(greys: Array, width: int, height: int, title: str) -> str:
    from PIL import Image

    content, picture = io.BytesIO(), Image.fromarray(greys.T[::-1].astype(np.uint8))
    picture.resize((2 * width, 2 * height), Image.Resampling.NEAREST).save(content, "png")
    source = "data:image/png;base64," + base64.b64encode(content.getvalue()).decode()
    image = f'<img src="{source}" width="{width}" height="{height}" alt="{html.escape(title)}">'
    return f'<div style="display:inline-block;margin-right:1em">{image}<div>{title}</div></div>'


def facts_table(facts: Sequence[tuple[str, Any]]) -> Table:
    """A row for each that has a value. One that is long, such as a list of centres, is cut."""

    def short(text: str) -> str:
        return text if len(text) <= _LONGEST_TEXT else text[: _LONGEST_TEXT - 1] + "…"

    return Table([], [[name, short(str(value))] for name, value in facts if value is not None])
