"""Nonlinear problems on voxels: each iterate freezes k, the source and the faces.

The frozen problem is a linear one, with the fast operator and its preconditioner. Newton's
Jacobian adds the change of k to it.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from homogen import Problem, UnsupportedError
from homogen.grids.unloaded import Unloaded
from homogen.plugin import (
    Array,
    FaceData,
    Field,
    Operator,
    System,
    ThreadedOperator,
    mesh,
    step_reaction,
)
from homogen_voxel.deferred import DeferredSpace
from homogen_voxel.space import VoxelSpace
from homogen_voxel.system import VoxelSystem

_FACE_ITERATIONS = 50


def tangent_face(
    problem: Problem,
    key: tuple[int, int],
    points: Sequence[Array],
    on_face: Callable[[FaceData | None], Array],
) -> FaceData:
    """A condition's tangent at the face's own T, which `on_face` gives for any condition."""
    temperature = on_face(None)
    for _ in range(_FACE_ITERATIONS):
        face = problem.face_data(*key, points, temperature)
        # A conductance cannot be negative. The flux at this temperature stays the same.
        h = np.maximum(face.h, 0.0)
        face = replace(face, h=h, g=face.g + (h - face.h) * temperature)
        previous, temperature = temperature, on_face(face)
        # Newton's iteration squares this change, and rounding may keep it from falling.
        if np.abs(temperature - previous).max() <= 1e-9 * np.abs(temperature).max():
            break
    return face


def sensitivity(problem: Problem, space: VoxelSpace, temperature: Array) -> Array | None:
    """(dk/dT) / k in each cell; None if k does not depend on T."""
    if not problem.material.nonlinear:
        return None
    slope = problem.material.slope(mesh(problem.domain.centres(space.shape)), temperature)
    k = space.voxels.expand()
    return slope / np.where(k > 0, k, 1.0)


class NonlinearSpace(DeferredSpace):
    def system(self, problem: Problem, gradient: Sequence[float] | None = None) -> System:
        if problem.nonlinear_load and "insulator" in self.job.features:
            raise UnsupportedError("a source or a face that depends on T cannot go with k = 0")
        return _NonlinearSystem(self, problem)


class _NonlinearSystem(ThreadedOperator, System):
    def __init__(self, space: NonlinearSpace, problem: Problem) -> None:
        self._space, self.problem = space, problem
        self.centres = mesh(problem.domain.centres(space.shape))
        self._template = self._with_k_at(problem.guess_at(self.centres))
        self._template.faces = {
            key: problem.face_data(*key, self._template.points, self._face_guess(*key))
            for key in problem.faces()
        }
        self._layout = self._template.layout
        self.connected_fraction = self._template.connected_fraction

    def _face_guess(self, axis: int, side: int) -> Array:
        return self.problem.guess_at(self.problem.face_points(axis, side, self._template.points))

    def _with_k_at(self, temperature: Array) -> VoxelSystem:
        system = self._space.linear_at(temperature).system(self.problem)
        assert isinstance(system, VoxelSystem)
        return system

    def _freeze_faces(self, frozen: VoxelSystem, x: Array) -> None:
        """Replace each condition by its tangent at the face's own temperature."""
        faces = frozen.faces = dict(self._template.faces)
        for key in faces:
            if self.problem.condition(*key).nonlinear:
                on_face = partial(frozen.face_temperature, x, *key)
                faces[key] = tangent_face(self.problem, key, frozen.points, on_face)

    def _frozen_at(self, x: Array) -> tuple[VoxelSystem, Array]:
        temperature = self._template.cell_values(x, loaded=True)
        frozen = self._with_k_at(temperature)
        self._freeze_faces(frozen, x)
        frozen.source = self.problem.source_at(self.centres, temperature)
        return frozen, temperature

    def zeros(self) -> Array:
        return self._layout.zeros(float)

    def initial(self) -> Array:
        return self._layout.vector(self.problem.guess_at(mesh(self._template.unknowns)), float)

    def linearize(self, x: Array, out: Array, tangent: bool) -> Operator:
        frozen, temperature = self._frozen_at(x)
        space = frozen.space
        reaction, frozen.reaction = step_reaction(
            self.problem, frozen.faces, self.centres, temperature, space.greatest, tangent
        )
        frozen.residual(x, out)
        out *= space.greatest
        return _Step(frozen, x, temperature if tangent else None, reaction)

    def residual(self, x: Array, out: Array) -> None:
        self.linearize(x, out, tangent=False)

    def apply(self, v: Array, out: Array) -> None:
        raise TypeError("a nonlinear system has no matrix; linearize it first")

    def field(self, x: Array) -> Field:
        return self._frozen_at(x)[0].field(x)


class _Step(ThreadedOperator, Unloaded):
    """Rows are scaled by the greatest k, so that those of different iterates compare."""

    def __init__(
        self, frozen: VoxelSystem, x: Array, temperature: Array | None, reaction: Array | None
    ) -> None:
        self._frozen, self._x, self._temperature, self._reaction = frozen, x, temperature, reaction

    @cached_property
    def _sensitivity(self) -> Array | None:
        if self._temperature is None:
            return None
        return sensitivity(self._frozen.problem, self._frozen.space, self._temperature)

    def zeros(self) -> Array:
        return self._frozen.zeros()

    def apply(self, v: Array, out: Array) -> None:
        frozen = self._frozen
        frozen.apply(v, out)
        rise = frozen.cell_values(v, loaded=False)
        if self._sensitivity is not None:
            frozen.add_change(self._x, self._sensitivity * rise, out)
        if self._reaction is not None:
            frozen.add_heat(self._reaction * rise, out)
        out *= frozen.space.greatest

    def precondition(self, r: Array, out: Array) -> None:
        self._frozen.precondition(r, out)
        out /= self._frozen.space.greatest
