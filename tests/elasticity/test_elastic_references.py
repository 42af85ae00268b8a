"""Published and exact stiffnesses, and what must hold for any of them."""

import itertools

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import homogen as hg
import plain_elastic
from elastic_cases import (
    IRON,
    PRECONDITIONERS,
    anisotropic,
    assert_columns,
    methods,
    solve,
    twin,
)
from homogen_elasticity import Anisotropic, Cubic, Elastic, TransverselyIsotropic
from plain_elastic import BOUNDARIES, turned
from support import blobs

SOFT_AND_STIFF = {0: (1, 0.3), 1: (10, 0.1)}
TILT = Rotation.from_euler("ZXZ", (0.3, 1.1, 2.0)).as_matrix()


def radius(n):
    return np.sqrt(sum(np.ix_(*[(np.arange(n) + 0.5 - n / 2) ** 2] * 3)))


SPHERE = (radius(32) < 12.8).view(np.uint8)


def bulk_of(labels, materials):
    """For a cell of cubic symmetry."""
    return solve(labels, materials, loads="xx", tol=1e-7).stiffness[:3, 0].mean()


def test_cast_iron_as_fans_finds_it(data):
    image = hg.read(data / "ggg40_100.raw", shape=(100, 100, 100))
    found = solve(image, IRON, loads="yy", tol=1e-6).stiffness[:, 1]
    # FANS prints Mandel's xx, yy, zz, xy, xz, yz.
    fans = np.array([94.196087, 233.161416, 92.879173, -0.77676, -0.22787, 0.21524])
    assert found == pytest.approx(fans, abs=1e-6 * fans[1])


@pytest.mark.parametrize(
    ("plane", "expected"),
    [("strain", (1.510875, 0.63429, 0.444851)), ("stress", (1.246122, 0.373413, 0.441856))],
)
def test_a_disc_as_chfem_finds_it(plane, expected, data):
    """Its values are for plane strain, cut to these digits. Another solver gave plane stress."""
    labels = np.asarray(hg.read(data / "100x100.raw", shape=(100, 100))) // 255
    found = solve(labels, SOFT_AND_STIFF, plane=plane, tol=1e-8).stiffness[[0, 0, 2], [0, 1, 2]]
    assert (np.abs(found - expected) < [1e-6, 1e-5, 1e-6]).all(), found


@pytest.mark.parametrize("preconditioner", PRECONDITIONERS)
def test_a_stiff_sphere(preconditioner):
    matrix = Elastic(bulk=62.5, shear=28.8462, expansion=2e-5)
    materials = {0: matrix, 1: Elastic(bulk=222.222, shear=166.6667, expansion=5e-6)}
    result = solve(SPHERE, materials, preconditioner=preconditioner, tol=1e-8)
    assert_columns(result.stiffness, Cubic(145.489548, 51.523400, 41.666106).matrix, 3e-8)
    assert result.expansion == pytest.approx([1.48747837e-5] * 3 + [0] * 3, abs=1e-12)


@pytest.mark.parametrize("preconditioner", PRECONDITIONERS)
def test_an_empty_sphere(preconditioner):
    options = {"preconditioner": preconditioner, "loads": ["xx", "yz"], "tol": 1e-8}
    found = solve(SPHERE, {0: (1, 0.3), 1: (0, 0)}, **options).stiffness[[0, 1, 3], [0, 0, 3]]
    assert found == pytest.approx([0.74589038, 0.25370363, 0.20481845], abs=2e-8)


def test_the_cube_of_nistir_6269():
    labels = np.pad(np.ones((22, 22, 22), np.uint8), 4)
    found = bulk_of(labels, {0: Elastic(bulk=1, shear=1), 1: Elastic(bulk=20, shear=1)})
    assert found == pytest.approx(2.269684, abs=1e-6)


@pytest.mark.parametrize(("boundary", "preconditioner"), methods("periodic", "mixed"))
def test_layers_have_the_average_of_backus(boundary, preconditioner):
    expected = np.diag([5.773192, 5.773192, 2.379154, 0.709220, 0.709220, 2.465035])
    expected[0, 1] = expected[1, 0] = 0.843122
    expected[:2, 2] = expected[2, :2] = 0.641994
    labels = (np.indices((3, 4, 6))[2] < 3).view(np.uint8)
    found = solve(labels, SOFT_AND_STIFF, boundary, preconditioner, tol=1e-9).stiffness
    assert found == pytest.approx(expected, abs=1e-6)


def test_the_coated_sphere_of_hashin_is_neutral():
    lame = [(4, 5), (2, 3), (3.63867684, 1)]
    materials = {i: Elastic(bulk=a + 2 * mu / 3, shear=mu) for i, (a, mu) in enumerate(lame)}
    coarse, fine = (
        bulk_of(np.digitize(radius(n) / n, [0.2, 0.4]), materials) / 4.30534351 - 1
        for n in (12, 48)
    )
    assert abs(fine) < min(1e-4, abs(coarse) / 4)


