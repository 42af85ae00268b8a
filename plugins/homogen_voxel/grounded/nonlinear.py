"""A stage that depends on T: each iterate freezes k, the source and the faces."""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from homogen.grids.unloaded import Unloaded
from homogen.plugin import Array, Field, Operator, System, mesh
from homogen_voxel.grounded.body import NOWHERE, Key
from homogen_voxel.grounded.grid import Grid
from homogen_voxel.grounded.grounds import Grounds
from homogen_voxel.grounded.stage import OnUnknowns, Stage, Storage
from homogen_voxel.grounded.terms import Bulk, Terms
from homogen_voxel.nonlinear import sensitivity, tangent_face


class NonlinearStage(OnUnknowns, System):
    def __init__(self, grid: Grid, terms: Terms, storage: Storage | None) -> None:
        self.grid, self._terms, self._storage, self.problem = grid, terms, storage, terms.problem
        self._latest: tuple[Array, Stage, Array] | None = None

    def _frozen_at(self, x: Array) -> tuple[Stage, Array]:
        """The linear stage that agrees with this one at x, and T in the cells."""
        grid, problem, x = self.grid, self.problem, self.head(x)
        if self._latest and np.array_equal(self._latest[0], x):
            return self._latest[1:]
        temperature = grid.body.cell_values(x, loaded=True)
        body = grid.body_at(temperature)
        faces = {
            key: tangent_face(problem, key, body.points, partial(body.face_temperature, x, key))
            for key in body.faces
            if key not in self._terms.sides
        }
        terms = self._terms.with_faces(body, grid.filling, faces)
        if grid.heats_by_law:
            source = problem.source_at(grid.filling.centres, temperature)
            terms = replace(terms, source=Bulk.of(body, source, NOWHERE))
        self._latest = x.copy(), Stage(grid, terms, self._storage), temperature
        return self._latest[1:]

    def initial(self) -> Array:
        body, x = self.grid.body, np.zeros(self.grid.size)
        unknowns = (line[:n] for line, n in zip(body.points, body.layout.shape, strict=True))
        body.layout.interior(x)[...] = self.problem.guess_at(mesh(list(unknowns)))
        self.head(x)[~body.live] = 0
        self.meet(x)
        return x

    def meet(self, x: Array) -> None:
        self._terms.pin(x)
        # With no insulator there is one cluster, which a law may hold though its tangent does not.
        if self.grid.body.paths:
            self._frozen_at(x)[0].meet(x)

    def settle(self, x: Array) -> tuple[dict[Key, float], float]:
        frozen, temperature = self._frozen_at(x)
        if self.grid.heats_by_law:
            # The balance moves T, and a stiff source must move with it.
            reaction = self.problem.reaction_at(self.grid.filling.centres, temperature)
            rate = Bulk.of(frozen.body, np.maximum(reaction, 0.0), NOWHERE)  # type: ignore[arg-type]
            source = frozen.terms.source
            assert source
            vector = source.vector + rate.vector * self.head(x) + rate.rise
            terms = replace(frozen.terms, source=replace(source, vector=vector), rate=rate)
            frozen = Stage(self.grid, terms, self._storage)
        return frozen.settle(x)

    def linearize(self, x: Array, out: Array, tangent: bool) -> Operator:
        frozen, temperature = self._frozen_at(x)
        frozen.residual(x, out)
        out *= frozen.body.heat_unit
        return _Step(frozen, self.head(x), temperature, tangent)

    def residual(self, x: Array, out: Array) -> None:
        self.linearize(x, out, tangent=False)

    def apply(self, v: Array, out: Array) -> None:
        raise TypeError("a nonlinear system has no matrix; linearize it first")

    def field(self, x: Array) -> Field:
        return self._frozen_at(x)[0].field(x)


class _Step(OnUnknowns, Unloaded):
    """Rows are a heat per volume, so that those of different iterates compare."""

    def __init__(self, frozen: Stage, x: Array, temperature: Array, tangent: bool) -> None:
        self.grid, self._frozen, self._x = frozen.grid, frozen, x
        self._temperature, self._tangent = temperature, tangent
        reaction = frozen.terms.problem.reaction_at(self.grid.filling.centres, temperature)
        self._reaction, self._grounds = reaction, frozen.grounds
        if reaction is not None:
            sink = np.maximum(reaction, 0.0)
            self._reaction = reaction if tangent else sink
            bulks = *frozen.grounds.bulks, (1.0, Bulk.of(frozen.body, sink, NOWHERE))
            self._grounds = Grounds(frozen.terms, bulks)

    @cached_property
    def _sensitivity(self) -> Array | None:
        if not self._tangent:
            return None
        return sensitivity(self._frozen.terms.problem, self._frozen.body.space, self._temperature)

    def apply(self, v: Array, out: Array) -> None:
        frozen, body = self._frozen, self._frozen.body
        frozen.apply(v, out)
        if self._sensitivity is not None or self._reaction is not None:
            rise = body.cell_values(v, loaded=False)
        if self._sensitivity is not None:
            body.add_change(frozen.terms.faces, self._x, self._sensitivity * rise, out)
        out *= body.heat_unit
        if self._reaction is not None:
            body.add_lumped(self._reaction * rise, out)
        out[frozen.terms.pinned] = 0

    def precondition(self, r: Array, out: Array) -> None:
        follower = self.grid.follower(self._grounds)
        follower.ready.apply(r, out)
        out /= follower.body.heat_unit
