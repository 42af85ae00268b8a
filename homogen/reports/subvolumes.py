"""How the headlines settle as a sub-volume grows towards the whole sample."""

import math
import warnings
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from homogen.core.errors import InputError, muted_notes
from homogen.driver.driver import Progress
from homogen.driver.physics import Physics, compute
from homogen.driver.sheet import Headline
from homogen.geometry.image import Image
from homogen.reports.findings import Findings, in_words

Window = list[tuple[int, int]]

_DIVISIONS = (6, 4, 3, 2)
_LEAST_EDGE, _MOST_PER_SIZE, _TOL = 8, 8, 1e-2
# Student's t for 95 %, by the number of parts.
_STUDENT = {2: 12.71, 4: 3.182, 8: 2.365}
SETTLED, ROUGH = 0.05, 0.15


def _inner_box(image: Image) -> Window:
    """The whole box; or the largest of its proportions that fits around the sample's middle."""
    if image.outside is None:
        return [(0, n) for n in image.shape]
    inside, ndim = image.labels != image.outside, len(image.shape)
    spans = []
    for axis in range(ndim):
        filled = np.flatnonzero(inside.any(axis=tuple(a for a in range(ndim) if a != axis)))
        spans.append((int(filled[0]), int(filled[-1]) + 1))
    fixed = ["xyz"[axis] in image.sample_axes for axis in range(ndim)]
    for shrink in np.linspace(0, 0.45, 46):
        cuts = [
            0 if kept else math.ceil(shrink * (b - a))
            for (a, b), kept in zip(spans, fixed, strict=True)
        ]
        box = [(a + cut, b - cut) for (a, b), cut in zip(spans, cuts, strict=True)]
        if (part := inside[tuple(slice(*ends) for ends in box)]).size and part.all():
            return box
    return []


