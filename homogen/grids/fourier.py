"""Vector calculus on a periodic grid, by Fourier transforms."""

import math
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from homogen.core.arrays import Array, mesh
from homogen.core.errors import InputError
from homogen.grids import symbols
from homogen.linalg.threaded import threaded_dot
from homogen.linalg.transforms.spec import TransformBackend
from homogen.linalg.transforms.transform import Transform
from homogen.runtime.threads import copy_planes, in_parallel


def _checked(array: Array | None, like: Array) -> Array:
    """The array, or a new one for None. Kernels would write past the end of a wrong one."""
    if array is None:
        return np.empty_like(like)
    if (array.shape, array.dtype, array.flags.c_contiguous) != (like.shape, like.dtype, True):
        raise InputError(f"this grid needs a C-ordered {like.dtype} array of shape {like.shape}")
    return array


def _copy(source: Array, target: Array) -> None:
    if not np.may_share_memory(source, target):
        copy_planes(source.reshape(-1), target.reshape(-1))


class FourierGrid:
    """The gradient of a periodic scalar, its adjoint, and the inverse of a uniform Laplacian.

    A scalar is held as its spectrum: a complex array that may be added and scaled, and whose
    layout is the grid's own. Vectors are real values at the cells, indexed [component, x, y, z].
    A vector unknown, such as a displacement, is one scalar per component. Not thread-safe.

    Args:
        shape: The cells per axis, of one to three axes.
        lengths: The period of each axis.
        frequencies: "continuous" differentiates the Fourier series. "willot" takes differences
            between the corners of a cell (Willot, 2015), which ring less at sharp contrasts.
        backend: The library of the transforms. By default it is chosen by measurement.

    Example:
        >>> grid = FourierGrid([8], [2 * np.pi])
        >>> x = np.arange(8) * np.pi / 4
        >>> np.allclose(grid.gradient(grid.project(np.sin(x)))[0], np.cos(x))
        True
    """

    def __init__(
        self,
        shape: Sequence[int],
        lengths: Sequence[float],
        frequencies: Literal["continuous", "willot"] = "continuous",
        backend: TransformBackend | str | None = None,
    ) -> None:
        if frequencies not in ("continuous", "willot"):
            raise InputError(f"frequencies must be continuous or willot, not {frequencies!r}")
        if not (0 < len(shape) == len(lengths) < 4 and all(n > 0 for n in (*shape, *lengths))):
            raise InputError("a grid needs one to three axes, each with cells and a length")
        self.shape, self.ndim, self.size = tuple(shape), len(shape), math.prod(shape)
        self._symbols = symbols.make_symbols(shape, lengths, frequencies == "willot")
        self._shape_3d = (1,) * (3 - self.ndim) + self.shape
        self._kinds, self._backend = [None] * (3 - self.ndim) + ["fft"] * self.ndim, backend
        # All components at once, so that a material law can act in the transform's own buffer.
        batch = (self._components(), *self._shape_3d)
        self._transform = Transform(batch, [None, *self._kinds], backend=backend)
        self.vectors = self._transform.field.reshape(-1, *shape)
        """Scratch vectors, which `gradient` and `adjoint` overwrite. Passing them saves a copy."""

    def _components(self) -> int:
        return self.ndim

    def _differentiate(self, spectrum: Array, out: Array) -> None:
        self._run(symbols.differentiate, spectrum, out)

    def _gather(self, scale: float, spectra: Array, out: Array) -> None:
        self._run(symbols.adjoint, scale, spectra, out)

    def zeros(self) -> Array:
        """A new spectrum."""
        return np.zeros(self._transform.spectrum_shape[1:], complex)

    def dot(self, a: Array, b: Array) -> float:
        """The inner product of two spectra. It stands for the mean over the cells."""
        a, b = self._spectrum(a), self._spectrum(b)
        # Each stored mode stands for its mirror image too, except those that are their own.
        own = [0, -1] if self.shape[-1] % 2 == 0 else [0]
        return 2 * threaded_dot(a, b) - threaded_dot(a[..., own].copy(), b[..., own].copy())

    def _spectrum(self, array: Array | None) -> Array:
        return _checked(array, self._transform.spectrum[0])

    def _run(self, function: Any, *arguments: Any) -> None:
        in_parallel(function, self._shape_3d[0], self._symbols, *arguments, work=self.size)

    def gradient(self, spectrum: Array, out: Array | None = None, mean: Any = 0.0) -> Array:
        """The gradient of a scalar.

        Args:
            spectrum: The scalar.
            out: C-ordered vectors to fill. By default new ones.
            mean: A uniform gradient to add, with a value per axis.

        Returns:
            `out`.
        """
        transform, out = self._transform, _checked(out, self.vectors)
        self._differentiate(self._spectrum(spectrum), transform.spectrum)
        transform.spectrum[:, 0, 0, 0] = mean
        _copy(transform.backward(transform.spectrum), out)
        return out

    def adjoint(self, vectors: Array, scale: float = 1.0, out: Array | None = None) -> Array:
        """The adjoint of `gradient`, which is minus the divergence.

        Args:
            vectors: Values at the cells, indexed [component, x, y, z].
            scale: A factor on the result.
            out: A spectrum to fill. By default a new one.

        Returns:
            `out`.
        """
        out = self._spectrum(out)
        _copy(_checked(np.ascontiguousarray(vectors, float), self.vectors), self.vectors)
        self._gather(scale / self.size, self._transform.forward(), out)
        return out

    def divide(self, spectrum: Array, stiffness: Any = 1.0, out: Array | None = None) -> Array:
        """Solve −∇·(stiffness ∇u) = f. Modes that have no gradient, like the mean, get zero.

        Args:
            spectrum: That of f.
            stiffness: A positive number, or one per axis.
            out: A spectrum to fill with u; it may be `spectrum`. By default a new one.

        Returns:
            `out`.
        """
        weights, out = np.zeros(3), self._spectrum(out)
        weights[3 - self.ndim :] = stiffness
        self._run(symbols.divide, weights, self._spectrum(spectrum), out)
        return out

    def _means(self) -> Array:
        return np.asarray(math.prod(mesh(self._symbols[3:])))

    def _scalar_transform(self) -> Transform:
        return Transform(self._shape_3d, self._kinds, backend=self._backend)

    def values(self, spectrum: Array) -> Array:
        """A new array of a scalar's mean in each cell, indexed [x, y, z]."""
        transform = self._scalar_transform()
        transform.spectrum[...] = spectrum * self._means()
        return transform.backward(transform.spectrum).reshape(self.shape)

    def project(self, values: Array) -> Array:
        """The spectrum of a source with these values in the cells: the adjoint of `values`."""
        transform = self._scalar_transform()
        transform.field[...] = np.broadcast_to(values, self.shape)
        return transform.forward() * self._means().conj() / self.size


