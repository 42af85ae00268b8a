"""Unstructured meshes, through meshio."""

import os
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np

from homogen.core.length import METRES
from homogen.driver.export import GridData, Writer
from homogen.io.lattice import connectivity, lattice_points
from homogen.io.write_grid import linkable
from homogen.io.write_xdmf import write_xdmf

_CELLS = {1: "line", 2: "quad", 3: "hexahedron"}


def to_mesh(data: GridData, wide: bool = False) -> Any:
    """With `wide`, labels are int64: VTK drops narrower ones from meshio's legacy files."""
    import meshio

    ndim, nodes = len(data.nodes), data.nodes_3d
    points, cells = lattice_points(nodes), [(_CELLS[ndim], connectivity(nodes, ndim))]
    arrays = {name: data.for_vtk(compute()) for name, compute in data.arrays.items()}
    if wide:
        arrays |= {name: a.astype(np.int64) for name, a in arrays.items() if a.dtype.kind != "f"}
    if data.on_cells:
        return meshio.Mesh(points, cells, cell_data={name: [a] for name, a in arrays.items()})
    return meshio.Mesh(points, cells, point_data=arrays)


def _add_unit(path: Path, unit: str) -> None:
    """As a number, in a .vtu file: meshio writes no field data, and cannot read a string there."""
    name = 'type="Float64" Name="length_unit_in_metres" NumberOfTuples="1" format="ascii"'
    field = f"<FieldData><DataArray {name}>{METRES[unit]!r}</DataArray></FieldData>\n"
    with path.open("r+b") as file:
        start = file.seek(-64, os.SEEK_END)
        tail, end = file.read(), b"</UnstructuredGrid>"
        file.seek(start)
        file.write(tail.replace(end, field.encode() + end))


class _MeshWriter(Writer):
    bytes_a_point: ClassVar[int] = 400


class VtuWriter(_MeshWriter):
    """VTK's XML unstructured grid."""

    kind: Literal["vtu"] = "vtu"
    suffixes: ClassVar[tuple[str, ...]] = (".vtu",)

    def write(self, path: Path, data: GridData) -> None:
        # Fields hardly compress, and zlib would take longer than the solve.
        to_mesh(data).write(path, "vtu", compression=None, header_type="UInt64")
        if data.unit and data.unit in METRES:
            _add_unit(path, data.unit)


class VtkWriter(_MeshWriter):
    """VTK's legacy unstructured grid."""

    kind: Literal["vtk"] = "vtk"
    suffixes: ClassVar[tuple[str, ...]] = (".vtk",)

    def write(self, path: Path, data: GridData) -> None:
        to_mesh(data, wide=True).write(path, "vtk")


class XdmfWriter(_MeshWriter):
    """XDMF, with its arrays in an .h5 file beside it."""

    kind: Literal["xdmf"] = "xdmf"
    suffixes: ClassVar[tuple[str, ...]] = (".xdmf", ".xmf")
    companions: ClassVar[tuple[str, ...]] = (".h5",)

    def _beside(self, path: Path, ranks: int) -> list[Path]:
        return [path.with_name(f"{linkable(path.stem)}.h5")]

    def write(self, path: Path, data: GridData) -> None:
        write_xdmf(path, self._beside(path, 1)[0], to_mesh(data, wide=True))
