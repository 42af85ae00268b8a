"""The inverse of a stiffness that may be singular, or known only in part."""

from dataclasses import dataclass

import numpy as np

from homogen.plugin import Array

_ROUNDING = 1e-13
# A component with more than this share in a free motion is never taken as bearing.
_FREE_SHARE = 1e-3


@dataclass(frozen=True)
class Compliance:
    inverse: Array
    """It gives a strain for every stress that the solid can bear."""
    bears: Array
    """For each component, whether the solid bears that stress alone, and so fixes that strain."""
    free_motions: int
    """How many combinations of strains cost no energy, though each of them alone does."""

    @classmethod
    def of(cls, stiffness: Array, tol: float) -> "Compliance":
        """Each entry is right to `tol` of its column's diagonal. Columns not solved are NaN."""
        diagonal = stiffness.diagonal()
        solved, size = np.isfinite(diagonal), len(diagonal)
        inverse, bears = np.zeros((size, size)), np.zeros(size, bool)
        carried = np.flatnonzero(diagonal > 0)
        own = np.ix_(carried, carried)
        # Only columns that stress nothing beyond themselves can be inverted without the rest.
        if not carried.size or stiffness[np.ix_(~solved, solved)].any():
            return cls(inverse, bears, 0)
        # Of two mirrored entries, that in the softer column is the better known.
        matrix, diagonal = stiffness[own], diagonal[carried]
        weighted = matrix / diagonal
        matrix = (weighted + weighted.T) / np.add.outer(1 / diagonal, 1 / diagonal)
        scale = np.outer(np.sqrt(diagonal), np.sqrt(diagonal))
        values, vectors = np.linalg.eigh(matrix / scale)
        noise = min(carried.size * max(tol, _ROUNDING), 0.5)
        stiff = values > noise
        inverse[own] = (vectors[:, stiff] / values[stiff]) @ vectors[:, stiff].T / scale
        freedom = np.linalg.norm(vectors[:, ~stiff], axis=1)
        bears[carried] = freedom <= min(noise / values[stiff].min(), _FREE_SHARE)
        return cls(inverse, bears, int((~stiff).sum()))

    @property
    def matrix(self) -> Array:
        return np.where(np.outer(self.bears, self.bears), self.inverse + 0.0, np.nan)

    def strain(self, stress: Array) -> Array:
        return np.where(self.bears, self.inverse @ stress + 0.0, np.nan)