class StrainGrid(FourierGrid):
    """The same calculus for a displacement, about an isotropic reference material C₀.

    A spectrum has the components first. `gradient` gives √C₀ times the strain, in Mandel's
    notation, so that its square is twice the reference's energy. `adjoint` is its adjoint.

    Args:
        shape: The cells per axis, of two or three axes.
        lengths: The period of each axis.
        moduli: The reference's bulk and shear moduli. In d dimensions the first is λ + 2 μ / d.
        frequencies: As for `FourierGrid`.
        backend: As for `FourierGrid`.
    """

    def __init__(
        self,
        shape: Sequence[int],
        lengths: Sequence[float],
        moduli: Sequence[float],
        frequencies: Literal["continuous", "willot"] = "continuous",
        backend: TransformBackend | str | None = None,
    ) -> None:
        if len(shape) < 2 or min(moduli) <= 0:
            raise InputError("a strain needs two or three axes, and positive moduli")
        super().__init__(shape, lengths, frequencies, backend)
        (bulk, shear), d = map(float, moduli), self.ndim
        self._lame = (bulk - 2 * shear / d, shear)
        own = math.sqrt(2 * shear)
        self._root = (own, (math.sqrt(d * bulk) - own) / d)
        normal = np.arange(self._components()) < d
        self.from_voigt = np.diag(np.where(normal, own, own / math.sqrt(2)))
        """The matrix that takes a Voigt strain, with engineering shears, to that of `gradient`."""
        self.from_voigt[:d, :d] += self._root[1]

    def _components(self) -> int:
        return self.ndim * (self.ndim + 1) // 2

    def _differentiate(self, spectrum: Array, out: Array) -> None:
        self._run(symbols.strain, *self._root, spectrum, out)

    def _gather(self, scale: float, spectra: Array, out: Array) -> None:
        self._run(symbols.strain_adjoint, *(scale * part for part in self._root), spectra, out)

    def _spectrum(self, array: Array | None) -> Array:
        return _checked(array, self._transform.spectrum[: self.ndim])

    def zeros(self) -> Array:
        """A new spectrum."""
        return np.zeros((self.ndim, *self._transform.spectrum_shape[1:]), complex)

    def divide(self, spectrum: Array, stiffness: Any = 1.0, out: Array | None = None) -> Array:
        """The Green operator: solve −∇·(stiffness C₀ ε(u)) = f. `stiffness` is one number."""
        out, lame = self._spectrum(out), (stiffness * modulus for modulus in self._lame)
        self._run(symbols.green, *lame, self._spectrum(spectrum), out)
        return out
