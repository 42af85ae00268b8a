"""The equations of a method whose T, k and flux live on the same nodes."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from homogen.arrays import Array, mesh
from homogen.method.system import Response, System
from homogen.model.boundary import Faces
from homogen.model.problem import Problem
from homogen.nodal.medium import Medium, Sampler


@dataclass(frozen=True)
class Coefficients:
    """What defines the linear operator."""

    medium: Medium
    faces: Faces

    @cached_property
    def unloaded_faces(self) -> Faces:
        return {key: replace(face, g=np.zeros(())) for key, face in self.faces.items()}


class NodalSystem(System):
    """Gradient, conduct, balance. A method gives the first and the last, and a preconditioner."""

    def __init__(self, problem: Problem, sampler: Sampler) -> None:
        self.problem, self.sampler = problem, sampler
        self.nodes, self.weights = sampler.nodes, sampler.weights
        self.shape = tuple(x.size for x in self.nodes)

    @abstractmethod
    def differentiate(self, v: Array, out: Array, loaded: bool) -> None:
        """out = ∇v, component first. If `loaded`, v is a solution, with the problem's data."""

    @abstractmethod
    def balance(self, v: Array, flux: Array, sink: Array | None, faces: Faces, out: Array) -> None:
        """The rows of ∇·flux + sink and of the faces' conditions, each zero when it holds.

        `flux` may be overwritten.
        """

    @cached_property
    def coefficients(self) -> Coefficients:
        faces = {key: self.problem.face_data(*key, self.nodes) for key in self.problem.faces()}
        return Coefficients(self.sampler.medium, faces)

    @cached_property
    def _vectors(self) -> Array:
        return np.empty((len(self.shape), *self.shape))

    def temperature(self, x: Array) -> Array:
        """T at the nodes."""
        return x

    def gradient_of(self, x: Array) -> Array:
        """A solution's gradient, component first."""
        gradient = np.empty((len(self.shape), *self.shape))
        self.differentiate(x, gradient, loaded=True)
        return gradient

    def flux_of(self, x: Array) -> Array:
        return self.coefficients.medium.conduct(self.gradient_of(x))

    def _mean(self, values: Array) -> Array:
        for weights in reversed(self.weights):
            values = values @ weights
        return values

    def response(self, x: Array) -> Response:
        gradient = self.gradient_of(x)
        self._vectors[...] = gradient
        flux = self.coefficients.medium.conduct(self._vectors)
        dissipation = None
        if self.energy_unit:
            dissipation = -float(self._mean(np.einsum("i...,i...->...", flux, gradient)))
        return Response(self._mean(flux), self._mean(gradient), dissipation)

    def zeros(self) -> Array:
        return np.zeros(self.shape)

    def apply(self, v: Array, out: Array) -> None:
        self.differentiate(v, self._vectors, loaded=False)
        flux = self.coefficients.medium.conduct(self._vectors)
        self.balance(v, flux, None, self.coefficients.unloaded_faces, out)

    def residual(self, x: Array, out: Array) -> None:
        self.differentiate(x, self._vectors, loaded=True)
        flux = self.coefficients.medium.conduct(self._vectors)
        sink = -self.problem.source_at(mesh(self.nodes)) if self.problem.has_source else None
        self.balance(x, flux, sink, self.coefficients.faces, out)
        np.negative(out, out=out)
