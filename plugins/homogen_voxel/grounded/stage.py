"""The linear equations of a stage in time, or of a steady reaction."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from homogen import InputError
from homogen.plugin import Array, Distribution, Field, System, ThreadedOperator, threaded_dot
from homogen_voxel.grounded.body import Key, Multiplier
from homogen_voxel.grounded.filling import Filling
from homogen_voxel.grounded.grid import Grid
from homogen_voxel.grounded.grounds import Grounds
from homogen_voxel.grounded.holds import Holds
from homogen_voxel.grounded.terms import Bulk, Terms


@dataclass(frozen=True)
class Storage:
    """The term shift × mass × (T − past)."""

    mass: Bulk
    kept: Array
    """The still parts that have a capacity, whose T follow the layout's points in a vector."""
    initial: Distribution | None
    shift: float
    past: Array


class OnUnknowns(ThreadedOperator):
    """Solvers see only the layout's points. Their own vectors end there."""

    grid: Grid

    def head(self, vector: Array) -> Array:
        return vector[: self.grid.body.layout.size]

    def zeros(self) -> Array:
        return self.grid.body.layout.zeros(float)

    def dot(self, a: Array, b: Array) -> float:
        return threaded_dot(self.head(a), self.head(b))

    def combine(self, a: float, x: Array, b: float, y: Array) -> None:
        super().combine(a, self.head(x), b, self.head(y))


