"""The equations of a method whose T, k and flux live on the same nodes."""

import copy
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from homogen.conduction.boundary import FaceData, Faces, Neumann, Robin
from homogen.conduction.law import step_reaction
from homogen.conduction.nodal.contacts import with_contacts
from homogen.conduction.nodal.medium import Medium
from homogen.conduction.nodal.sampler import Sampler
from homogen.conduction.problem import Problem
from homogen.conduction.survey import face_type
from homogen.conduction.system import Response, System
from homogen.core.arrays import Array, along, end, mesh
from homogen.core.errors import RangeError
from homogen.grids.tempering import tempered
from homogen.grids.unloaded import Unloaded
from homogen.linalg.operator import Operator
from homogen.linalg.preconditioner import ReadyPreconditioner


@dataclass(frozen=True)
class Coefficients:
    """What defines a linear operator: the problem's own, or one step's of a nonlinear problem."""

    medium: Medium
    """k at the nodes."""
    faces: Faces
    """The conditions, by axis and side."""
    reaction: Array | None = None
    """−∂source/∂T, with shift × capacity in a stage of time."""
    leak: float = 0.0
    """A uniform reaction for the preconditioner."""
    tangent: bool = False
    """Whether the flux also changes through dk/dT."""

    @cached_property
    def unloaded_faces(self) -> Faces:
        """The conditions with g = 0, as a correction meets them."""
        return {key: replace(face, g=np.zeros(())) for key, face in self.faces.items()}


@dataclass(frozen=True)
class Storage:
    """The heat per volume and time that a stage stores: rate × (T − past)."""

    rate: Array
    past: Array


