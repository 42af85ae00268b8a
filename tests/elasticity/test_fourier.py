"""The Fourier methods of elasticity, against closed forms and a dense twin."""

import numpy as np
import pytest

from homogen import UnsupportedError
from homogen_elasticity import Cubic, Elastic, stiffness
from homogen_elasticity.sample import PAIRS

SCHEMES = [("dbfft", "cg")] + [("moulinec-suquet", s) for s in ("cg", "fixed-point", "eyre-milton")]


def _labels(shape):
    return (np.random.default_rng(1).random(shape) < 0.4).astype(np.uint8)


def _material(bulk, shear, **more):
    young = 9 * bulk * shear / (3 * bulk + shear)
    return Elastic(young, young / (2 * shear) - 1, **more)


def _twin(labels, spacing, moduli):
    """Dense trigonometric collocation on an odd grid."""
    d, n, pairs = labels.ndim, labels.size, PAIRS[labels.ndim]
    units = np.eye(n).reshape(n, *labels.shape)
    strain = np.zeros((len(pairs), n, d, n))
    for axis in range(d):
        wave = 2j * np.pi * np.fft.fftfreq(labels.shape[axis], spacing[axis])
        slope = np.fft.ifft(np.fft.fft(np.moveaxis(units, axis + 1, -1)) * wave).real
        for place, pair in enumerate(pairs):
            if axis in pair:
                strain[place, :, sum(pair) - axis] = (
                    np.moveaxis(slope, -1, axis + 1).reshape(n, n).T
                )
    normal, strain = np.arange(len(pairs)) < d, strain.reshape(len(pairs), n, -1)
    table = [
        (k - 2 * g / 3) * np.outer(normal, normal) + g * np.diag(1 + normal) for k, g in moduli
    ]
    c = np.array(table)[labels.ravel()]
    stress = np.einsum("nab,bnu->anu", c, strain)
    load, matrix = stress.sum(axis=1), np.tensordot(strain, stress, ([0, 1], [0, 1]))
    return c.mean(axis=0) - load @ np.linalg.pinv(matrix, 1e-11, hermitian=True) @ load.T / n


@pytest.mark.parametrize(("kind", "solver"), SCHEMES)
@pytest.mark.parametrize(("shape", "contrast"), [((3, 5, 3), 10), ((7, 5), 300)])
def test_tol_holds_against_the_twin(kind, solver, shape, contrast):
    labels, spacing = _labels(shape), (1e-6, 2e-6, 1.5e-6)[: len(shape)]
    moduli = [(2e9, 1e9), (contrast * 1e9, contrast * 0.8e9)]
    materials = {label: _material(*pair) for label, pair in enumerate(moduli)}
    found = stiffness(
        labels, materials, spacing=spacing, discretization=kind, solver=solver, tol=1e-4
    )
    exact = _twin(labels, spacing, moduli)
    assert np.abs((found.stiffness - exact) / np.diag(exact)).max() < 1e-4


@pytest.mark.parametrize("frequencies", ["continuous", "willot"])
@pytest.mark.parametrize("kind", ["dbfft", "moulinec-suquet"])
@pytest.mark.parametrize("n", [4, 5])
def test_backus_laminate(kind, frequencies, n):
    labels = np.zeros((2, 3, n), np.uint8)
    labels[..., 0] = 1
    materials = {0: _material(2, 1), 1: _material(50, 30)}
    found = stiffness(labels, materials, discretization={"kind": kind, "frequencies": frequencies})
    shares, shear, axial = np.array([n - 1, 1]) / n, np.array([1, 30]), np.array([10 / 3, 90])
    exact = [1 / (shares @ (1 / axial)), *[1 / (shares @ (1 / shear))] * 2, shares @ shear]
    np.testing.assert_allclose(np.diag(found.stiffness)[2:], exact, rtol=1e-6)
    elements = stiffness(labels, materials, tol=1e-10)
    for load in ("zz", "xz"):
        np.testing.assert_allclose(found.strain(load), elements.strain(load), atol=1e-5)
        if frequencies == "willot":
            difference = found.displacement(load) - elements.displacement(load)
            assert np.ptp(difference, axis=(0, 1, 2)).max() < 1e-5


def test_hill_bulk_modulus():
    labels, materials = _labels((5, 5, 5)), {0: _material(1, 1), 1: _material(20, 1)}
    found = stiffness(labels, materials, discretization="dbfft", tol=1e-9).stiffness
    exact = 1 / np.mean(1 / (np.where(labels, 20, 1) + 4 / 3)) - 4 / 3
    assert found[:3, :3].mean() == pytest.approx(exact, rel=1e-8)


@pytest.mark.parametrize(("kind", "solver"), SCHEMES)
def test_levin_relation(kind, solver):
    materials = {0: _material(2e9, 1e9, expansion=5e-5), 1: _material(9e9, 7e9, expansion=1e-5)}
    found = stiffness(_labels((4, 5, 6)), materials, discretization=kind, solver=solver, tol=1e-9)
    excess = found.compliance[:, :3].sum(axis=1) - (np.arange(6) < 3) / 6e9
    exact = 5e-5 * (np.arange(6) < 3) + 4e-5 / (1 / 6e9 - 1 / 27e9) * excess
    np.testing.assert_allclose(found.expansion, exact, atol=1e-12)


def test_voids_are_refused():
    with pytest.raises(UnsupportedError, match="finite-element"):
        stiffness(_labels((4, 4)), {0: Elastic(1, 0.3), 1: Elastic(0, 0)}, discretization="dbfft")


def test_coated_sphere_converges():
    pairs = [(3.63867684, 1), (2, 3), (4, 5)]
    materials = {label: _material(lame + 2 * g / 3, g) for label, (lame, g) in enumerate(pairs)}
    errors = []
    for n in (8, 32):
        radius = np.linalg.norm((np.indices((n,) * 3) + 0.5) / n - 0.5, axis=0)
        labels = (radius < 0.4).astype(np.uint8) + (radius < 0.2)
        found = stiffness(labels, materials, discretization="dbfft", loads="xx")
        errors.append(abs(found.stiffness[:3, 0].mean() / 4.30534351 - 1))
    assert errors[1] < min(errors[0] / 2, 2e-3)


@pytest.mark.parametrize(("kind", "solver"), SCHEMES)
def test_layers_of_turned_crystals_match_the_elements(kind, solver):
    euler = np.random.default_rng(2).random((4, 1, 1, 3)) * np.ones((4, 2, 3, 3))
    materials = {0: Cubic(168e9, 121e9, 75e9, euler=euler, expansion=1e-5)}
    labels = np.zeros((4, 2, 3), np.uint8)
    found = stiffness(labels, materials, discretization=kind, solver=solver, tol=1e-8)
    exact = stiffness(labels, materials, tol=1e-10)
    np.testing.assert_allclose(found.stiffness, exact.stiffness, atol=1e4)
    np.testing.assert_allclose(found.expansion, exact.expansion, atol=1e-11)


def test_eyre_milton_keeps_tol_beside_stiff_grains():
    labels = (np.random.default_rng(0).random((12, 10)) < 0.4).astype(np.uint8)
    materials = {0: Elastic(1e9, 0.3), 1: Elastic(1e12, 0.3)}
    exact = stiffness(labels, materials, discretization="dbfft", tol=1e-10).stiffness
    scheme = {"discretization": "moulinec-suquet", "solver": "eyre-milton"}
    found = stiffness(labels, materials, tol=1e-4, **scheme).stiffness
    assert np.abs((found - exact) / np.diag(exact)).max() < 1e-4
