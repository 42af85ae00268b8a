"""HDF5, with the conventions of DREAM.3D, ITK, ilastik, Fiji and FANS."""

import json
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np

from homogen.core.arrays import AXES
from homogen.core.errors import InputError, note
from homogen.io.dream3d import cell_arrays, grid_geometry, grid_of, short_names
from homogen.io.extra_axes import one_volume, spatial_axes
from homogen.io.hdf5_datasets import Dataset, numeric_datasets, source_files
from homogen.io.reader import Reader, ReadOptions, Stored, choose_array
from homogen.io.stated_geometry import (
    filled_spacing,
    names_spacing,
    note_directions,
    note_unused_spacing,
)


def _in_itk(dataset: Any) -> bool:
    return all(key in dataset.parent for key in ("VoxelData", "Dimension", "Spacing", "Origin"))


def _choose(file: Any, wanted: str | None) -> str:
    datasets, broken = numeric_datasets(file)
    if wanted is not None and (path := "/" + wanted.strip("/")) not in broken:
        item = file.get(path)
        if item is not None and any(item.id == other.id for other in datasets.values()):
            return next(name for name, other in datasets.items() if item.id == other.id)
    cells = cell_arrays(datasets, file.filename.lower().endswith(".dream3d"))
    images = [name for name, item in datasets.items() if item.ndim > 1]
    voxels = [name for name in datasets if name.endswith("/VoxelData") and _in_itk(datasets[name])]
    for name, target in broken.items():
        fault = f"{name} is a link to {target}, which is missing"
        if f"/{(wanted or '').strip('/')}/".startswith(f"{name}/") or not (wanted or images):
            raise InputError(fault)
        if wanted is None:
            note(f"{fault}; name the array that you mean with --dataset", warn=True)
    if cells and (wanted is not None or len(cells) > 1):
        short = short_names(cells)
        ending = [name for name in cells if name.endswith(f"/{(wanted or '').strip('/')}")]
        return ending[0] if len(ending) == 1 else short[choose_array(list(short), wanted)]
    return choose_array(list(datasets), wanted, cells or voxels or images)


def _itk_geometry(group: Any) -> dict[str, Any]:
    spacing, centre = group["Spacing"][:3], group["Origin"][:3]
    if "Directions" in group:
        note_directions(group["Directions"][:3, :3])
    return {"spacing": spacing.tolist(), "origin": (centre - spacing / 2).tolist()}


def _named_axes(dataset: Any) -> dict[str, tuple[int, float]]:
    """The place and step of x, y and z, by ilastik's tags or else HDF5's own labels."""
    if "axistags" in dataset.attrs:
        tags = json.loads(dataset.attrs["axistags"])["axes"]
        if len(tags) != dataset.ndim:
            raise InputError(f"its axistags name {len(tags)} axes, but it has {dataset.ndim}")
    else:
        tags = [{"key": axis.label} for axis in dataset.dims]
    keys = [tag["key"].lower() for tag in tags]
    if not all(key in tuple("xyztc") or "axistags" in dataset.attrs for key in keys):
        keys = keys if set(keys) >= set(AXES[: dataset.ndim]) else []
    places = {key: keys.index(key) for key in AXES if key in keys}
    return {key: (at, float(tags[at].get("resolution") or 0)) for key, at in places.items()}


def _layout(dataset: Any, options: ReadOptions) -> tuple[list[int], dict[str, Any]]:
    """The axes that are space, and what `Stored` needs to know of them."""
    stated: dict[str, Any] = {"x_fastest": True}
    if dataset.name.endswith("/VoxelData") and _in_itk(dataset):
        count = len(dataset.parent["Dimension"])
        return list(range(count))[-3:], stated | _itk_geometry(dataset.parent)
    if "element_size_um" in dataset.attrs:
        sizes = np.ravel(dataset.attrs["element_size_um"])[::-1]
        stated |= {"spacing": [float(str(size)) for size in sizes], "unit": "um"}
    elif dataset.ndim >= 3 and (grid := grid_of(dataset)) is not None:
        return [0, 1, 2], stated | grid_geometry(grid)

    if named := _named_axes(dataset):
        places, steps = zip(*named.values(), strict=True)
        if any(steps) and "spacing" not in stated:
            stated["spacing"] = filled_spacing(steps)
        elif "spacing" in stated and len(stated["spacing"]) == len(named):
            # Fiji's sizes follow the stored axes, whatever these are called.
            stated["spacing"] = [stated["spacing"][sorted(places)[::-1].index(a)] for a in places]
        spatial = sorted(places) if options.axis_order else list(places[::-1])
        if "spacing" in stated:
            stated["spacing"] = [stated["spacing"][places.index(axis)] for axis in spatial[::-1]]
    else:
        spatial = spatial_axes(dataset.shape, options)
        # FANS marks files that are stored x, y, z.
        order = np.asarray(dataset.attrs.get("permute_order", "z"), "S")
        stated["x_fastest"] = np.char.lower(order).item()[:1] != b"x"
    if "spacing" not in stated:
        for table in (dataset.attrs, dataset.parent.attrs, dataset.file.attrs, dataset.parent):
            for key in filter(names_spacing, table):
                if 0 < np.size(value := table.get(key, ())) <= 3 and not hasattr(value, "keys"):
                    note_unused_spacing(key, value)
    return spatial, stated


class Hdf5Reader(Reader):
    """HDF5 and DREAM.3D, stored z, y, x unless the file names its axes."""

    kind: Literal["hdf5"] = "hdf5"
    suffixes: ClassVar[tuple[str, ...]] = (".h5", ".hdf5", ".hdf", ".dream3d")

    def read(self, path: Path, options: ReadOptions) -> Stored:
        import h5py

        with h5py.File(path, "r") as file:
            dataset = file[name := _choose(file, options.dataset)]
            others = tuple(other for other in source_files(dataset) if other != path)
            spatial, stated = _layout(dataset, options)
            array = Dataset(dataset, path, name)
        return one_volume(array, spatial, options, companions=others, **stated)