class NodalSystem(System):
    """The equations of a method whose unknowns are T at every node.

    The operator takes three steps: differentiate, conduct, balance. A method gives `differentiate`,
    `balance`, a preconditioner (`invert`), `initial` and `field`, and gets the residual and
    Newton's Jacobian. `fixed` lists the Dirichlet faces by axis and side, and `free` the others
    that are not periodic. A linear reaction, and the heat that a `NodalEvolution` stores, reach
    `balance` in the sink, and `invert` in the coefficients' reaction and leak.

    Args:
        problem: The problem to solve.
        sampler: Its material on the method's nodes.
    """

    ties_contacts: bool = False
    """Whether the edge of a `Patch`'s Dirichlet part lies between the nodes. A node whose cell it
    cuts is then not fixed, but has an h of the order of k over the cell's width."""
    _storage: Storage | None = None

    def __init__(self, problem: Problem, sampler: Sampler) -> None:
        self.problem, self.sampler = problem, sampler
        self.nodes, self.weights, self.shape = sampler.nodes, sampler.weights, sampler.shape
        self.fixed = [key for key, kind in problem.face_types().items() if kind == "dirichlet"]
        self.free = [key for key in problem.faces() if key not in self.fixed]

    @abstractmethod
    def differentiate(self, v: Array, out: Array, loaded: bool) -> None:
        """Take the gradient.

        Args:
            v: One value per node.
            out: Gets ∇v, with its component first.
            loaded: Whether v is a solution, which carries the problem's data, and not a correction.
        """

    @abstractmethod
    def balance(self, v: Array, flux: Array, sink: Array | None, faces: Faces, out: Array) -> None:
        """Form the rows of ∇·flux + sink and of the conditions, each zero when it holds.

        Args:
            v: One value per node.
            flux: With its component first. It may be overwritten.
            sink: The heat taken out per volume, if any.
            faces: The conditions, by axis and side.
            out: Gets one row per node.
        """

    @abstractmethod
    def invert(self, coefficients: Coefficients) -> ReadyPreconditioner:
        """Build a preconditioner.

        Args:
            coefficients: Those of the operator to precondition.

        Returns:
            It, ready to apply.
        """

    def start(self, gradient: Sequence[float] | None) -> Array:
        """A first guess, before the faces are looked at.

        Args:
            gradient: The mean gradient of a homogenization's load, or None.

        Returns:
            A new vector: the problem's guess if it is nonlinear, and else a linear T.
        """
        problem, points = self.problem, mesh(self.nodes)
        guess = problem.guess_at(points) if problem.nonlinear else problem.ramp(points, gradient)
        return self.zeros() + guess

    def impose(self, x: Array) -> Array:
        """Put the Dirichlet values into a vector, those of partly fixed faces too.

        Args:
            x: One value per node. It is changed in place.

        Returns:
            The same array.
        """
        for key in self.free:
            if type(self.problem.condition(*key)) not in (Neumann, Robin):
                self._impose_part(*key, x)
        for axis, side in self.fixed:
            x[along(axis, end(side))] = self._steady_faces[axis, side].g
        return x

    def _impose_part(self, axis: int, side: int, x: Array) -> None:
        layer = x[along(axis, end(side))]
        face = self._steady_faces.get((axis, side)) or self._face_data(axis, side, layer)
        np.copyto(layer, face.g, where=face.fixed)

    def coefficients_at(self, x: Array) -> Coefficients:
        """Evaluate k and the conditions at a temperature.

        Args:
            x: T at the nodes.

        Returns:
            The coefficients. Those of a linear problem are made only once.
        """
        if not self._is_nonlinear:
            return self.coefficients
        problem, sampler = self.problem, self.sampler
        faces = {
            (axis, side): self._steady_faces.get((axis, side))
            or self._face_data(axis, side, x[along(axis, end(side))])
            for axis, side in problem.faces()
        }
        medium = sampler.medium_at(x) if problem.material.nonlinear else sampler.medium
        return Coefficients(medium, faces)

    def _face_data(self, axis: int, side: int, temperature: Array | None = None) -> FaceData:
        if self.ties_contacts:
            return with_contacts(self.problem, (axis, side), self.nodes, temperature)
        return self.problem.face_data(axis, side, self.nodes, temperature)

    @cached_property
    def coefficients(self) -> Coefficients:
        """Those of a linear problem."""
        rate = self._whole_rate
        leak = 0.0 if rate is None else self._average(rate)
        return Coefficients(self.sampler.medium, self._steady_faces, rate, leak)

    @cached_property
    def _is_nonlinear(self) -> bool:
        return self.problem.nonlinear

    @cached_property
    def _reaction_rate(self) -> Array | None:
        return self.problem.rate_at(mesh(self.nodes))

    @cached_property
    def _whole_rate(self) -> Array | None:
        """What a rise of T takes out whatever T is: by a linear reaction, and into storage."""
        rate, storage = self._reaction_rate, self._storage
        if storage is None:
            return rate
        return storage.rate if rate is None else storage.rate + rate

    @cached_property
    def _given_source(self) -> Array | None:
        """The source, if a `NodalEvolution` keeps it from stage to stage."""
        return None

    def _loss(self, x: Array) -> Array | None:
        """The heat per volume that reactions take, less what the source gives."""
        source, rate = self._given_source, self._reaction_rate
        if source is None and self.problem.has_source:
            source = self.problem.source_at(mesh(self.nodes), x)
        if rate is None:
            return None if source is None else -source
        return rate * x if source is None else rate * x - source

    def _sink(self, x: Array) -> Array | None:
        loss, storage = self._loss(x), self._storage
        if storage is None:
            return loss
        stored = storage.rate * (x - storage.past)
        return stored if loss is None else np.add(stored, loss, out=stored)

    @cached_property
    def _steady_faces(self) -> Faces:
        """The faces whose conditions do not depend on T."""
        steady = (key for key in self.problem.faces() if not self.problem.condition(*key).nonlinear)
        faces = {key: self._face_data(*key) for key in steady}
        if self.problem._transient:
            return faces
        held = any(face_type([face]) != "neumann" for face in faces.values())
        held = held or (self._reaction_rate is not None and bool(self._reaction_rate.any()))
        if held != self.problem.anchored and not self.problem.nonlinear_load:
            # A refinement passes over a coarse level that raises this.
            raise RangeError(
                "the grid does not resolve the reaction that sets the level of T; refine it"
                if self._reaction_rate is not None
                else "the grid does not resolve the part of a face that sets the level of T; "
                "refine it"
            )
        return faces

    @cached_property
    def _preconditioner(self) -> ReadyPreconditioner:
        return self.invert(self.coefficients)

    @cached_property
    def vectors(self) -> Array:
        """Scratch space for a gradient or a flux."""
        return np.empty((len(self.shape), *self.shape))

    def zeros(self) -> Array:
        """A new vector, with one value per node."""
        return np.zeros(self.shape)

    @property
    def least_eigenvalue(self) -> float:
        """That of the preconditioner. See `Operator.least_eigenvalue`."""
        return self._preconditioner.least_eigenvalue

    def precondition(self, r: Array, out: Array) -> None:
        """out ≈ A⁻¹ r, by the preconditioner from `invert`."""
        self._preconditioner.apply(r, out)

    def precondition_dot(self, r: Array, out: Array) -> float:
        """As `precondition`; returns r·out."""
        return self._preconditioner.apply(r, out)

    def apply(self, v: Array, out: Array) -> None:
        """out = A v: the three steps, with no source and no boundary data."""
        self.differentiate(v, self.vectors, loaded=False)
        coefficients = self.coefficients
        flux = coefficients.medium.conduct(self.vectors)
        sink = None if coefficients.reaction is None else coefficients.reaction * v
        self.balance(v, flux, sink, coefficients.unloaded_faces, out)

    def _residual(self, x: Array, coefficients: Coefficients, out: Array) -> None:
        self.differentiate(x, self.vectors, loaded=True)
        flux = coefficients.medium.conduct(self.vectors)
        self.balance(x, flux, self._sink(x), coefficients.faces, out)
        np.negative(out, out=out)

    def residual(self, x: Array, out: Array) -> None:
        """out = b − A x, with k and the conditions taken at x."""
        self._residual(x, self.coefficients_at(x), out)

    def linearize(self, x: Array, out: Array, tangent: bool) -> Operator:
        """The residual at x, and a step's operator. See `Operator.linearize`."""
        coefficients = self.coefficients_at(x)
        self._residual(x, coefficients, out)
        if not self._is_nonlinear:
            return self
        points, k = mesh(self.nodes), coefficients.medium.extremes[1]
        if (rate := self._whole_rate) is not None and rate.any():
            reaction = self.problem.reaction_at(points, x)
            if reaction is not None:
                rate = rate + (reaction if tangent else np.maximum(reaction, 0.0))
            reaction, leak = rate, self._average(np.abs(rate))
        else:
            reaction, leak = step_reaction(self.problem, coefficients.faces, points, x, k, tangent)
        tangent = tangent and self.problem.material.nonlinear
        return _Step(self, x, replace(coefficients, reaction=reaction, leak=leak, tangent=tangent))

    def gradient_of(self, x: Array) -> Array:
        """The gradient of a solution.

        Args:
            x: T at the nodes.

        Returns:
            A new array, with the component first.
        """
        gradient = np.empty((len(self.shape), *self.shape))
        self.differentiate(x, gradient, loaded=True)
        return gradient

    def flux_of(self, x: Array) -> Array:
        """The flux of a solution.

        Args:
            x: T at the nodes.

        Returns:
            A new array, with the component first.
        """
        return self.coefficients_at(x).medium.conduct(self.gradient_of(x))

    def _mean(self, values: Array) -> Array:
        for weights in reversed(self.weights):
            values = values @ weights
        return values

    def _average(self, values: Array) -> float:
        """The mean of values that broadcast against the nodes."""
        return float(self._mean(np.broadcast_to(values, self.shape)) if values.ndim else values)

    def energy_of(self, x: Array) -> float | None:
        """The dissipation, with that of a linear reaction. See `System.energy_of`."""
        energy, rate = super().energy_of(x), self._whole_rate
        if energy is None or rate is None:
            return energy
        mild = tempered(rate, self.sampler.medium.extremes[0], self.problem.domain)
        stored = self._average((rate if mild is None else mild) * x * x)
        return energy + stored / (self.energy_unit or 1)

    def response(self, x: Array) -> Response:
        """The means of a solution, by the sampler's quadrature. See `System.response`."""
        gradient = self.gradient_of(x)
        self.vectors[...] = gradient
        flux = self.coefficients.medium.conduct(self.vectors)
        dissipation = None
        if self.energy_unit:
            dissipation = -float(self._mean(np.einsum("i...,i...->...", flux, gradient)))
        return Response(self._mean(flux), self._mean(gradient), dissipation)


