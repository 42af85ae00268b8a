"""Elastic materials, their tables, and what a result derives from its stiffness."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import homogen as hg
from homogen_elasticity import Anisotropic, Cubic, Elastic, TransverselyIsotropic, stiffness
from homogen_elasticity.compliance import Compliance
from homogen_elasticity.entries import tabulate
from homogen_elasticity.sample import PAIRS

ANGLES = (0.3, 1.1, 2.0)
TILT = Rotation.from_euler("ZXZ", ANGLES).as_matrix()
PLACE = np.array([[0, 5, 4], [5, 1, 3], [4, 3, 2]])
FIBRE = (230.0, 15.0, 0.2, 0.4, 25.0)
IN_PLANE = np.ix_([0, 1, 5], [0, 1, 5])
STRAIN = np.array([[1.0, 0.2, 0.3], [0.2, 2.0, -0.4], [0.3, -0.4, 3.0]])


def turned(matrix, rotation):
    """By way of the tensor of rank four."""
    full = matrix[PLACE[:, :, None, None], PLACE]
    full = np.einsum("ia,jb,kc,ld,abcd->ijkl", *[rotation] * 4, full, optimize=True)
    return np.array([[full[*row, *column] for column in PAIRS[3]] for row in PAIRS[3]])


def engineering(strain):
    return np.array([strain[a, b] * (1 + (a != b)) for a, b in PAIRS[3]])


def general(rng):
    factor = rng.normal(size=(6, 6))
    return factor @ factor.T + np.eye(6)


def solid_of(labels, materials, plane=None):
    return tabulate(hg.Image(labels), materials, "periodic", plane).solid


def uniform(material, ndim=3, **options):
    return stiffness(np.zeros((3, 2, 4)[:ndim], int), material, **options)


def test_one_material_in_four_forms():
    expected = np.diag([2.0, 2, 2, 1, 1, 1]) * 80e9
    expected[:3, :3] += 120e9
    for material in (
        Elastic(208e9, 0.3),
        Elastic(bulk=520e9 / 3, shear=80e9),
        Cubic(280e9, 120e9, 80e9),
        TransverselyIsotropic(208e9, 208e9, 0.3, 0.3, 80e9, direction=(1, 2, 3)),
    ):
        solid = solid_of([[[0]]], {0: material})
        assert solid.stiffness[0] == pytest.approx(expected, abs=1e-2)
        assert solid.isotropic


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Elastic(1, 0.5), "above -1 and below 0.5, not 0.5"),
        (lambda: Elastic(1, -1), "above -1 and below 0.5, not -1"),
        (lambda: Elastic(-1, 0.3), "young: .* greater than or equal to 0"),
        (lambda: Elastic(np.nan, 0.3), "young: .* finite"),
        (lambda: Elastic(1, 0.3, expansion=np.inf), "expansion: .* finite"),
        (lambda: Elastic(1, 0.3, expansion=(1, np.nan, 1)), "expansion.* finite"),
        (lambda: Elastic(1, 0.3, expansion=(1, 2)), "expansion: must be one number"),
        (lambda: Elastic(1, 0.3, expansion=np.triu(STRAIN)), "expansion: is not symmetric"),
        (lambda: Elastic(1), "young and poisson, or else bulk and shear"),
        (lambda: Elastic(1, 0.3, shear=1), "young and poisson, or else bulk and shear"),
        (lambda: Elastic(bulk=1, shear=0), "not positive"),
        (lambda: Cubic(1, 1, 1), "not positive definite: c12"),
        (lambda: Cubic(2, 1, 1, euler=(30, 45, 0)), "in radians, but one is 45"),
        (lambda: Cubic(2, 1, 1, euler=(1, 2)), "three angles"),
        (lambda: Cubic(2, 1, 1, euler=np.full((2, 2, 3), np.nan)), "NaN"),
        (lambda: Anisotropic(np.eye(3)), "6 x 6"),
        (lambda: Anisotropic(np.eye(6) + np.eye(6, k=5) / 9), "not symmetric: row 1, column 6"),
        (lambda: Anisotropic(np.eye(6) - 0.2), "not positive definite: .* -0.2"),
        (lambda: Anisotropic(np.zeros((6, 6))), "not positive definite"),
        (lambda: Anisotropic(np.full((6, 6), np.nan)), "finite"),
        (lambda: TransverselyIsotropic(*FIBRE), "direction: is missing"),
        (lambda: TransverselyIsotropic(*FIBRE, direction=(0, 0, 0)), "cannot be zero"),
        (lambda: TransverselyIsotropic(1, 9, 0.3, 0.3, 1, direction=(1, 0)), "not positive"),
        (
            lambda: TransverselyIsotropic(*FIBRE, direction=(1, 0), expansion=(1, 2, 2)),
            "axial and radial",
        ),
    ],
)
def test_wrong_materials(make, message):
    with pytest.raises(hg.InputError, match=message):
        make()


def test_a_crystal_and_its_expansion_are_turned(rng):
    matrix = general(rng)
    result = uniform(Anisotropic(matrix, euler=ANGLES, expansion=1e-5 * STRAIN))
    assert result.stiffness == pytest.approx(turned(matrix, TILT), abs=1e-12)
    assert result.expansion == pytest.approx(1e-5 * engineering(TILT @ STRAIN @ TILT.T), abs=1e-16)
    again = uniform(Anisotropic(result.stiffness, expansion=result.expansion))
    assert again.expansion == pytest.approx(result.expansion, abs=1e-16)


def test_a_fibre_gives_back_its_constants():
    result = uniform(TransverselyIsotropic(*FIBRE, direction=(0, -3), expansion=(-1, 9)))
    assert result.young == pytest.approx({"x": 15, "y": 230, "z": 15})
    assert result.shear == pytest.approx({"yz": 25, "xz": 15 / 2.8, "xy": 25})
    minor = 0.2 * 15 / 230
    ratios = {"yx": 0.2, "yz": 0.2, "xz": 0.4, "zx": 0.4, "xy": minor, "zy": minor}
    assert result.poisson == pytest.approx(ratios)
    assert result.expansion == pytest.approx([9, -1, 9, 0, 0, 0], abs=1e-11)


def test_each_voxel_gets_its_own_orientation(rng):
    labels = np.asfortranarray(rng.choice([-3, 4, 7, 900], (4, 3, 5)))
    euler = rng.uniform(0, 3, (3, 3))[rng.integers(3, size=labels.shape)]
    direction = rng.normal(size=(*labels.shape, 3)) * (labels == 4)[..., None]
    crystal, fibre = (
        Cubic(17, 12, 8, euler=euler),
        TransverselyIsotropic(*FIBRE, direction=direction),
    )
    solid = solid_of(labels, {-3: crystal, 4: fibre, 7: Elastic(0, 0), 900: crystal})
    for voxel, label in np.ndenumerate(labels):
        expected = turned(crystal.matrix, Rotation.from_euler("ZXZ", euler[voxel]).as_matrix())
        if label == 4:
            rotation = Rotation.align_vectors(direction[voxel], [0, 0, 1])[0]
            expected = turned(fibre.matrix, rotation.as_matrix())
        assert solid.stiffness[solid.index[voxel]] == pytest.approx(
            expected * (label != 7), abs=1e-9
        )
    assert len(solid.shares) == 2 * 3 + (labels == 4).sum() + 1
    assert solid.shares == pytest.approx(np.bincount(solid.index.ravel()) / labels.size)
    assert solid.index.flags.f_contiguous


def test_grains_by_label_by_voxel_and_refined_agree(rng):
    grains, angles = rng.integers(4, size=(3, 2, 3)), rng.uniform(0, 3, (4, 3))
    by_label = {grain: Cubic(17, 12, 8, euler=angles[grain]) for grain in range(4)}
    finer = grains.repeat(2, 0).repeat(2, 1).repeat(2, 2)
    expected = stiffness(finer, by_label, loads="xy", tol=1e-10)
    found = stiffness(
        grains, Cubic(17, 12, 8, euler=angles[grains]), loads="xy", refine=2, tol=1e-10
    )
    assert found.stiffness[:, 5] == pytest.approx(expected.stiffness[:, 5], abs=1e-8)
    assert found.phase_stress[2]["xy"] == pytest.approx(expected.phase_stress[2]["xy"], abs=1e-6)
    # Cubic grains have one bulk modulus, and Voigt's and Reuss's closed forms for the shear.
    assert found.estimates["voigt"] == pytest.approx({"bulk": 41 / 3, "shear": 29 / 5})
    assert found.estimates["reuss"] == pytest.approx({"bulk": 41 / 3, "shear": 200 / 47})
    assert list(found.estimates) == ["reuss", "voigt"]


@pytest.mark.parametrize("plane", [None, "strain", "stress"])
def test_the_moduli_bracket_the_stiffness(plane, rng):
    materials = {label: Anisotropic(general(rng), euler=ANGLES) for label in range(5)}
    materials[5] = Elastic(3, 0.4)
    solid = solid_of(np.arange(6).reshape((2, 3) if plane else (2, 3, 1)), materials, plane)
    ndim = solid.index.ndim
    normal = 1.0 * (np.arange(3 * ndim - 3) < ndim)
    for matrix, moduli in zip(solid.stiffness, solid.moduli, strict=True):
        lower, upper = (
            (k - 2 * g / ndim) * np.outer(normal, normal) + g * np.diag(1 + normal)
            for k, g in moduli
        )
        assert np.linalg.eigvalsh([matrix - lower, upper - matrix]).min() > -1e-12
        assert moduli.min() > 0
    assert lower == pytest.approx(upper)


def test_plane_stress_and_plane_strain_of_a_crystal(rng):
    matrix, free = general(rng), engineering(STRAIN)
    material = Anisotropic(matrix, expansion=STRAIN)
    sheet = uniform(material, 2, plane="stress")
    assert sheet.compliance == pytest.approx(np.linalg.inv(matrix)[IN_PLANE])
    assert sheet.expansion == pytest.approx(free[[0, 1, 5]])
    prism = uniform(material, 2)
    assert prism.stiffness == pytest.approx(matrix[IN_PLANE])
    assert prism.thermal_stress == pytest.approx(-(matrix @ free)[[0, 1, 5]])


def test_plane_strain_holds_the_third_axis():
    result = uniform(Elastic(2e11, 0.25, expansion=1e-5), 2)
    assert result.plane == "strain"
    assert result.young["x"] == pytest.approx(2e11 / (1 - 0.25**2))
    assert result.expansion == pytest.approx([1.25e-5, 1.25e-5, 0], abs=1e-17)
    # Uniaxial strain has the von Mises stress 2 G, and a clamped solid's heat has none.
    assert result.von_mises("xx") == pytest.approx(np.full((3, 2), 1.6e11))
    assert result.von_mises("thermal").max() < 1e-6
    assert result.grid_data().arrays["stress_zz_thermal"]() == pytest.approx(np.full((3, 2), -4e6))
    sheet = uniform(Elastic(3, 0.0), 2, plane="stress", loads="xx")
    assert sheet.von_mises() == pytest.approx(np.full((3, 2), 3))


@pytest.mark.parametrize("ndim", [2, 3])
def test_estimates(ndim):
    (k1, g1), (k2, g2), share = (2.0, 1.0), (30.0, 12.0), 0.25
    labels = np.zeros((4, 2, 2)[:ndim], int)
    labels[0] = 1
    result = stiffness(labels, {0: Elastic(bulk=k1, shear=g1), 1: Elastic(bulk=k2, shear=g2)})
    if ndim == 2:
        k1, k2 = k1 + g1 / 3, k2 + g2 / 3

    def hashin_shtrikman(k, g, other_k, other_g, part):
        axial = k + (4 * g / 3 if ndim == 3 else g)
        factor = (k + 2 * g) / (g * axial) * (2 / 5 if ndim == 3 else 1 / 2)
        return {
            "bulk": k + part / (1 / (other_k - k) + (1 - part) / axial),
            "shear": g + part / (1 / (other_g - g) + (1 - part) * factor),
        }

    found = result.estimates
    assert found["hashin-shtrikman-lower"] == pytest.approx(hashin_shtrikman(k1, g1, k2, g2, share))
    assert found["hashin-shtrikman-upper"] == pytest.approx(hashin_shtrikman(k2, g2, k1, g1, 0.75))
    assert found["voigt"] == pytest.approx({"bulk": 0.75 * k1 + k2 / 4, "shear": 3.75})
    assert found["reuss"] == pytest.approx({"bulk": 1 / (0.75 / k1 + 0.25 / k2), "shear": 48 / 37})
    for name, value in {"bulk": result.bulk_modulus, "shear": result.shear_modulus}.items():
        assert found["hashin-shtrikman-lower"][name] < value < found["hashin-shtrikman-upper"][name]


def test_noise_in_a_singular_stiffness_gives_no_constants(rng):
    # Plates with the normal (1, 1, 0) bear a stress along z, and no other that is alone.
    plate = np.zeros((6, 6))
    plate[IN_PLANE] = np.linalg.inv(np.linalg.inv(Elastic(2e11, 0.3).matrix)[IN_PLANE])
    exact = turned(plate, Rotation.align_vectors([1, 1, 0], [0, 0, 1])[0].as_matrix())
    compliance = Compliance.of(exact + 1e-6 * exact.diagonal() * rng.uniform(-1, 1, (6, 6)), 1e-6)
    assert compliance.bears.tolist() == [False, False, True, False, False, False]
    assert compliance.free_motions == 3
    assert 1 / compliance.matrix[2, 2] == pytest.approx(2e11, rel=1e-4)


def test_a_soft_direction_is_not_taken_for_a_free_one():
    matrix = np.array([[1.0, 1e-9, 0], [1e-9, 4e-9, 0], [0, 0, 1e-9]])
    noisy = matrix.copy()
    noisy[1, 0] += 1e-6
    assert Compliance.of(noisy, 1e-6).matrix == pytest.approx(np.linalg.inv(matrix), rel=1e-5)
