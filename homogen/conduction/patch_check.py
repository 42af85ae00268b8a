"""A patch that a grid does not see would be left out without a word."""

from collections.abc import Iterator, Sequence

from homogen.conduction.boundary import BoundaryCondition
from homogen.conduction.patch import Patch, parts_of
from homogen.conduction.patch_grid import PatchGrid
from homogen.conduction.problem import SIDES, Problem
from homogen.conduction.survey import Lines, grids_of
from homogen.conduction.system import Space
from homogen.core.arrays import AXES
from homogen.core.errors import InputError
from homogen.core.formula import Formula
from homogen.geometry.box import Box


def _insides(condition: BoundaryCondition, first: int = 0) -> Iterator[tuple[Patch, range]]:
    """Each patch of a face, with the indices in `parts_of` that make up its inside."""
    if isinstance(condition, Patch):
        last = first + len(parts_of(condition.inside))
        yield condition, range(first, last)
        yield from _insides(condition.inside, first)
        yield from _insides(condition.outside, last)


def check_patches(problem: Problem, space: Space) -> None:
    """Refuse a patch that covers none of the points at which the space looks at its face."""
    if not any(isinstance(face, Patch) for face in problem.boundary.values()):
        return
    box, own = problem.domain, space.face_grid(problem)
    grids: Sequence[Lines] = grids_of(box, space.shape) if own is None else [own]
    for axis, side in problem.faces():
        if not isinstance(face := problem.condition(axis, side), Patch):
            continue
        seen = (PatchGrid(face, box, problem.periodic, (axis, side), lines) for lines in grids)
        met = set().union(*(grid.parts_met() for grid in seen))
        for patch, inside in _insides(face):
            if met.isdisjoint(inside):
                text = f" {patch.where.text!r:.60}" if isinstance(patch.where, Formula) else ""
                raise InputError(
                    f"the patch{text} on face {AXES[axis]}{SIDES[side]} covers no point of the "
                    f"grid; refine it, or move the patch: the face has {_extent(box, axis, side)}"
                )


def _extent(box: Box, axis: int, side: int) -> str:
    spans = [f"from {lower:g} to {upper:g}" for lower, upper in box.bounds]
    spans[axis] = f"= {box.bounds[axis][side]:g}"
    return ", ".join(f"{name} {span}" for name, span in zip(AXES, spans, strict=False))
