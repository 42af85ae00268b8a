"""The part of a report that needs no solve: fractions, surfaces, what percolates, profiles."""

from typing import Any

import numpy as np

from homogen import __version__
from homogen.core.arrays import AXES, Array
from homogen.core.errors import note
from homogen.core.tables import Table, rounded
from homogen.driver.sheet import Sheet
from homogen.geometry.clusters import Clusters
from homogen.geometry.image import Image
from homogen.geometry.labels import listing
from homogen.geometry.overview import overview

MOST_LABELS = 8
"""Of more labels, only the largest are listed and none has a colour of its own."""


def porosity_of(image: Image, pore: tuple[int, ...]) -> float:
    return sum(image.fractions.get(label, 0.0) for label in pore)


def size_text(image: Image, unit: str) -> str:
    """Such as "200 × 200 × 200 voxels of 5.3 µm"."""
    steps = np.asarray(image.spacing).tolist()
    text = f"{' × '.join(map(str, image.shape))} voxels"
    size = " × ".join(f"{step:.6g}" for step in (steps if len(set(steps)) > 1 else steps[:1]))
    if unit in ("voxel", "unit"):
        return text + ("" if unit == "voxel" else f" of {size} in an unstated unit")
    return f"{text} of {size} {unit}"


def _connected(image: Image, pores: Array) -> dict[str, float | None]:
    """By axis, the sample's share in pores that join the two faces. None across a core."""
    clusters, found = Clusters(pores, [False] * pores.ndim), {}
    for axis, name in enumerate(AXES[: pores.ndim]):
        both = np.intersect1d(clusters.on_face(axis, 0), clusters.on_face(axis, 1))
        share = float(clusters.sizes[both[both >= 0]].sum()) / (pores.size * image.sample_share)
        found[name] = share if name in image.sample_axes else None
    return found


def _profiles(image: Image, pores: Array) -> dict[str, Any]:
    """By axis: each slice's centre, its porosity and its fractions, within the sample."""
    ndim = pores.ndim

    def counts(mask: Array) -> list[Array]:
        others = (tuple(a for a in range(ndim) if a != axis) for axis in range(ndim))
        return [np.count_nonzero(mask, axis=axes) for axes in others]

    areas = counts(image.labels != image.outside if image.outside is not None else pores | True)

    def shares(mask: Array) -> list[Array]:
        return [
            n / np.where(area, area, np.nan) for n, area in zip(counts(mask), areas, strict=True)
        ]

    labels = list(image.fractions) if len(image.fractions) <= MOST_LABELS else []
    porosity, fractions = shares(pores), {label: shares(image.labels == label) for label in labels}
    return {
        AXES[axis]: {
            "position": centres,
            "porosity": porosity[axis],
            "fractions": {label: by_axis[axis] for label, by_axis in fractions.items()},
        }
        for axis, centres in enumerate(image.domain.centres(image.shape))
    }


def _pore_surface(areas: dict[str, float], pore: tuple[int, ...]) -> float:
    return sum(x for pair, x in areas.items() if sum(int(a) in pore for a in pair.split(",")) == 1)


def _largest(values: dict[Any, float]) -> list[Any]:
    kept = set(sorted(values, key=values.__getitem__)[-MOST_LABELS:])
    return [key for key in values if key in kept]


def _phase_table(about: dict[str, Any], pore: tuple[int, ...]) -> Table:
    fractions, spans = about["fractions"], about.get("percolates", {})
    rows: list[list[Any]] = []
    for label in _largest(fractions):
        along = ", ".join(axis for axis, joins in spans.get(label, {}).items() if joins)
        name = f"{label} (pore)" if label in pore else label
        rows.append([name, rounded(fractions[label], 1e-4), (along or "none") if spans else None])
    if (more := len(fractions) - len(rows)) > 0:
        rows.append([f"{more} more", rounded(1 - sum(row[1] for row in rows), 1e-4), None])
    return Table(["label", "fraction", "percolates along"], rows)


def _describe_pores(sheet: Sheet, about: dict[str, Any]) -> None:
    image, pore, record = sheet.image, sheet.pore, sheet.record
    pores = np.isin(image.labels, pore)
    record["porosity"] = porosity = porosity_of(image, pore)
    record["connected_porosity"] = connected = _connected(image, pores)
    record["profiles"] = _profiles(image, pores)
    joined = {axis: share for axis, share in connected.items() if share is not None}
    through = [axis for axis, share in joined.items() if share]
    remark = f"percolates along {', '.join(through)}" if through else "does not percolate"
    percent = lambda part, *_: 100 * porosity_of(part, pore)  # noqa: E731
    sheet.headline("Porosity", 100 * porosity, "%", remark if joined else "", percent)
    rows = [[a, rounded(x, 1e-4), f"{100 * x / porosity:.1f} %"] for a, x in joined.items()]
    sheet.add(_phase_table(about, pore))
    if rows:
        sheet.add(Table(["along", "connected porosity", "of all pores"], rows))


def _describe_surfaces(sheet: Sheet, areas: dict[str, float]) -> None:
    flat, unit = len(sheet.image.shape) == 2, f"1/{sheet.unit}"
    name, per = ("Interface length", "area") if flat else ("Surface area", "volume")
    sheet.record["pore_surface_area"] = area = _pore_surface(areas, sheet.pore)
    sheet.headline(name, area, unit, f"of the pores, per {per} of the sample")
    rows = [[pair.replace(",", " and "), rounded(areas[pair], 1e-3)] for pair in _largest(areas)]
    sheet.add(Table(["labels", f"{name.lower()} per {per} ({unit})"], rows))
    sheet.methods(
        f"The {name.lower()} was summed over the voxel faces between two labels, each weighted by "
        "the local normal to remove the excess of the voxels' steps."
    )


def _opening(sheet: Sheet, cropped: bool) -> str:
    image = sheet.image
    text = f"The image ({size_text(image, sheet.unit)}"
    text += ", cropped from a larger one)" if cropped else ")"
    text += f" was analysed with homogen {__version__}."
    if image.thresholds:
        levels = ", ".join(f"{level:.10g}" for level in image.thresholds)
        text += f" Its grey values were segmented at {levels}, with labels counted from 0 upwards."
    if image.outside is not None:
        text += f" All values refer to the sample, which fills {image.sample_share:.1%} of the box."
    pores = listing(sheet.pore)
    return f"{text} The pores are {pores}, and voxels that share a face count as connected."


def describe_sample(sheet: Sheet, cropped: bool) -> None:
    sheet.methods(_opening(sheet, cropped))
    sheet.record["image"] = about = overview(sheet.image)
    for text in about["notes"]:
        note(text)
    if not sheet.image.unit:
        taken = "are in voxels" if sheet.unit == "voxel" else "are in that of the spacing"
        note(f"the length unit is not known, so lengths {taken}; give the spacing and its unit")
    _describe_pores(sheet, about)
    if about["surface_area"]:
        _describe_surfaces(sheet, about["surface_area"])
    else:
        # One label has no surface; None is for one that could not be measured.
        sheet.record["pore_surface_area"] = None if about["surface_area"] is None else 0.0
