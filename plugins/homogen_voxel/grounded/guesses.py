"""Better first guesses for the stages in time."""

import numpy as np

from homogen.plugin import Array
from homogen_voxel.grounded.grounds import Grounds
from homogen_voxel.grounded.stage import Stage

# More save too few iterations to repay their passes and their memory.
_KEPT = 8
# Combinations with less than this share of their terms' energy are rounding.
_DEPENDENT = 1e-13


class Misses:
    """What the latest guesses missed. Few modes are alive at a time, so the next miss is like them.

    It is the Galerkin projection of Fischer, Comput. Methods Appl. Mech. Eng. 163 (1998), 193–204,
    which never raises the energy of a guess's error.
    """

    def __init__(self) -> None:
        self._vectors: list[Array] = []
        self._products = np.zeros((0, 0))
        """u·Av, for the first few of the vectors, and with these grounds."""
        self._grounds: Grounds | None = None
        self._guess = np.zeros(0)

    def improve(self, stage: Stage, guess: Array) -> None:
        """Add to a guess, which meets the fixed nodes, the best combination of the misses."""
        self._guess = stage.head(guess).copy()
        if not self._vectors:
            return
        self._update(stage, work := stage.zeros())
        stage.residual(guess, work)
        loads = np.array([stage.dot(vector, work) for vector in self._vectors])
        for weight, vector in zip(_solved(self._products, loads), self._vectors, strict=True):
            stage.combine(weight, vector, 1.0, guess)

    def learn(self, stage: Stage, x: Array) -> None:
        """Take the solution of the stage whose guess was improved last."""
        if len(self._vectors) == _KEPT:
            self._vectors, self._products = self._vectors[1:], self._products[1:, 1:]
        self._vectors.append(np.subtract(stage.head(x), self._guess, self._guess))

    def _update(self, stage: Stage, work: Array) -> None:
        if self._grounds and not stage.grounds.same_pins(self._grounds):
            for vector in self._vectors:
                vector[stage.terms.pinned] = 0
        known = len(self._products) if stage.grounds is self._grounds else 0
        products = np.zeros((len(self._vectors),) * 2)
        products[:known, :known] = self._products[:known, :known]
        for row, vector in enumerate(self._vectors[known:], known):
            products[row, row] = stage.apply_dot(vector, work)
            for column, other in enumerate(self._vectors[:row]):
                products[row, column] = products[column, row] = stage.dot(other, work)
        self._products, self._grounds = products, stage.grounds


def _solved(products: Array, loads: Array) -> Array:
    if not (np.isfinite(products).all() and np.isfinite(loads).all()):
        return np.zeros_like(loads)
    sizes = np.sqrt(np.where(products.diagonal() > 0, products.diagonal(), np.inf))
    values, modes = np.linalg.eigh(products / sizes / sizes[:, None])
    return modes @ (loads / sizes @ modes / np.where(values > _DEPENDENT, values, np.inf)) / sizes