@pytest.mark.parametrize(("boundary", "preconditioner"), methods())
def test_the_relation_of_levin(boundary, preconditioner, rng):
    """In the form of Rosen and Hashin, which holds for a whole of any symmetry."""
    (k1, a1), (k2, a2) = (2.0, 3e-5), (50.0, -4e-6)
    materials = {
        0: Elastic(bulk=k1, shear=0.7, expansion=a1),
        1: Elastic(bulk=k2, shear=31, expansion=a2),
    }
    result = solve(blobs(rng, (9, 8, 7), 0.4), materials, boundary, preconditioner, tol=1e-10)
    one = np.array([1, 1, 1, 0, 0, 0])
    swelling = 3 * np.linalg.solve(result.stiffness, one)
    expected = a1 * one + (a2 - a1) * (swelling - one / k1) / (1 / k2 - 1 / k1)
    assert result.expansion == pytest.approx(expected, abs=1e-8 * a1)


@pytest.mark.parametrize("boundary", BOUNDARIES)
def test_a_porous_solid_expands_like_its_material(boundary, rng):
    materials = {0: Elastic(0, 0), 1: Elastic(7, 0.2, expansion=3e-5)}
    found = solve(blobs(rng, (9, 8, 7), 0.7), materials, boundary, tol=1e-9).expansion
    assert found == pytest.approx([3e-5] * 3 + [0] * 3, abs=3e-12)


@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize("order", [(1, 2, 0), (0, 2, 1)], ids=str)
def test_the_tensor_is_symmetric_and_turns_with_the_sample(order, boundary, rng):
    labels, spacing = rng.integers(3, size=(5, 6, 4)), np.array([1, 2, 0.7])
    materials = {0: Elastic(0, 0), 1: anisotropic(rng), 2: anisotropic(rng, 20)}
    before = solve(labels, materials, boundary, spacing=spacing, tol=1e-9).stiffness
    assert_columns(before.T, before, 1e-8)
    rotation = np.diag([-1, 1, 1]) @ np.eye(3)[list(order)]
    materials |= {i: Anisotropic(turned(materials[i].matrix, rotation)) for i in (1, 2)}
    labels, spacing = labels.transpose(order)[::-1], spacing[list(order)]
    after = solve(labels, materials, boundary, spacing=spacing, tol=1e-9).stiffness
    assert_columns(after, turned(before, rotation), 2e-9)


def test_a_uniform_crystal_turns_by_the_angles_of_bunge():
    found = solve(np.zeros((3, 2, 4), int), {0: Cubic(168, 121, 75, euler=(0.3, 1.1, 2.0))})
    assert_columns(found.stiffness, turned(Cubic(168, 121, 75).matrix, TILT), 1e-12)


def test_a_uniform_fibre_has_its_constants_along_its_direction():
    fibre = TransverselyIsotropic(230, 15, 0.2, 0.4, 25, direction=tuple(TILT[:, 2]))
    found = solve(np.zeros((3, 2, 4), int), {0: fibre}).stiffness
    compliance = np.linalg.inv(turned(found, TILT.T))
    assert 1 / np.diag(compliance) == pytest.approx([15, 15, 230, 25, 25, 15 / 2.8], 1e-12)
    assert compliance[0, 1:3] == pytest.approx([-0.4 / 15, -0.2 / 230], 1e-12)


@pytest.mark.parametrize("boundary", BOUNDARIES)
def test_crystals_turned_in_each_voxel(boundary, rng):
    euler = rng.uniform(0, 3, (4, 3, 5, 3))
    rotations = Rotation.from_euler("ZXZ", euler.reshape(-1, 3)).as_matrix()
    voxels = np.array([turned(Cubic(168, 121, 75).matrix, rotation) for rotation in rotations])
    materials = {0: Cubic(168, 121, 75, euler=euler)}
    found = solve(np.zeros((4, 3, 5), int), materials, boundary, tol=1e-9).stiffness
    expected = plain_elastic.solve(voxels.reshape(4, 3, 5, 6, 6), boundary).stiffness
    assert_columns(found, expected, 1e-9)


def test_reuss_periodic_dirichlet_and_voigt_are_in_order(rng):
    labels, materials = blobs(rng, (10, 9, 8), 0.4), {0: anisotropic(rng), 1: anisotropic(rng, 30)}
    voxels = np.array([material.matrix for material in materials.values()])[labels.ravel()]
    found = [solve(labels, materials, name).stiffness for name in ("periodic", "dirichlet")]
    chain = [np.linalg.inv(np.linalg.inv(voxels).mean(axis=0)), *found, voxels.mean(axis=0)]
    for lower, upper in itertools.pairwise(chain):
        assert np.linalg.eigvalsh(upper - lower)[0] > 1e-3


def test_the_twin_has_the_average_of_backus():
    found = twin(np.array([[[0, 1]]]), SOFT_AND_STIFF).stiffness
    expected = [5.773192, 0.843122, 0.641994, 2.379154, 0.709220, 2.465035]
    assert found[[0, 0, 0, 2, 3, 5], [0, 1, 2, 2, 3, 5]] == pytest.approx(expected, abs=1e-6)
