"""The exact solver of the coarsest level.

Where few struts cross a block, coarsening stalls, and what it does merge hinges or bends within.
Just then a sparse factorization is cheap, so the cycle ends on the finest level that allows one.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from homogen.plugin import Array
from homogen_elasticity.elements.multigrid.first import Matrix

_ALWAYS, _NEVER = 64, 5000
# What a factor may take for each node of the mesh: its entries, and the products to find them.
_ENTRIES, _PRODUCTS = 1.5, 500.0
_POINTS_PER_NODE = 300
# A small mesh gets as much as one of this size, which takes but a moment.
_LEAST_POINTS = 300_000


def _factors(matrix: Any) -> Any:
    options = {"SymmetricMode": True}
    return splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options=options)


def affordable(matrix: Matrix, points: int) -> bool:
    """Whether to factorize a whole level. One number in place of each block shows the fill."""
    bounds, others, _ = matrix
    nodes, points = len(bounds) - 1, max(points, _LEAST_POINTS)
    if not _ALWAYS < nodes <= min(_NEVER, points // _POINTS_PER_NODE):
        return nodes <= _ALWAYS
    pattern = sparse.csr_array(
        (np.ones(others.size), others.astype(np.int32), bounds), (nodes,) * 2
    )
    counts = np.diff(
        _factors(pattern + pattern.T + nodes * sparse.eye_array(nodes)).L.indptr
    ).astype(float)
    return bool(
        36 * counts.sum() <= _ENTRIES * points and 216 * counts @ counts <= _PRODUCTS * points
    )


def _shares(own: Array, rounding: float) -> Array:
    """How the bodies share a net force: by their stiffness against one at their centres.

    A body of one node would spin freely under it, and so magnify the rounding.
    """
    own = own.astype(float) * (1 + rounding * np.eye(6))
    stiffness = 1 / np.abs(np.einsum("bii->bi", np.linalg.inv(own))[:, :3])
    return stiffness / stiffness.sum(axis=0)


class Direct:
    def __init__(self, matrix: Matrix, rounding: float, floating: bool) -> None:
        """The diagonal grows by the share `rounding`, so that no pivot is mere noise.

        A `floating` solid has no net force, and needs no mean displacement.
        """
        bounds, others, blocks = matrix
        self._shares = _shares(blocks[bounds[:-1]], rounding) if floating else None
        shape = (6 * (len(bounds) - 1),) * 2
        entries = blocks.transpose(0, 2, 1).astype(float), others.astype(np.int32), bounds
        entries[0][bounds[:-1]] /= 2
        upper = sparse.bsr_array(entries, shape, blocksize=(6, 6)).tocsr()
        whole = upper + upper.T
        whole = whole + sparse.diags_array(rounding * whole.diagonal())
        self._factors = _factors(whole) if shape[0] else None

    def solve(self, b: Array, x: Array) -> None:
        if self._factors is None:
            return
        forces = b.astype(float)
        if self._shares is not None:
            forces[:, :3] -= self._shares * forces[:, :3].sum(axis=0)
        motions = self._factors.solve(forces.ravel()).reshape(b.shape)
        if self._shares is not None:
            motions[:, :3] -= (self._shares * motions[:, :3]).sum(axis=0)
        x[...] = motions
