"""A solved temperature field."""

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from homogen.arrays import Array, Points, mesh
from homogen.model.problem import Problem


class Field(ABC):
    """T and what follows from it, on a tensor-product grid. Vectors have a last axis of ndim."""

    problem: Problem
    coordinates: tuple[Array, ...]
    """One ascending array an axis."""
    on_cells: bool = False
    """Whether the coordinates are the centres of a regular grid's cells, and not nodes."""

    @property
    @abstractmethod
    def temperature(self) -> Array: ...

    @property
    @abstractmethod
    def gradient(self) -> Array: ...

    @property
    @abstractmethod
    def flux(self) -> Array: ...

    @abstractmethod
    def at(self, points: Points) -> Array:
        """T at points in the box, given as 1D arrays of one length."""

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(x.size for x in self.coordinates)

    @property
    def weights(self) -> tuple[Array, ...]:
        """Quadrature weights for each axis, summing to 1. By default they are equal."""
        return tuple(np.full(n, 1 / n) for n in self.shape)

    @cached_property
    def volumes(self) -> Array:
        """The share of the box that each point stands for."""
        return np.asarray(math.prod(mesh(self.weights)))

    def mean(self, values: Array) -> Array:
        """The volume average of a scalar or vector given on the grid."""
        for weights in self.weights:
            values = np.tensordot(weights, values, axes=1)
        return values
