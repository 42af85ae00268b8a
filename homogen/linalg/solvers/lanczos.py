"""The scalars of MINRES: the Lanczos matrix, its QR factors, and what they tell of the operator."""

import math

import numpy as np

Weights = tuple[float, float, float]

# Up to here a dense solver takes less time than importing SciPy's.
DENSE_STEPS = 60


class Lanczos:
    """One run's tridiagonal matrix, which has one row more than it has columns.

    With M⁻¹ as the preconditioner, residuals have the norm of M⁻¹, and corrections that of M.

    Attributes:
        residual: The norm of the residual, by the recurrences.
        greatest: About the greatest modulus of an eigenvalue met so far.
        indefinite: Whether a direction of negative energy has been met.
        step: How far x moves along the latest direction; also the norm of the residual's change.
    """

    def __init__(self, residual: float) -> None:
        self.residual, self.greatest, self.indefinite, self.step = residual, 0.0, False, 0.0
        self._diagonal: list[float] = []
        self._below: list[float] = []
        self._rotations = ((1.0, 0.0), (1.0, 0.0))
        self._signed_residual, self._pivot = residual, math.inf
        # The inner products of the last direction but one, the last, and the correction.
        self._gram = np.zeros((3, 3))

    @property
    def steps(self) -> int:
        return len(self._diagonal)

    @property
    def correction(self) -> float:
        """The norm of what the run has added to x."""
        return math.sqrt(abs(self._gram[2, 2]))

    def extend(self, diagonal: float, below: float, eps: float) -> Weights | None:
        """Add a column.

        Returns:
            The next direction, as weights of the unit Lanczos vector, the last direction and the
            one before. None if the operator is singular along it, to the precision `eps`.
        """
        above = self._below[-1] if self._below else 0.0
        self._diagonal.append(diagonal)
        self._below.append(below)
        self.greatest = max(self.greatest, math.hypot(above, diagonal, below))
        if not self.indefinite:
            self._pivot = diagonal - above**2 / self._pivot
            self.indefinite = self._pivot <= 0

        (older_cos, older_sin), (cos, sin) = self._rotations
        far, near = older_sin * above, sin * diagonal + older_cos * cos * above
        unrotated = cos * diagonal - older_cos * sin * above
        pivot = math.hypot(unrotated, below)
        if pivot <= eps * self.greatest:
            return None
        step = unrotated / pivot * self._signed_residual
        # The new Lanczos vector is orthogonal to all that came before.
        old = np.array([-far / pivot, -near / pivot, 0.0])
        change = np.array([[0.0, 1.0, 0.0], old, step * old + [0.0, 0.0, 1.0]])
        new = np.array([0.0, 1.0, step]) / pivot
        gram = change @ self._gram @ change.T + np.outer(new, new)
        if abs(gram[1, 1]) * (eps * self.greatest) ** 2 >= 1:
            return None
        self._gram, self.step = gram, step
        self._rotations = ((cos, sin), (unrotated / pivot, below / pivot))
        self._signed_residual *= -below / pivot
        self.residual = abs(self._signed_residual)
        return 1 / pivot, -near / pivot, -far / pivot

    @property
    def cheap(self) -> bool:
        """Whether `least_singular_value` costs next to nothing."""
        return self.steps <= DENSE_STEPS

    def least_singular_value(self) -> float:
        """It falls towards the least modulus of an eigenvalue that the first residual holds.

        No harmonic Ritz value is nearer to zero, and unlike a Ritz value it never lies in the gap
        between the negative and the positive eigenvalues.
        """
        n, diagonal, below = self.steps, self._diagonal, self._below
        if self.cheap:
            matrix = np.diag([*diagonal, 0.0]) + np.diag(below, -1) + np.diag(below, 1)
            return float(np.linalg.svd(matrix[:, :n], compute_uv=False)[-1])
        from scipy.linalg import eigvals_banded

        # [[0, T], [Tᵀ, 0]], with its two halves interleaved, has the eigenvalues 0 and ±σ.
        bands = np.zeros((4, 2 * n + 1))
        bands[1, 0:-1:2], bands[1, 1::2], bands[3, 0:-3:2] = diagonal, below, below[:-1]
        least = eigvals_banded(bands, lower=True, select="i", select_range=(n + 1, n + 1))
        return abs(float(least[0]))
