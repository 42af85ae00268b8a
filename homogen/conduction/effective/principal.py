"""Principal values of K, whose columns under some boundaries are separate experiments."""

import numpy as np

from homogen.core.arrays import Array
from homogen.driver.tensor import principal_axes

SEPARATE = ("through", "through-periodic")
# Entries off the diagonal, as a share of it: where they start to show, and to mislead.
SLIGHT, STRONG = 1e-3, 0.05


def _tensor(columns: Array, boundary: str, tol: float) -> tuple[Array, bool]:
    """The symmetric part, less couplings that no tensor can have; and whether there were any."""
    tensor = (columns + columns.T) / 2
    if boundary not in SEPARATE:
        return tensor, False
    diagonal = np.abs(np.diag(columns))
    # Cauchy–Schwarz. A blocked axis, above all, is coupled to no other.
    beyond = np.abs(columns) > np.outer(diagonal**0.5, diagonal**0.5) + 4 * tol * diagonal
    beyond &= ~np.eye(len(columns), dtype=bool)
    tensor = np.where(beyond | beyond.T, 0.0, tensor)
    if np.linalg.eigvalsh(tensor)[0] < -4 * tol * diagonal.sum():
        return np.diag(diagonal), True
    return tensor, bool(beyond.any())


def principal(columns: Array, boundary: str, tol: float) -> tuple[Array, Array]:
    """The values, greatest first and never negative, and one direction per row."""
    return principal_axes(_tensor(columns, boundary, tol)[0])


def caveat(columns: Array, boundary: str, tol: float, share: float) -> str | None:
    """What to say if separate experiments depart from a tensor by more than `share`."""
    if boundary not in SEPARATE or not np.isfinite(columns).all():
        return None
    diagonal = np.abs(np.diag(columns))
    # Insulated sides distort any flux that runs askew; periodic ones err only as K is asymmetric.
    doubt = columns - (np.diag(diagonal) if boundary == "through" else columns.T)
    allowed = share * np.outer(diagonal**0.5, diagonal**0.5) + 4 * tol * diagonal.max()
    dropped = _tensor(columns, boundary, tol)[1]
    if not dropped and (np.abs(doubt) <= allowed).all():
        return None
    return (
        f"under the boundary {boundary} each column of K is a separate experiment, so K is no true "
        "tensor and its principal values are only apparent"
        + (" (they leave out couplings that no tensor can have)" if dropped else "")
        + "; periodic, dirichlet and neumann give a true tensor"
    )