class Stage(OnUnknowns, System):
    """The rows of fixed nodes are zero, so a solver leaves them as `meet` has set them."""

    def __init__(self, grid: Grid, terms: Terms, storage: Storage | None) -> None:
        self.grid, self.terms, self.storage, self.body = grid, terms, storage, terms.body
        bulks = [(storage.shift, storage.mass)] if storage else []
        bulks += [(1.0, terms.rate)] if terms.rate else []
        self.grounds = grid.shared(Grounds(terms, tuple(bulks)))

    @cached_property
    def _load(self) -> Array:
        storage, unit = self.storage, self.body.heat_unit
        self.terms.add_loads(load := self.zeros())
        if storage:
            self.combine(
                storage.shift / unit, storage.mass.vector * self.head(storage.past), 1 / unit, load
            )
        else:
            load /= unit
        return load

    def _imbalance(self, x: Array, out: Array) -> None:
        """The residual. At a fixed node it is what leaves through the face."""
        x, out, layout = self.head(x), self.head(out), self.body.layout
        layout.wrap(x, self.body.jumps)
        self.grounds.multiply(x, out, -1.0)
        layout.clear(x)
        self.combine(1.0, self._load, 1.0, out)

    def residual(self, x: Array, out: Array) -> None:
        self._imbalance(x, out)
        out[self.terms.pinned] = 0

    def apply(self, v: Array, out: Array) -> None:
        self.apply_dot(v, out)

    def apply_dot(self, v: Array, out: Array) -> float:
        return self._product(self.grounds.multiply, v, out)

    def _product(self, multiply: Multiplier, v: Array, out: Array) -> float:
        v, out, layout = self.head(v), self.head(out), self.body.layout
        layout.wrap(v)
        product = multiply(v, out, 1.0)
        layout.clear(v)
        out[self.terms.pinned] = 0
        return product

    def energy_of(self, x: Array) -> float | None:
        """x·Ax without the grounds that are so stiff that they would hide every other error."""
        if (multiply := self.grounds.tempered) is None:
            return None
        return self._product(multiply, x, self.zeros())

    def precondition(self, r: Array, out: Array) -> None:
        self.precondition_dot(r, out)

    def precondition_dot(self, r: Array, out: Array) -> float:
        follower, out = self.grid.follower(self.grounds), self.head(out)
        product = follower.ready.apply(self.head(r), out)
        if follower.body is self.body:
            return product
        out *= (scale := self.body.heat_unit / follower.body.heat_unit)
        return product * scale

    @property
    def least_eigenvalue(self) -> float:
        return self.grid.follower(self.grounds).ready.least_eigenvalue

    def initial(self) -> Array:
        self.meet(x := np.zeros(self.grid.size))
        return x

    def meet(self, x: Array) -> None:
        """Set the fixed nodes and the still parts, and refuse heat that has nowhere to go."""
        self.terms.pin(x)
        if self.terms.source or self.terms.rate:
            still = self._still_temperatures()
            if self.storage:
                x[self.body.layout.size :] = still[self.storage.kept]
        elif self.storage:
            x[self.body.layout.size :] = self.storage.past[self.body.layout.size :]
        if (floating := self._holds.of_groups == 0).any():
            net, gross = (self.grid.groups.sums(v)[floating] for v in (self._load, abs(self._load)))
            if (np.abs(net) > 1e-9 * gross).any():
                raise InputError(
                    "a region gains or loses heat, but has no capacity and no reaction, and is cut "
                    "off from every Dirichlet and Robin face"
                )

    def _still_temperatures(self) -> Array:
        """Those of all still parts; NaN where nothing determines one."""
        terms, storage, filling = self.terms, self.storage, self.grid.filling
        heat, ground = (
            bulk.still.copy() if bulk else np.zeros(filling.still.size)
            for bulk in (terms.source, terms.rate)
        )
        if storage:
            mass = storage.shift * storage.mass.still[storage.kept]
            heat[storage.kept] += mass * storage.past[self.body.layout.size :]
            ground[storage.kept] += mass
        stranded = filling.still[(ground == 0) & (heat != 0)]
        if filling.conducts is not None and not filling.conducts.flat[stranded].all():
            raise InputError(
                "the source is not zero where k = 0 and there is no capacity to store its heat"
                if storage
                else "the source is not zero where k = 0, so there is no steady state"
            )
        return heat / np.where(ground > 0, ground, np.nan)

    @property
    def _holds(self) -> Holds:
        return self.grid.holds(self.grounds)

    def settle(self, x: Array) -> tuple[dict[Key, float], float]:
        """Move each cluster by what balances it. Returns the flows, per volume of a cell."""
        terms, groups, own = self.terms, self.grid.groups, self.head(x)
        pinned, holds, left = terms.pinned, self._holds.of_groups, np.zeros(0)
        # Within a cluster the links' flows cancel, and only the grounds' are left.
        net = self.grounds.diagonal * own
        np.subtract(self._load, net, net)
        if pinned.size:
            self._imbalance(x, imbalance := self.zeros())
            net[pinned] -= (left := imbalance[pinned])
        rise = groups.spread(groups.sums(net) / np.where(holds > 0, holds, np.inf))
        faces = dict.fromkeys(terms.sides, 0.0)
        if pinned.size:
            outflows = (left + self._holds.pull * rise[pinned]) * self.body.heat_unit
            faces.update(zip(terms.pins, self._holds.through_faces(outflows), strict=True))
            rise[pinned] = 0
        own += rise
        for key, side in terms.sides.items():
            faces[key] += side.exchange.outflow(x)
        return faces, self._given(x)

    def _given(self, x: Array) -> float:
        """What the source gives, less what reactions take."""
        source, rate, storage = self.terms.source, self.terms.rate, self.storage
        assert storage
        given = -self.body.reaction.outflow(x)
        if source:
            given += source.vector.sum() + source.still[storage.kept].sum()
        if rate:
            given -= self.dot(rate.vector, x) + np.sum(rate.rise)
            given -= np.einsum("i,i", rate.still[storage.kept], x[self.body.layout.size :])
        return float(given)

    def field(self, x: Array) -> Field:
        terms, storage, filling = self.terms, self.storage, self.grid.filling
        if (paths := self.body.paths) is None:
            return self.body.field(terms.problem, terms.faces, x, paths)
        if storage and not terms.rate:
            cells, values = filling.still[storage.kept], x[self.body.layout.size :].copy()
        else:
            cells, values = filling.still, self._still_temperatures()
            if storage:
                values[storage.kept] = x[self.body.layout.size :]
        if not storage and (groups := self.grid.groups).clusters is not None:
            driven = ((self._holds.of_groups > 0) | (groups.sums(abs(self._load)) > 0))[
                groups.clusters
            ]
            driven |= (paths.clusters.wraps & (np.array(self.body.jumps) != 0)).any(axis=1)
            paths = replace(paths, driven=driven)
        field: Any = self.body.field(terms.problem, terms.faces, x, paths)
        field.resting = partial(
            _resting, filling, storage.initial if storage else None, cells, values
        )
        return field


def _resting(filling: Filling, initial: Distribution | None, cells: Array, values: Array) -> Array:
    """T in the insulators. Where nothing changes it, it stays the initial one."""
    resting = np.full(filling.shape, np.nan)
    if initial:
        resting[...] = initial.at(filling.centres, filling.labels)
    known = np.isfinite(values)
    resting.flat[cells[known]] = values[known]
    return resting
