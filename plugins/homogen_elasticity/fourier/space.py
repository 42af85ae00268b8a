"""The periodic grid and Hooke's law on it, both scaled by a reference material."""

from collections.abc import Callable
from typing import Any

import numpy as np

from homogen.grids.fourier import StrainGrid
from homogen.plugin import Array, in_parallel, kernel, note, require_memory
from homogen_elasticity.sample import Solid

_SHARP = 100.0


@kernel
def _multiply(table: Array, index: Array, values: Array, start: int, stop: int) -> None:
    m = len(values)
    for cell in range(start, stop):
        entry = index[cell]
        v0, v1, v2 = values[0, cell], values[1, cell], values[2, cell]
        v3, v4, v5 = values[m - 3, cell], values[m - 2, cell], values[m - 1, cell]
        for a in range(m):
            row = table[entry, a]
            total = row[0] * v0 + row[1] * v1 + row[2] * v2
            if m == 6:
                total += row[3] * v3 + row[4] * v4 + row[5] * v5
            values[a, cell] = total


class StrainSpace(StrainGrid):
    def __init__(
        self, options: Any, solid: Solid, make: Callable[["StrainSpace", int | None], Any]
    ) -> None:
        self.solid, self._make = solid, make
        shape, m = solid.index.shape, solid.stiffness.shape[-1]
        tensors = 11 if options.kind == "moulinec-suquet" else 7
        tables = 4 * solid.stiffness.nbytes / solid.index.size
        require_memory(options.kind, shape, 8 * (m * tensors + 1) + tables)
        present = solid.moduli[solid.shares > 0]
        least, greatest = present[:, 0].min(axis=0), present[:, 1].max(axis=0)
        reference = np.sqrt(least) * np.sqrt(greatest)
        self.unit, self.length = float(reference.max()), max(solid.image.domain.lengths)
        lengths = [length / self.length for length in solid.image.domain.lengths]
        moduli = list(reference / self.unit)
        super().__init__(shape, lengths, moduli, options.frequencies, options.backend)
        self.extremes = float((least / reference).min()), float((greatest / reference).max())
        """Bounds on the eigenvalues of `stiffness`."""
        self.to_voigt = np.linalg.inv(self.from_voigt)
        self.stiffness = self.to_voigt.T @ (solid.stiffness / self.unit) @ self.to_voigt
        self.index = np.ascontiguousarray(solid.index, np.intp).reshape(-1)
        varied = sum(np.ptp(solid.index, axis).any() for axis in range(self.ndim))
        if self.extremes[1] > _SHARP * self.extremes[0] and varied > 1:
            note(
                "at this contrast, thin walls and contacts can put the stiffness far off; "
                "compare refine, or finite-element"
            )

    def multiply(self, table: Array, values: Array) -> Array:
        """Multiply the C-ordered `values` in place by each cell's matrix."""
        flat = values.reshape(len(values), -1)
        in_parallel(_multiply, self.size, table, self.index, flat, work=values.size)
        return values

    def on_cells(self, table: Array) -> Array:
        """From [entry, component] to [component, x, y, z]."""
        return np.take(table.T, self.index, axis=1).reshape(self.vectors.shape)

    def equations(self, component: int | None) -> Any:
        return self._make(self, component)
