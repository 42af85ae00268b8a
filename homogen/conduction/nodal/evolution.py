"""Stages in time for a method whose unknowns are T at every node."""

import math
from collections.abc import Callable
from functools import partial
from typing import ClassVar

import numpy as np

from homogen.conduction.boundary import Faces
from homogen.conduction.nodal.system import NodalSystem, Storage
from homogen.conduction.problem import Problem
from homogen.conduction.stage import Distribution, Evolution, Flows
from homogen.conduction.system import System
from homogen.core.arrays import Array, Points, along, end, mesh
from homogen.core.value import depends_on_temperature
from homogen.grids.tempering import tempered


def _product(
    first: Distribution, second: Distribution, points: Points, labels: Array | None
) -> Array:
    return first.at(points, labels) * second.at(points, labels)


def _same_operator(one: Faces, other: Faces) -> bool:
    return one is other or all(
        np.array_equal(face.h, other[key].h) and np.array_equal(face.fixed, other[key].fixed)
        for key, face in one.items()
    )


class NodalEvolution(Evolution):
    """The evolution of a `NodalSystem`, whose first and last nodes lie on the faces.

    Each stage is a new system, with the stored heat in its sink. It takes over from the stage
    before whatever has not changed: the faces' data, the source and the preconditioner.

    Args:
        make: Gives a problem's system, always on the same sampler. It should be quick.
        problem: The problem at time zero.
        capacity: The heat per volume and degree.
    """

    shared: ClassVar[tuple[str, ...]] = ("vectors",)
    """The system's cached properties that are the same at all times, such as scratch space."""
    capacity: Array
    """At each node, or one number if it is uniform."""
    volume: float
    """That of the box."""
    areas: list[Array]
    """For each axis, the area that each node of its faces stands for."""

    def __init__(
        self, make: Callable[[Problem], NodalSystem], problem: Problem, capacity: Distribution
    ) -> None:
        self._make, self._distribution = make, capacity
        self._last = system = make(problem)
        self._shift, self._rate = math.nan, np.zeros(())
        values = system.sampler.average(capacity.at)
        self.capacity = values if np.ptp(values) else np.asarray(values.flat[0])
        sizes = [
            w * length for w, length in zip(system.weights, problem.domain.lengths, strict=True)
        ]
        self.volume = math.prod(problem.domain.lengths)
        self.areas = [
            np.asarray(math.prod(mesh([*sizes[:axis], np.ones(1), *sizes[axis + 1 :]])))
            for axis in range(problem.ndim)
        ]
        self._volumes = np.asarray(math.prod(mesh(sizes)))
        self._masses = self._volumes * self.capacity
        self._faces: Faces = system._steady_faces
        # Half of a periodic axis's first cell lies at its upper end, where T is higher by the jump.
        self._seams = sum(
            jump / 2 * float(self._masses[along(axis, 0)].sum())
            for axis, jump in enumerate(problem.jumps)
        )

    def start(self, problem: Problem, initial: Distribution) -> Array:
        """T at the nodes, and its mean by capacity in a cut cell. See `Evolution.start`."""
        system = self._last
        x = system.sampler.average(initial.at)
        if initial.by_label:
            heat = system.sampler.average(partial(_product, self._distribution, initial))
            return np.divide(heat, self.capacity, out=x, where=self.capacity > 0)
        for axis in np.flatnonzero(problem.periodic).tolist():
            upper = initial.at(problem.face_points(axis, 1, system.nodes)) - problem.jumps[axis]
            lower = initial.at(problem.face_points(axis, 0, system.nodes))
            x[along(axis, end(0))] += (upper - lower) / 2
        return x

    def stage(self, problem: Problem, shift: float, past: Array) -> NodalSystem:
        """A system from `make`, with the stored heat in its sink. See `Evolution.stage`."""
        last, system = self._last, self._make(problem)
        before, kept = last.problem, [*self.shared, "_is_nonlinear"]
        if not (same_shift := shift == self._shift):
            self._rate = np.asarray(shift * self.capacity)
        system._storage = Storage(self._rate, past)
        if all(face is before.boundary.get(name) for name, face in problem.boundary.items()):
            kept.append("_steady_faces")
        if same_rate := problem._rate is before._rate:
            kept.append("_reaction_rate")
        if problem.source is before.source and last._given_source is not None:
            kept.append("_given_source")
        elif problem.has_source and not depends_on_temperature(problem.source):
            system._given_source = problem.source_at(mesh(system.nodes))
        self._take_over(system, *kept)
        if same_shift and not system._is_nonlinear:
            new, old = (np.asarray(one._reaction_rate) for one in (system, last))
            same_rate = same_rate or np.array_equal(new, old)
            if same_rate and _same_operator(system._steady_faces, last._steady_faces):
                self._take_over(system, "_whole_rate", "_preconditioner")
                if system._steady_faces is last._steady_faces:
                    self._take_over(system, "coefficients")
        self._last, self._shift = system, shift
        return system

    def _take_over(self, system: NodalSystem, *names: str) -> None:
        known = vars(self._last)
        vars(system).update({name: known[name] for name in names if name in known})

    def meet(self, system: System, x: Array) -> None:
        """Impose the Dirichlet values. See `Evolution.meet`."""
        assert isinstance(system, NodalSystem)
        system.impose(x)

    def fixed_flows(
        self, system: NodalSystem, x: Array, flux: Array, sink: Array, faces: Faces
    ) -> dict[tuple[int, int], float]:
        """The heat per time that leaves where T is fixed. By default it is the sum of q·n.

        Args:
            system: A stage.
            x: Its solution.
            flux: q at the nodes, with its component first.
            sink: What each node stores and loses per volume, less its source.
            faces: The conditions at x.

        Returns:
            One number for each face that has a fixed node. What they miss of the box's balance is
            then shared among them.
        """
        return {
            (axis, side): (2 * side - 1)
            * float(np.sum(self.areas[axis] * face.fixed * flux[axis][along(axis, end(side))]))
            for (axis, side), face in faces.items()
            if face.fixed.any()
        }

    def _total(self, values: Array | None) -> float:
        return 0.0 if values is None else float(np.sum(self._volumes * values))

    def settle(self, system: System, x: Array) -> Flows:
        """Give the missing heat to the fixed faces, or else to T. See `Evolution.settle`."""
        assert isinstance(system, NodalSystem)
        assert system._storage
        coefficients, storage = system.coefficients_at(x), system._storage
        self._faces = faces = coefficients.faces
        loss, stored = system._loss(x), storage.rate * (x - storage.past)
        flows, held = {}, {}
        for (axis, side), face in faces.items():
            outflow = face.h * x[along(axis, end(side))] - face.g
            flows[axis, side] = float(np.vdot(self.areas[axis], outflow * ~face.fixed))
            if area := float(np.vdot(self.areas[axis], face.fixed)):
                held[axis, side] = area
        source = -self._total(loss)
        if held:
            system.differentiate(x, system.vectors, loaded=True)
            flux = coefficients.medium.conduct(system.vectors)
            sink = stored if loss is None else stored + loss
            for key, flow in self.fixed_flows(system, x, flux, sink, faces).items():
                flows[key] += flow
        missing = source - sum(flows.values()) - float(np.vdot(self._volumes, stored))
        if not held:
            return self._raise(system, x, Flows(flows, source), missing)
        if (sinks := self._stiff_nodes(system, coefficients.medium.extremes[0])) is not None:
            # The least error of T there is more heat than the faces carry.
            rise = sinks * (missing / self._total(sinks * system._whole_rate))
            x += rise
            rate = system._reaction_rate
            return Flows(flows, source - self._total(None if rate is None else rate * rise))
        for key, area in held.items():
            flows[key] += missing * area / sum(held.values())
        return Flows(flows, source)

    def _stiff_nodes(self, system: NodalSystem, k: float) -> Array | None:
        """The free nodes whose capacity or rate dwarfs that of others; None if there are none."""
        rate = system._whole_rate
        if rate is None or (mild := tempered(rate, k, system.problem.domain)) is None:
            return None
        stiff = self._free(np.broadcast_to(rate > mild, system.shape).copy())
        return stiff if stiff.any() else None

    def _free(self, marked: Array) -> Array:
        """Take the marks off the nodes that a face fixes."""
        for (axis, side), face in self._faces.items():
            marked[along(axis, end(side))] &= ~face.fixed
        return marked

    def _raise(self, system: NodalSystem, x: Array, flows: Flows, missing: float) -> Flows:
        """Raise T everywhere by as much as takes up the missing heat."""
        cooling = {
            key: float(np.vdot(self.areas[key[0]], np.maximum(face.h, 0.0)))
            for key, face in self._faces.items()
        }
        uptake = self._total(system._whole_rate) + sum(cooling.values())
        rise = missing / uptake if uptake else 0.0
        x += rise
        faces = {key: flow + rise * cooling[key] for key, flow in flows.faces.items()}
        return Flows(faces, flows.source - rise * self._total(system._reaction_rate))

    def heat(self, x: Array) -> float:
        """By the sampler's quadrature. See `Evolution.heat`."""
        return float(np.vdot(self._masses, x)) + self._seams

    def temperatures(self, v: Array) -> Array:
        """Those of the nodes. See `Evolution.temperatures`."""
        return v[self._free(self._masses > 0)]
