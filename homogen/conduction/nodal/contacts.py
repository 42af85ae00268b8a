"""The edge of a contact, placed between the nodes.

If each node is either fixed or free, the edge jumps by a whole cell as the grid changes. Here a
node whose cell the contact covers by a share f is tied to the contact's T, by a conductance in
proportion to f / (1 − f). It then draws about f of the heat that it would draw if it were fixed.
"""

from collections.abc import Sequence

import numpy as np

from homogen.conduction.boundary import BoundaryCondition, Dirichlet, FaceData, Neumann, Robin
from homogen.conduction.patch import Patch, parts_of, picked, with_parts
from homogen.conduction.patch_grid import PatchGrid
from homogen.conduction.problem import Problem
from homogen.conduction.survey import Face
from homogen.core.arrays import Array, along, spread

# The conductance from a node beside a contact into the body, per length of the edge and unit of k.
_SPREADING = 1.15
# A row of fixed nodes acts as a contact that ends this share of a cell short of their cells' end.
_SHORTFALL = 0.19
_WHOLE = 0.99


def _contact(part: BoundaryCondition) -> BoundaryCondition:
    """Its mean h is the share of a cell that is fixed, and g / h the mean T there."""
    return Robin(1.0, part.temperature) if type(part) is Dirichlet else Neumann()


def _rest(part: BoundaryCondition) -> BoundaryCondition:
    return Neumann() if type(part) is Dirichlet else part


def _widened(share: Array, level: Array, periodic: Sequence[bool]) -> tuple[Array, Array]:
    """The share and the T of a contact that reaches further by the shortfall."""
    fullest, its_level = np.zeros(share.shape), level
    for axis in np.flatnonzero(np.array(share.shape) > 1).tolist():
        for step, wrapped in ((1, 0), (-1, -1)):
            beside = np.roll(share, step, axis)
            beside[along(axis, wrapped)] *= periodic[axis]
            its_level = np.where(beside > fullest, np.roll(level, step, axis), its_level)
            fullest = np.maximum(beside, fullest)
    return share + np.maximum(fullest - 1 + _SHORTFALL, 0.0), np.where(share > 0, level, its_level)


def _edge_per_area(share: Array, nodes: Sequence[Array]) -> Array:
    """One over each cell's width across the edge."""
    steps = squares = np.zeros(share.shape)
    for axis in np.flatnonzero(np.array(share.shape) > 1).tolist():
        step = np.gradient(share, axis=axis) ** 2 + 1e-12
        steps = steps + step
        squares = squares + step / spread(np.gradient(nodes[axis]), axis, share.ndim) ** 2
    return np.sqrt(squares / steps)


def with_contacts(
    problem: Problem, face: Face, nodes: Sequence[Array], temperature: Array | None
) -> FaceData:
    """As `Problem.face_data`, but the edges of a patch's Dirichlet parts lie between the nodes."""
    patch = problem.condition(*face)
    if problem.ndim == 1 or {type(part) is Dirichlet for part in parts_of(patch)} != {True, False}:
        return problem.face_data(*face, nodes, temperature)

    def sample(condition: BoundaryCondition) -> FaceData:
        assert isinstance(condition, Patch)
        grid = PatchGrid(condition, problem.domain, problem.periodic, face, nodes)
        return grid.sample(temperature, porous=False)

    contact, rest = sample(with_parts(patch, _contact)), sample(with_parts(patch, _rest))
    level = contact.g / np.where(contact.h > 0, contact.h, 1.0)
    share, level = _widened(contact.h, level, problem.periodic)
    fixed, h, g = share >= _WHOLE, rest.h.copy(), rest.g.copy()
    if (cut := (share > 0) & ~fixed & ~rest.fixed).any():
        k = problem.material.sample(picked(problem.face_points(*face, nodes), cut), level[cut])
        if problem.material.tensorial:
            k = np.linalg.det(k) ** (1 / problem.ndim)
        tie = _SPREADING * k * _edge_per_area(contact.h, nodes)[cut] * share[cut] / (1 - share[cut])
        h[cut] += tie
        g[cut] += tie * level[cut]
    h[fixed], g[fixed] = 0.0, level[fixed]
    return FaceData(fixed | rest.fixed, h, g)