def release_preconditioner(system: NodalSystem) -> None:
    """Free a system's preconditioner. It is built again if another solve needs it."""
    vars(system).pop("_preconditioner", None)


def without_stage(system: NodalSystem) -> NodalSystem:
    """A copy that holds none of the arrays that are a stage's own."""
    system = copy.copy(system)
    for name in ("_storage", "_whole_rate", "_reaction_rate", "_given_source", "coefficients"):
        vars(system).pop(name, None)
    return system


class _Step(Unloaded):
    """The Jacobian of a nonlinear system at x, or its operator with k frozen."""

    def __init__(self, system: NodalSystem, x: Array, coefficients: Coefficients) -> None:
        self._system, self._x, self._coefficients = system, x, coefficients
        self._preconditioner = system.invert(coefficients)

    @cached_property
    def _drift(self) -> Array:
        """The flux that a unit rise of T adds: −(dk/dT) ∇T."""
        return self._system.sampler.slope_at(self._x).conduct(self._system.gradient_of(self._x))

    def zeros(self) -> Array:
        return self._system.zeros()

    def apply(self, v: Array, out: Array) -> None:
        system, coefficients = self._system, self._coefficients
        system.differentiate(v, system.vectors, loaded=False)
        flux = coefficients.medium.conduct(system.vectors)
        if coefficients.tangent:
            for component, drift in zip(flux, self._drift, strict=True):
                component += np.multiply(drift, v, out=out)
        sink = None if coefficients.reaction is None else coefficients.reaction * v
        system.balance(v, flux, sink, coefficients.unloaded_faces, out)

    def precondition(self, r: Array, out: Array) -> None:
        self._preconditioner.apply(r, out)

    def reference(self, x: Array) -> float:
        return self._system.reference(x)