def _tiles(box: Window, division: int) -> list[Window]:
    """Boxes that do not overlap. An axis that is too short is cut into fewer parts."""
    ranges = []
    for start, stop in box:
        count = max(1, min(division, (stop - start) // _LEAST_EDGE))
        edge = (stop - start) // count
        firsts = (start + i * (stop - start) // count for i in range(count))
        ranges.append([(first, first + edge) for first in firsts])
    tiles = [list(window) for window in product(*ranges)]
    chosen = np.random.default_rng(0).permutation(len(tiles))[:_MOST_PER_SIZE]
    return [tiles[index] for index in sorted(chosen)]


def plan(image: Image) -> tuple[list[list[Window]], int]:
    """The sub-volumes by growing size, and which of those sizes halves the box."""
    box = _inner_box(image)
    if not box or len(_tiles(box, 2)) < 2:
        return [], 0
    sizes = list({_shape(t[0]): t for t in (_tiles(box, n) for n in _DIVISIONS)}.values())
    # Two of three quarters, in opposite corners.
    cuts = [(b - a) // 4 * (b - a >= 2 * _LEAST_EDGE) for a, b in box]
    low = [(a, b - cut) for (a, b), cut in zip(box, cuts, strict=True)]
    high = [(a + cut, b) for (a, b), cut in zip(box, cuts, strict=True)]
    return [*sizes, [low, high]], len(sizes) - 1


def _shape(window: Window) -> tuple[int, ...]:
    return tuple(stop - start for start, stop in window)


def judge(whole: float, halves: Sequence[float | None]) -> dict[str, Any]:
    """From the parts of half the edge: what their scatter and their mean say of the whole."""
    count = len(halves)
    if missing := sum(value is None for value in halves):
        text = f"{missing} of the {count} half-size parts are blocked, or have no value."
        return {"verdict": "not settled", "uncertainty": None, "shift": None, "reason": text}
    ratios = np.array(halves, float) / whole
    scatter = _STUDENT[count] * float(ratios.std(ddof=1)) / math.sqrt(count)
    shift = float(ratios.mean()) - 1
    worst = max(scatter, abs(shift))
    verdict = (
        "settled" if worst <= SETTLED else "roughly settled" if worst <= ROUGH else "not settled"
    )
    side = "above" if shift > 0 else "below"
    mean = f"{_percent(shift)} {side} it" if abs(shift) >= _TOL else "within 1 % of it"
    text = (
        f"The scatter of the {count} half-size parts suggests ±{_percent(scatter)} for the whole, "
        f"and their mean is {mean}."
    )
    return {"verdict": verdict, "uncertainty": scatter, "shift": shift, "reason": text}


def _percent(share: float) -> str:
    size = 100 * abs(share)
    return f"{size:.{1 if size < 9.95 else 0}f} %"


class _Study:
    def __init__(self, image: Image, solving: Mapping[str, Any], progress: Progress | None) -> None:
        self._image, self._progress = image, progress
        self.sizes, self._halves = plan(image)
        self.tol = max(solving["tol"] or _TOL, _TOL)
        self._options = {**solving, "tol": self.tol, "fields": False}

    def choose(self, axes: Sequence[str]) -> str:
        """The last; but across a thin sheet, a value says little of the sample."""
        long = [a for a, n in zip("xyz", self._image.shape, strict=False) if n >= 2 * _LEAST_EDGE]
        return ([axis for axis in axes if axis in long] or axes)[-1]

    def _value(self, headline: Headline, axis: str, window: Window, name: str) -> float | None:
        def progress(load: str, iteration: int, error: float) -> None:
            if self._progress:
                self._progress(f"{load}, {name}", iteration, error)

        def solve(physics: Physics) -> Any:
            return compute(physics, progress=progress, **self._options)

        assert headline.measure
        try:
            value = headline.measure(self._image.crop(window), axis, solve)
        except InputError:
            # A small part may have no wall, or no solid.
            return None
        return float(value) if value is not None and math.isfinite(value) else None

    def follow(self, headline: Headline, axis: str) -> dict[str, Any]:
        whole, total, done = headline.values[axis], sum(map(len, self.sizes)), 0
        sizes: list[dict[str, Any]] = []
        for windows in self.sizes:
            values = []
            for window in windows:
                name = f"{headline.name.lower()} part {(done := done + 1)}/{total}"
                values.append(self._value(headline, axis, window, name))
            corners = [[start for start, _ in window] for window in windows]
            sizes.append({"shape": _shape(windows[0]), "corners": corners, "values": values})
        assert whole
        about = {"axis": axis or None, "unit": headline.unit, "whole": whole, "sizes": sizes}
        return about | judge(whole, sizes[self._halves]["values"])


def study_subvolumes(
    found: Findings, solving: Mapping[str, Any], progress: Progress | None
) -> None:
    """Each quantity along one of the axes where it has a value."""
    content, study = found.size, None
    with content.attempt(content.title):
        study = _Study(found.image, solving, progress)
    if study and not study.sizes:
        content.blocks.append("No sub-volumes fit in this sample, so its size cannot be judged.")
    if not (study and study.sizes):
        return
    try:
        for headline in found.headlines:
            axes = [axis for axis, value in headline.values.items() if value]
            if headline.measure and axes:
                with content.attempt(f"{headline.name} in sub-volumes"):
                    content.record[headline.name] = _quietly(study, headline, study.choose(axes))
    finally:
        if content.record:
            content.methods.append(_methods(content.record, study))


def _quietly(study: _Study, headline: Headline, axis: str) -> dict[str, Any]:
    """The notes and warnings on a small part are not about the sample."""
    with warnings.catch_warnings(), muted_notes():
        warnings.simplefilter("ignore")
        return study.follow(headline, axis)


def _methods(record: Mapping[str, Any], study: _Study) -> str:
    names = [
        n.lower() + (f" along {one['axis']}" if one["axis"] else "") for n, one in record.items()
    ]
    listed = in_words(names)
    first, last = (" × ".join(map(str, _shape(study.sizes[i][0]))) for i in (0, -1))
    solved = any(one["axis"] for one in record.values())
    return (
        f"To judge the sample's size, the {listed} {'were' if names[1:] else 'was'} also computed "
        f"on {sum(map(len, study.sizes))} sub-volumes, from {first} to {last} voxels"
        + (f", to a tolerance of {study.tol:g}." if solved else ".")
    )
