"""The interface of writers, and the checks around every export."""

import os
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np

from homogen.core.arrays import Array
from homogen.core.component import Component
from homogen.core.errors import InputError, file_error, unknown
from homogen.core.path import with_home
from homogen.core.registry import current_registry
from homogen.geometry.image import Image
from homogen.geometry.slab import Slab
from homogen.runtime.communicator import ALONE
from homogen.runtime.files import atomic
from homogen.runtime.memory import require_memory


@dataclass(frozen=True)
class GridData:
    """Named arrays on a tensor-product grid. Each is computed when its function is called.

    A `Writer` can therefore hold one array at a time.

    Examples:
        >>> nodes = (np.arange(3.0), np.arange(3.0))
        >>> data = GridData(nodes, True, {"phase": lambda: np.array([[0, 1], [2, 3]])})
        >>> data.for_vtk(data.arrays["phase"]()).tolist()
        [0, 2, 1, 3]
    """

    nodes: tuple[Array, ...]
    """The coordinates of the grid lines, one array per axis."""
    on_cells: bool
    """Whether the arrays hold one value per cell, and not one per node."""
    arrays: Mapping[str, Callable[[], Array]]
    """By name, a function that gives values indexed [x, y, z].

    A vector adds one last axis, and a tensor two.
    """
    inputs: tuple[Path, ...] = ()
    """The files that the fields came from, which no export overwrites."""
    slab: Slab | None = None
    """Under MPI, the part of the whole that this rank has."""
    pictured: tuple[str, ...] = ()
    """The arrays that a picture shows; by default the first four."""
    unit: str | None = None
    """The length unit of `nodes`, if it is known."""

    @property
    def nodes_3d(self) -> tuple[Array, ...]:
        """`nodes` for three axes: a missing one has a single node at 0."""
        return (*self.nodes, *(np.zeros(1),) * (3 - len(self.nodes)))

    def for_vtk(self, values: Array) -> Array:
        """Put values in VTK's order.

        Args:
            values: One of the arrays, or some layers of it along the grid's last axis.

        Returns:
            One value, or one row of 3 or 9 components, per cell or node, with x running
            fastest. In 1D and 2D the missing components are 0.
        """
        ndim = len(self.nodes)
        rank = values.ndim - ndim
        if rank and ndim < 3:
            values = np.pad(values, [(0, 0)] * ndim + [(0, 3 - ndim)] * rank)
        values = values.transpose(*reversed(range(ndim)), *range(ndim, values.ndim))
        return np.ascontiguousarray(values).reshape((-1, 3**rank) if rank else -1)


class Writer(Component):
    """Writes fields in one format.

    A subclass gives `kind`, `suffixes` and `write`. Register it with the hook `homogen_writers`.
    """

    category: ClassVar[str] = "writers"
    suffixes: ClassVar[tuple[str, ...]]
    """Those of the files that it writes: in lower case, with the dot."""
    companions: ClassVar[tuple[str, ...]] = ()
    """The suffixes of other files that it writes under the same name."""
    needs_regular_grid: ClassVar[bool] = False
    """Whether the format holds only evenly spaced grid lines."""
    distributed: ClassVar[bool] = False
    """Whether every MPI rank calls it, each with its own slab."""
    bytes_a_point: ClassVar[int] = 100
    """The memory that writing one load takes, per point of the grid."""

    def _beside(self, path: Path, ranks: int) -> list[Path]:
        return [*map(path.with_suffix, self.companions)]

    @abstractmethod
    def write(self, path: Path, data: GridData) -> None:
        """Write a file, and any companions beside it.

        Args:
            path: A scratch path with the file's final name. All that is written in its folder is
                moved into place afterwards, and on failure nothing is.
            data: The grid and its arrays.
        """


def writer_for(path: Path, inputs: Sequence[Path] = (), ranks: int = 1) -> Writer:
    """The writer for a path, after checking that the path can be written and is no input."""
    entries = current_registry().entries("writers")
    writers = {suffix: entry.cls for entry in reversed(entries) for suffix in entry.cls.suffixes}
    if path.suffix.lower() not in writers:
        raise InputError(f"cannot write {path}: {unknown('suffix', path.suffix, sorted(writers))}")
    writer: Writer = writers[path.suffix.lower()]()
    if ranks > 1 and not writer.distributed:
        raise InputError(f"cannot write {path}: under MPI each rank writes a piece; use .pvti")
    for file in (path, *writer._beside(path, ranks)):
        check_writable(file, inputs)
    return writer


def check_writable(path: Path, inputs: Sequence[Path] = ()) -> None:
    """Raise an `InputError` if a path cannot be written, or is one of the `inputs`."""
    try:
        os.stat(path)
    except (FileNotFoundError, NotADirectoryError):
        pass
    except OSError as error:
        raise file_error("write", path, error) from error
    except ValueError as error:
        raise InputError(f"cannot write {str(path)!r}: {error}") from None
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    if path.exists() and any(file.exists() and path.samefile(file) for file in inputs):
        raise InputError(f"cannot write {path}: it is an input; choose another name")
    if path.exists() and not os.access(path, os.W_OK):
        raise InputError(f"cannot write {path}: it is read-only")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")
    with atomic(path) as scratch:
        scratch.touch()
        scratch.unlink()


def write(path: str | os.PathLike[str], data: GridData) -> None:
    """Write in the format that the suffix names, whole or not at all. Every rank must call it."""
    path = with_home(path)
    communicator = data.slab.communicator if data.slab else ALONE
    with communicator.together():
        writer = writer_for(path, data.inputs, communicator.size)
        require_memory(f"writing {path.suffix}", [x.size for x in data.nodes], writer.bytes_a_point)
        with atomic(path) as scratch:
            writer.write(scratch, data)


def image_data(image: Image, name: str) -> GridData:
    """An image's values as cell data under a `name`."""
    return GridData(
        image.planes(), True, {name: lambda: image.labels}, image.sources, unit=image.unit
    )
