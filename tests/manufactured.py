"""Boundary-value problems made from a chosen solution."""

import numpy as np

import homogen as hg

BOUNDS = ((0.0, 1.3), (-0.5, 0.5), (1.0, 1.8))
STEP = 1e-30


def partial(function, axis):
    """An exact derivative, by a complex step."""

    def derivative(*x):
        moved = [xi + 1j * STEP * (a == axis) for a, xi in enumerate(x)]
        return np.imag(function(*moved)) / STEP

    return derivative


class Manufactured:
    """`conditions` has "P", or two of "D", "N" and "R", for each axis."""

    def __init__(self, conditions, varying=True, tensor=None, law=None):
        self.conditions, self.varying, self.tensor, self.law = conditions, varying, tensor, law
        self.ndim = len(conditions)
        self.box = hg.Box(*BOUNDS[: self.ndim])
        self.rates = [
            2 * np.pi / length if kind == "P" else 1.7 / length
            for kind, length in zip(conditions, self.box.lengths, strict=True)
        ]

    def _phase(self, x):
        return [rate * xi + 0.4 * a for a, (rate, xi) in enumerate(zip(self.rates, x, strict=True))]

    def exact(self, *x):
        return np.exp(sum(0.4 * np.sin(phase) for phase in self._phase(x)))

    def k(self, *x):
        if self.law:
            return self.law(self.exact(*x))
        return 2 + self.varying * 0.3 * sum(np.cos(phase) for phase in self._phase(x))

    def flux(self, axis):
        def component(*x):
            slopes = [0.4 * r * np.cos(p) for r, p in zip(self.rates, self._phase(x), strict=True)]
            if self.tensor is None:
                return -self.k(*x) * slopes[axis] * self.exact(*x)
            return -sum(k * s for k, s in zip(self.tensor[axis], slopes, strict=True)) * self.exact(
                *x
            )

        return component

    def source(self, *x):
        return sum(partial(self.flux(axis), axis)(*x) for axis in range(self.ndim))

    def _condition(self, letter, axis, sign):
        def outflow(*x):
            return sign * self.flux(axis)(*x)

        def h(*x):
            return 3 + self.varying * np.cos(self._phase(x)[axis - 1])

        return {
            "D": hg.Dirichlet(self.exact),
            "N": hg.Neumann(outflow),
            "R": hg.Robin(h=h, ambient=lambda *x: self.exact(*x) - outflow(*x) / h(*x)),
        }[letter]

    @property
    def problem(self):
        boundary = {}
        for axis, (name, letters) in enumerate(zip("xyz", self.conditions, strict=False)):
            if letters == "P":
                boundary[name] = hg.Periodic()
            else:
                boundary[name + "-"] = self._condition(letters[0], axis, -1)
                boundary[name + "+"] = self._condition(letters[1], axis, 1)
        if self.tensor is not None:
            material = hg.Anisotropic(self.tensor)
        elif self.law:
            material = hg.TemperatureDependent(self.law)
        else:
            material = hg.Isotropic(self.k if self.varying else 2.0)
        return hg.Problem(domain=self.box, material=material, source=self.source, boundary=boundary)

    def error(self, solution):
        difference = solution.temperature - self.exact(*np.ix_(*solution.coordinates))
        if not set("".join(self.conditions)) & set("DR"):
            difference = difference - solution.mean(difference)
        return np.abs(difference).max()


def features_of(conditions):
    names = {"D": "dirichlet", "N": "neumann", "R": "robin", "P": "periodic"}
    return ["source", *(names[letter] for letter in "".join(conditions))]
