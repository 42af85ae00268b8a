"""The solver against its plain twin."""

import numpy as np
import pytest

from elastic_cases import ROUNDING, anisotropic, assert_columns, preconditioners, solve, twin
from homogen_elasticity import Elastic
from plain_elastic import BOUNDARIES, LOADS, PAIRS
from support import blobs

pytestmark = pytest.mark.parametrize("boundary", BOUNDARIES)
SOLIDS = {1: Elastic(1, 0.35, expansion=2.0), 2: Elastic(30, -0.2, expansion=-0.5)}
VOID = {0: Elastic(0, 0)}


def assert_as_twin(labels, materials, boundary, tol=1e-9, **options):
    """Returns the twin's answer, and the result of each preconditioner."""
    materials = {label: materials[label] for label in np.unique(labels).tolist()}
    expected = twin(labels, materials, boundary, **options)
    stiffest = max(material.matrix.max() for material in materials.values())
    results = [
        solve(labels, materials, boundary, preconditioner, tol=tol, **options)
        for preconditioner in preconditioners(boundary)
    ]
    for result in results:
        assert_columns(result.stiffness, expected.stiffness, tol, ROUNDING * stiffest)
        error = np.abs(result.thermal_stress - expected.thermal_stress).max()
        assert error <= 10 * tol * np.abs(expected.thermal_stress).max() + ROUNDING * stiffest
    return expected, results


def random_labels(rng, shape, voids=0.2):
    labels = rng.integers(1, 3, shape) * (rng.random(shape) >= voids)
    labels.flat[0] = 1
    return labels.astype(np.uint8)


@pytest.mark.parametrize(
    ("shape", "voids"),
    [
        *[(shape, 0) for shape in [(3, 3, 3), (1, 1, 1), (1, 1, 7), (5, 2, 3), (2, 9)]],
        *[(shape, 0.2) for shape in [(5, 3, 4), (2, 2, 2), (13, 10), (1, 9), (9, 1), (35, 1, 2)]],
        *[(shape, 0.2) for shape in [(1, 5, 4), (5, 4, 1), (2, 5, 3), (5, 3, 2)]],
    ],
    ids=str,
)
def test_random_voxels(shape, voids, boundary, rng):
    assert_as_twin(random_labels(rng, shape, voids), VOID | SOLIDS, boundary)


@pytest.mark.parametrize(
    ("spacing", "order"),
    [((20, 1, 1), "F"), ((1, 20, 20), "C"), ((5.3e-9, 2e-9, 3e-9), "F")],
    ids=str,
)
@pytest.mark.parametrize("shape", [(3, 5, 4), (11, 8)], ids=str)
def test_spacing_and_order_in_memory(shape, spacing, order, boundary, rng):
    labels = np.asarray(random_labels(rng, shape), order=order)
    materials = VOID | {
        1: Elastic(3e9, 0.35, expansion=6e-5),
        2: Elastic(2e11, 0.3, expansion=1e-5),
    }
    assert_as_twin(labels, materials, boundary, spacing=spacing[: len(shape)])


@pytest.mark.parametrize("seed", [0, 2])
def test_voids_allow_a_tolerance_near_rounding(seed, boundary):
    labels = random_labels(np.random.default_rng(seed), (3, 5, 4))
    assert_as_twin(labels, VOID | SOLIDS, boundary, 1e-12)


def test_an_image_large_enough_for_several_levels(boundary, rng):
    assert_as_twin(blobs(rng, (53, 42), 0.8) << blobs(rng, (53, 42), 0.5), VOID | SOLIDS, boundary)


@pytest.mark.parametrize(("isotropic", "order"), [(True, "C"), (False, "F")])
@pytest.mark.parametrize(
    ("shape", "plane"), [((3, 5, 4), None), ((9, 8), "strain"), ((9, 8), "stress")], ids=str
)
def test_fields_and_phase_stresses(shape, plane, isotropic, order, boundary, rng):
    # Lone voids, so that nothing is loose and the displacement is known up to a shift.
    labels, ndim = np.asarray(random_labels(rng, shape, 0), order=order), len(shape)
    labels[(slice(1, None, 3),) * ndim] = 0
    materials = VOID | (SOLIDS if isotropic else {1: anisotropic(rng), 2: anisotropic(rng, 10)})
    spacing = np.array([2e-6, 1e-6, 3e-6])[:ndim]
    expected, results = assert_as_twin(
        labels, materials, boundary, 1e-10, spacing=spacing, plane=plane
    )
    solid, (i, j) = labels > 0, np.transpose(PAIRS[ndim])
    centres = (np.argwhere(solid) + 0.5) * spacing
    for result in results:
        np.testing.assert_allclose(result.expansion, expected.expansion, 0, 1e-8)
        for number, load in enumerate([*LOADS[ndim], "thermal"]):
            strain, stress = expected.strain[number], expected.stress[number]
            found = result.strain(load)[..., i, j] * (1 + (i != j))
            np.testing.assert_allclose(found, strain * solid[..., None], 0, 1e-5, err_msg=load)
            np.testing.assert_allclose(result.stress(load)[..., i, j], stress, 0, 1e-4)
            mean = np.zeros((ndim, ndim))
            mean[i, j] = mean[j, i] = (np.arange(len(i)) == number) / (1 + (i != j))
            shift = (result.displacement(load) - expected.fluctuation[number])[solid]
            assert np.ptp(shift - centres @ mean, axis=0).max() < 1e-5 * spacing.min(), load
            # Over the mirrored cell, all cancels that has another parity than the load.
            parity = i == j if load[0] == load[1] or load == "thermal" else np.eye(len(i))[number]
            for label in materials:
                own = stress[labels == label].mean(axis=0) * (parity if boundary == "mixed" else 1)
                np.testing.assert_allclose(result.phase_stress[label][load], own, 0, 1e-5)
