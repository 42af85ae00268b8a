"""What a problem's faces amount to, at the points where a method looks at them."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from homogen.conduction.boundary import BoundaryCondition, Dirichlet, FaceData, Neumann, Robin
from homogen.conduction.patch import with_parts
from homogen.core.arrays import Array, Points, mesh
from homogen.core.errors import InputError
from homogen.geometry.box import Box

_PROBES = 129

Face = tuple[int, int]
"""An axis and a side."""
Lines = Sequence[Array]
"""A tensor-product grid: one coordinate array per axis."""


@dataclass(frozen=True)
class Survey:
    """What sampling the faces found."""

    types: dict[Face, str]
    """For each face that is not periodic: "dirichlet", "neumann" or "robin"."""
    start: float
    """The mean of the faces' temperatures."""
    datum: float = 0.0
    """The temperature that the problem's T is measured from."""


def grids_of(box: Box, shape: Sequence[int]) -> list[Lines]:
    """Where a method of this shape may sample: at cells, their corners, or its own nodes."""
    nodes = box.edges([max(n - 1, 1) for n in shape])
    lobatto = [x[0] + np.ptp(x) * np.sin(np.linspace(0, np.pi / 2, x.size)) ** 2 for x in nodes]
    return [box.centres(shape), box.edges(shape), nodes, lobatto]


def points_on(box: Box, face: Face, lines: Lines) -> Points:
    """A grid's points, projected on a face."""
    axis, side = face
    return mesh([*lines[:axis], np.array([box.bounds[axis][side]]), *lines[axis + 1 :]])


def face_type(samples: Sequence[FaceData]) -> str:
    """What a face is, from its data at some points."""
    if all(face.fixed.all() for face in samples):
        return "dirichlet"
    return "robin" if any(face.fixed.any() or face.h.any() for face in samples) else "neumann"


def _levels(face: FaceData) -> Array:
    """The temperatures that a face pulls towards."""
    return np.append(face.g[face.fixed], face.g[face.h > 0] / face.h[face.h > 0])


def linear_part(condition: BoundaryCondition) -> BoundaryCondition:
    """One that depends on T gives only its ambient, if it has one."""
    if not condition.nonlinear:
        return condition
    return condition.replace(h=1.0) if isinstance(condition, Robin) else Neumann()


def _samples(
    condition: BoundaryCondition, box: Box, face: Face, grids: Sequence[Lines]
) -> list[FaceData]:
    """A face on the probes and the grids."""
    condition = with_parts(condition, linear_part)
    samples = [condition.sample(points_on(box, face, box.centres([_PROBES] * box.ndim)))]
    for lines in grids:
        # Data may be singular on an edge that the method never visits.
        with contextlib.suppress(InputError):
            samples.append(condition.sample(points_on(box, face, lines)))
    return samples


def type_of(condition: BoundaryCondition, box: Box, face: Face, grids: Sequence[Lines] = ()) -> str:
    """What a face is. Its condition is sampled only if the class does not tell."""
    if condition.nonlinear:
        return "robin"
    if isinstance(condition, Dirichlet | Neumann):
        return "dirichlet" if isinstance(condition, Dirichlet) else "neumann"
    return face_type(_samples(condition, box, face, grids))


def survey_faces(
    box: Box, faces: Mapping[Face, BoundaryCondition], grids: Sequence[Lines]
) -> Survey:
    """The type of each face, and their mean temperature."""
    types, means = {face: type_of(faces[face], box, face, grids) for face in faces}, []
    for face in (face for face in faces if types[face] != "neumann"):
        known = np.concatenate([[], *map(_levels, _samples(faces[face], box, face, grids))])
        if known.size:
            means.append(known[0] + np.mean(known - known[0]))
    return Survey(types, float(np.mean(means)) if means else 0.0)
