"""Chebyshev smoothing on the nodes, which needs nothing but the elements' forces."""

import functools
import itertools

import numpy as np

from homogen.plugin import Array, in_parallel
from homogen_elasticity.elements.mesh import Held, Mesh
from homogen_elasticity.elements.multigrid import first

_DEGREE = 3
# The polynomial damps the eigenvalues from this share of the greatest on.
_LOWEST = 1 / 10


def around(mesh: Mesh, values: Array, slots: tuple[int, ...]) -> Array:
    """For each node, the sum over the elements on both sides of it along some stored axes."""
    for slot in slots:
        step, sums = (*mesh.layout.geometry[3:5], 1)[slot], np.empty_like(values)
        sums[:step] = values[:step]
        np.add(values[step:], values[: values.size - step], out=sums[step:])
        values = sums
    return values


@functools.cache
def _element_bounds(slopes: tuple[float, ...]) -> tuple[Array, Array]:
    """Each component's weight; and for evenly spaced bulk / (bulk + shear), the greatest eigenvalue
    of an element with bulk + shear = 1, relative to those weights."""
    axes = [axis for axis in range(3) if slopes[axis]]
    signs = np.array(list(itertools.product((-1, 1), repeat=3)))
    shapes = 1 + signs[:, None] * signs / np.sqrt(3)
    # Indexed [Gauss point, node, axis].
    gradients = (signs * slopes * shapes.prod(axis=2, keepdims=True) / shapes / 4)[..., axes]
    products = np.einsum("gma,gnb->manb", gradients, gradients) / 8
    lateral = np.einsum("mcnc,ab->manb", products, np.eye(len(axes)))
    size = 8 * len(axes)
    bulk = products.reshape(size, size)
    shear = (lateral + products.transpose(0, 3, 2, 1)).reshape(size, size) - 2 / len(axes) * bulk
    diagonal = (2 * bulk + shear).diagonal()
    diagonal = diagonal / diagonal.max()
    matrices = [t * bulk + (1 - t) * shear for t in np.linspace(0, 1, 33)]
    weights = np.zeros(3)
    weights[axes] = 1 / diagonal[: len(axes)]
    return weights, np.linalg.eigvalsh(matrices / np.sqrt(np.outer(diagonal, diagonal)))[:, -1]


class Smoother:
    """Its diagonal D lies above the matrix in each element, so the eigenvalues of D⁻¹A end at 1."""

    def __init__(self, mesh: Mesh, held: Held, dtype: type) -> None:
        self._mesh, self._held, layout = mesh, held, mesh.layout
        self._weights, greatest = _element_bounds(tuple(mesh.slopes))
        bulk, total = mesh.moduli[:, 1, 0], mesh.moduli[:, 1].sum(axis=1)
        shares = np.divide(bulk, total, out=np.zeros_like(bulk), where=total > 0)
        # The eigenvalue is convex in the share, so chords lie above it.
        by_entry = total * np.interp(shares, np.linspace(0, 1, greatest.size), greatest)
        diagonal = around(mesh, by_entry.astype(dtype).take(mesh.index), (0, 1, 2))
        layout.clear(diagonal, every_axis=True)
        self.inverse = np.divide(1, diagonal, out=diagonal, where=diagonal > 0)
        roots = np.cos(np.pi * (np.arange(_DEGREE) + 0.5) / _DEGREE)
        self._steps = 2 / (1 + _LOWEST + (1 - _LOWEST) * roots)
        self.spare = mesh.zeros(dtype)

    def _step(self, step: float, r: Array, z: Array, out: Array) -> None:
        self._mesh.forces(z, out, (1, 0, 1, *step * self._weights), None, (self.inverse, r))
        self._mesh.hold(self._held, out)

    def descend(self, r: Array, one: Array, other: Array) -> tuple[Array, Array]:
        """Smooth from zero, in two vectors. Returns them as the iterate and its residual."""
        weights = (self._steps[0] * self._weights).astype(r.dtype)
        in_parallel(first.scale, r.shape[1], self.inverse, weights, r, one, work=r.size)
        for step in self._steps[1:]:
            self._step(step, r, one, other)
            one, other = other, one
        self._mesh.forces(one, other, (0, 1, 1, 0, 0, 0), None, (self.inverse, r))
        self._mesh.hold(self._held, other)
        return one, other

    def ascend(self, r: Array, z: Array, other: Array) -> None:
        """Smooth again. The result is in the vector that `descend` was given second."""
        self._mesh.hold(self._held, z)
        for step in self._steps[::-1]:
            self._step(step, r, z, other)
            z, other = other, z
