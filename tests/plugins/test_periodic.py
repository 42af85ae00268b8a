import numpy as np
import pytest

import homogen as hg
from paper import problems
from support import blobs, order

SCHEMES = [
    ("moulinec-suquet", "fixed-point"),
    ("moulinec-suquet", "eyre-milton"),
    ("moulinec-suquet", "cg"),
    ("dbfft", "cg"),
    ("dbfft", "gmres"),
]


def run(labels, k, kind, solver, frequencies="continuous", **options):
    method = hg.discretization(kind, frequencies=frequencies)
    return hg.homogenize(
        labels, k, discretization=method, solver=solver, boundary="periodic", **options
    )


def dense_conductivity(k, frequencies):
    """The plain twin: differentiation matrices on an odd 2D grid, and a least-squares solve."""
    differences, means = [], []
    for n in k.shape:
        eye = np.eye(n)
        spectral = np.fft.ifft(
            2j * np.pi * np.fft.fftfreq(n)[:, None] * np.fft.fft(eye, axis=0), axis=0
        )
        shift = np.roll(eye, 1, axis=1)
        differences.append(shift - eye if frequencies == "willot" else spectral.real)
        means.append((shift + eye) / 2 if frequencies == "willot" else eye)
    root = np.sqrt(np.tile(k.ravel(), 2))[:, None]
    gradient = root * np.vstack(
        [np.kron(differences[0], means[1]), np.kron(means[0], differences[1])]
    )
    loads = root * np.eye(2).repeat(k.size, axis=0)
    fields = loads - gradient @ np.linalg.lstsq(gradient, loads)[0]
    return fields.T @ fields / k.size


@pytest.mark.parametrize(("kind", "solver"), SCHEMES)
@pytest.mark.parametrize(
    ("frequencies", "shape"), [("continuous", (7, 9)), ("willot", (7, 9)), ("willot", (6, 8))]
)
def test_matches_dense_matrices(kind, solver, frequencies, shape, rng):
    labels = blobs(rng, shape, 0.4)
    found = run(labels, {0: 1.0, 1: 20.0}, kind, solver, frequencies, tol=1e-8).conductivity
    assert found == pytest.approx(dense_conductivity(1.0 + 19 * labels, frequencies), abs=5e-8)


@pytest.mark.parametrize(("kind", "solver"), SCHEMES)
@pytest.mark.parametrize("frequencies", ["continuous", "willot"])
@pytest.mark.parametrize("n", [7, 8])
def test_laminate_is_exact_on_odd_and_even_grids(kind, solver, frequencies, n):
    labels = np.broadcast_to((np.arange(n) < 3)[:, None, None], (n, 2, 3))
    k = {0: 1.0, 1: hg.Anisotropic([5, 2, 3])}
    found = run(labels, k, kind, solver, frequencies, tol=1e-9).conductivity
    assert found == pytest.approx(np.diag([n / (n - 2.4), 1 + 3 / n, 1 + 6 / n]), abs=1e-8)


@pytest.mark.parametrize(
    ("kind", "solver", "power"),
    [(*scheme, power) for scheme, power in zip(SCHEMES, [1, 0.5, 0.5, 0.5], strict=False)],
)
def test_iterations_against_contrast(kind, solver, power, rng):
    labels, contrasts = blobs(rng, (31, 31), 0.4), (16, 64, 256)
    counts = [
        run(labels, {0: 1, 1: s}, kind, solver, axes="x").convergence["x"].iterations
        for s in contrasts
    ]
    assert -order(contrasts, counts) == pytest.approx(power, abs=0.15)


@pytest.mark.parametrize("kind", ["moulinec-suquet", "dbfft"])
def test_refusals_name_a_method_that_can(kind):
    with pytest.raises(hg.UnsupportedError, match="k = 0; use finite-volume"):
        run(np.eye(4), {0: 0.0, 1: 1.0}, kind, None)
    with pytest.raises(hg.UnsupportedError, match=r"Dirichlet.*use chebyshev"):
        hg.homogenize(np.eye(4), {0: 2.0, 1: 1.0}, discretization=kind)


@pytest.mark.parametrize(("sphere", "offset"), [(problems.CENTRED, 0.5), (problems.CORNER, 0.0)])
def test_papers_profiles_overlay(sphere, offset):
    x = np.linspace(0, 1, 101)
    dbfft = problems.inclusion(
        problems.CENTRED, 10, hg.discretization("dbfft", cells=64), "periodic"
    )
    chebyshev = problems.inclusion(sphere, 10, hg.discretization("chebyshev", degree=64))
    profile = chebyshev.solutions["x"].at(x, offset, offset) - 0.5
    assert profile == pytest.approx(dbfft.solutions["x"].at(x, 0.5, 0.5), abs=5e-3)


@pytest.mark.parametrize("kind", ["moulinec-suquet", "dbfft"])
def test_features_that_the_grid_misses_are_flagged(kind):
    def notes(geometry, contrast, cells=None):
        method = hg.discretization(kind, cells=cells)
        options = {"discretization": method, "boundary": "periodic", "axes": "x", "tol": 1e-3}
        return " ".join(hg.homogenize(geometry, {0: 1, 1: contrast}, **options).notes)

    i, j = np.indices((16, 16))
    with pytest.warns(hg.HomogenWarning, match="does not resolve"):
        notes(i == j, 100)
    with pytest.warns(hg.HomogenWarning, match="does not resolve"):
        notes(hg.Spheres([0.5, 0.5], radius=0.48), 1e3, 32)
    assert "slanted walls" in notes((i + j) % 16 < 2, 100)
    assert not notes(i == j, 3) + notes(i == 5, 1e4)
    assert not notes(hg.Spheres([0.5, 0.5], radius=0.3), 1e3, 32)


@pytest.mark.parametrize("tol", [1e-2, 1e-6])
def test_eyre_milton_keeps_tol_beside_conducting_grains(tol):
    labels, k = (np.random.default_rng(0).random((12, 10)) < 0.1).astype(np.uint8), {0: 1, 1: 1e4}
    exact = run(labels, k, "dbfft", "cg", tol=1e-10).conductivity
    found = run(labels, k, "moulinec-suquet", "eyre-milton", tol=tol).conductivity
    assert np.abs((found - exact) / np.diag(exact)).max() < tol
