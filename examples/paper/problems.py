"""The paper's problems, each with its exact solution."""

import numpy as np

import homogen as hg

CUBE = hg.Box((0, 1), (0, 1), (0, 1))
CENTRED = hg.Spheres([0.5, 0.5, 0.5], 0.2)
CORNER = hg.Spheres([0.5, 0, 0], 0.2, periodic=True)


def worst(solution, exact):
    """The greatest error at the nodes."""
    return float(np.abs(solution.temperature - exact(*np.ix_(*solution.coordinates))).max())


def line():
    problem = hg.Problem(
        domain=hg.Box((-1, 1)),
        material=hg.Isotropic(1.0),
        source=lambda x: -np.exp(4 * x),
        boundary={"x": hg.Dirichlet(0.0)},
    )
    return problem, lambda x: (np.exp(4 * x) - np.sinh(4) * x - np.cosh(4)) / 16


def poisson():
    def exact(x, y, z):
        return np.exp(x + y + z) + x**2 + 2 * y - z**2

    boundary = {
        "x": hg.Dirichlet(exact),
        "y-": hg.Neumann(lambda x, y, z: np.exp(x + z) + 2),
        "y+": hg.Neumann(lambda x, y, z: -np.exp(x + 1 + z) - 2),
        "z-": hg.Dirichlet(exact),
        "z+": hg.Neumann(lambda x, y, z: 2 - np.exp(x + y + 1)),
    }
    problem = hg.Problem(
        CUBE, hg.Isotropic(1.0), source=lambda x, y, z: -3 * np.exp(x + y + z), boundary=boundary
    )
    return problem, exact


def nonlinear():
    def wave(x):
        return np.sin(np.pi * x)

    problem = hg.Problem(
        domain=CUBE,
        material=hg.TemperatureDependent(lambda T: 1 / (1 + T / 2)),
        source=lambda x, y, z: 3 * np.pi**2 * wave(x) * wave(y) * wave(z),
        boundary={
            "x-": hg.Dirichlet(0.0),
            "y-": hg.Dirichlet(0.0),
            "x+": hg.Neumann(lambda x, y, z: np.pi * wave(y) * wave(z)),
            "y+": hg.Neumann(lambda x, y, z: np.pi * wave(x) * wave(z)),
            "z": hg.Neumann(lambda x, y, z: np.pi * wave(x) * wave(y)),
        },
    )
    return problem, lambda x, y, z: 2 * np.expm1(wave(x) * wave(y) * wave(z) / 2)


def inclusion(sphere, contrast, method, boundary="through"):
    return hg.homogenize(
        sphere, {0: 1.0, 1: contrast}, discretization=method, boundary=boundary, axes="x"
    )


def maxwell(contrast, fraction=4 / 3 * np.pi * 0.2**3):
    change = fraction * (contrast - 1)
    return (2 + contrast + 2 * change) / (2 + contrast - change)
