"""The faces of cells on which a first-order reaction acts."""

from dataclasses import dataclass

import numpy as np

from homogen import Composite, Problem
from homogen.plugin import Array, image_on, note
from homogen_voxel.space import VoxelSpace
from homogen_voxel.volumes.field import Sink
from homogen_voxel.volumes.interfaces import Cells, faces_between


@dataclass(frozen=True)
class Wall:
    """The faces normal to one axis. Values are per area of a face, not of the smooth surface."""

    below: Cells
    above: Cells
    rate: Array
    equilibrium: Array
    resistance: Array


def walls_of(problem: Problem, space: VoxelSpace) -> list[Wall]:
    """One for each axis, or none if nothing reacts. Faces between two insulators are left out."""
    composite, walls = problem.material, []
    if not (isinstance(composite, Composite) and any(i.reaction for i in composite.interfaces)):
        return []

    def of_pair(one: int, other: int) -> tuple[float, float, float]:
        return *composite.reaction(one, other), composite.resistance(one, other)

    image, conducts = image_on(composite, problem.domain, space.shape), space.voxels.conducting()
    corrected = getattr(space.options, "interface_area", "corrected") == "corrected"
    faces = faces_between(image, problem.periodic, corrected, of_pair)
    for axis, (below, values, factors) in enumerate(faces):
        above = tuple((i + (a == axis)) % space.shape[a] for a, i in enumerate(below))
        used = conducts[below] | conducts[above]
        below, above = (tuple(i[used] for i in cells) for cells in (below, above))
        (rate, equilibrium, resistance), factors = values[used].T, factors[used]
        walls.append(Wall(below, above, rate / factors, equilibrium, resistance * factors))
    if any(wall.rate.size for wall in walls):
        return walls
    note("on this grid no conductor meets an interface that reacts", warn=True)
    return []


def star_to_delta(wall: Wall, space: VoxelSpace, axis: int) -> tuple[tuple[Sink, Sink], Array]:
    """A face's T lies between its two cells and the equilibrium, and is eliminated.

    That gives a sink on the cell above, one on the cell below, and more resistance between
    the two. The interface's own resistance is shared by the sides that conduct.
    """
    voxels, k = space.voxels, np.abs(space.voxels.along(axis))
    sides = [k[c if voxels.index is None else voxels.index[c]] for c in (wall.below, wall.above)]
    both = (sides[0] > 0) & (sides[1] > 0)
    own = wall.resistance / (1 + both)
    below, above = (side / (space.spacing[axis] / 2 + side * own) for side in sides)
    share = wall.rate / (below + above + wall.rate)
    added = wall.rate / np.where(both, below, np.inf) / np.where(both, above, np.inf)
    halves = [space.spacing[axis] / 2 / np.where(side > 0, side, np.inf) for side in sides]
    lower = Sink(wall.above, share * above, wall.equilibrium, halves[1])
    return (lower, Sink(wall.below, share * below, wall.equilibrium, halves[0])), added
