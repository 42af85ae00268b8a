"""The Green operator of the elements: the exact solution in a uniform isotropic periodic solid."""

from typing import Any

import numpy as np

from homogen.grids.network import NECK_EIGENVALUE
from homogen.plugin import (
    Array,
    ReadyPreconditioner,
    Transform,
    TransformBackend,
    copy_planes,
    in_parallel,
    kernel,
    threaded_dot,
)
from homogen_elasticity.elements.mesh import Mesh


@kernel
def _divide(
    spectra: Array, symbols: tuple[Array, Array, Array], mu: Any, lam: Any, start: int, stop: int
) -> None:
    """Solve a real symmetric 3 × 3 system for each mode. A spectrum is seen as pairs of reals.

    An axis has three symbols: those of the second derivative, the mass, and the first derivative.
    """
    first, second, third = symbols
    k2, m2, s2, both, one = third[0], third[1], third[2], mu + lam, spectra.dtype.type(1)
    for i in range(start, stop):
        for j in range(spectra.shape[2]):
            k0, m0, s0 = first[0, i], first[1, i], first[2, i]
            k1, m1, s1 = second[0, j], second[1, j], second[2, j]
            u, v, w = spectra[0, i, j], spectra[1, i, j], spectra[2, i, j]
            for k in range(np.uint64(u.size)):
                b0, b1, b2 = k0 * m1 * m2[k], m0 * k1 * m2[k], m0 * m1 * k2[k]
                trace = mu * (b0 + b1 + b2)
                # Relative to the trace, so that the determinant stays within float32's range.
                scale = one / trace if trace > 0 else trace
                t = both * scale
                a, b, c = one + t * b0, one + t * b1, one + t * b2
                d, e, f = t * m0 * s1 * s2[k], t * s0 * m1 * s2[k], t * s0 * s1 * m2[k]
                ca, cb, cc = b * c - d * d, a * c - e * e, a * b - f * f
                cd, ce, cf = e * f - a * d, d * f - b * e, d * e - c * f
                scale /= a * ca + f * cf + e * ce
                x, y, z = u[k] * scale, v[k] * scale, w[k] * scale
                u[k], v[k], w[k] = (
                    ca * x + cf * y + ce * z,
                    cf * x + cb * y + cd * z,
                    ce * x + cd * y + cc * z,
                )


class Green(ReadyPreconditioner):
    def __init__(
        self,
        mesh: Mesh,
        extremes: Array,
        voids: bool,
        dtype: type,
        backend: TransformBackend | None,
    ) -> None:
        """`extremes` is indexed [least or greatest, bulk or shear], over all that is not void."""
        self._mesh, layout = mesh, mesh.layout
        bulk, shear = reference = np.sqrt(extremes[0] * extremes[1])
        self.least_eigenvalue = float((extremes[0] / reference).min()) * (
            NECK_EIGENVALUE if voids else 1
        )
        kinds = layout.stored(["fft"] * layout.ndim, None)
        self._transform = transform = Transform(
            (3, *layout.geometry[:3]), [None, *kinds], dtype, backend
        )
        self._lame = [dtype(transform.scale * m) for m in (shear, bulk - 2 * shear / layout.ndim)]
        symbols: list[Array] = []
        for n, kept, slope in zip(layout.geometry, transform.spectrum_shape[1:], mesh.slopes):  # noqa: B905
            angles = 2 * np.pi * np.fft.fftfreq(n)[:kept]
            second = (2 * slope * np.sin(angles / 2)) ** 2
            symbols.append(
                np.array([second, (2 + np.cos(angles)) / 3, slope * np.sin(angles)], dtype)
            )
        self._symbols = symbols[0], symbols[1], np.repeat(symbols[2], 2, axis=1)

    def apply(self, r: Array, out: Array) -> float:
        layout, transform = self._mesh.layout, self._transform
        for slot in range(3):
            copy_planes(layout.as_stored(layout.interior(r[slot])), transform.field[slot])
        spectra = transform.forward()
        reals = spectra.view(r.dtype)
        in_parallel(_divide, reals.shape[1], reals, self._symbols, *self._lame, work=reals.size)
        values = transform.backward(spectra)
        for slot in layout.slots:
            copy_planes(values[slot], layout.as_stored(layout.interior(out[slot])))
        return threaded_dot(r, out)
