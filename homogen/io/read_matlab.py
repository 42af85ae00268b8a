"""MATLAB files."""

from pathlib import Path
from typing import ClassVar, Literal

import numpy as np

from homogen.io.binary import check_size
from homogen.io.read_hdf5 import numeric_datasets
from homogen.io.reader import Reader, ReadOptions, Stored, choose_array

_TYPES = {"logical": "u1", "single": "f4", "double": "f8"} | {
    f"{sign}int{bits}": f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}


def _choose(shapes: dict[str, tuple[int, ...]], wanted: str | None) -> str:
    return choose_array(
        list(shapes), wanted, [name for name, shape in shapes.items() if min(shape[:2]) > 1]
    )


class MatlabReader(Reader):
    """MATLAB 5 and 7.3, indexed (x, y, z)."""

    kind: Literal["matlab"] = "matlab"
    suffixes: ClassVar[tuple[str, ...]] = (".mat",)

    def read(self, path: Path, options: ReadOptions) -> Stored:
        import h5py
        from scipy.io import loadmat, whosmat

        if not h5py.is_hdf5(path):
            listed = {
                name: (shape, _TYPES[kind]) for name, shape, kind in whosmat(path) if kind in _TYPES
            }
            name = _choose({name: shape for name, (shape, _) in listed.items()}, options.dataset)
            check_size(*listed[name])
            return Stored(np.asarray(loadmat(path, variable_names=[name])[name]), x_fastest=False)
        with h5py.File(path, "r") as file:
            datasets = {
                name[1:]: item
                for name, item in numeric_datasets(file).items()
                if not name.startswith("/#") and item.attrs.get("MATLAB_class") != b"char"
            }
            dataset = datasets[
                _choose({name: item.shape for name, item in datasets.items()}, options.dataset)
            ]
            check_size(dataset.shape, dataset.dtype)
            return Stored(dataset[()].T, x_fastest=False)
