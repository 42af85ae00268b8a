"""What surrounds the elastic solvers: input, notes, fields, the command and studies."""

import csv
import json
import warnings

import numpy as np
import pytest

import homogen as hg
import homogen_elasticity
import vtk_io
from homogen_elasticity import Cubic, Elastic, TransverselyIsotropic, stiffness
from support import blobs

STEEL, GLASS = Elastic(2e11, 0.3, expansion=1e-5), Elastic(7e10, 0.2, expansion=4e-6)
VOID = Elastic(0, 0)
PAIR = {0: STEEL, 1: GLASS}
FLAGS = "--elastic 0=2e11,0.3 --elastic 1=7e10,0.2"
LOADS = ("xx", "yy", "zz", "yz", "xz", "xy")


def layers(shape=(4, 3, 2)):
    labels = np.zeros(shape, np.uint8)
    labels[0] = 1
    return labels


def noted(result, text):
    return any(text in line for line in result.notes)


def test_names_load_on_first_use():
    assert all(getattr(homogen_elasticity, n).__name__ == n for n in homogen_elasticity.__all__)
    assert not hasattr(homogen_elasticity, "Solid")


@pytest.mark.parametrize(
    ("sample", "materials", "options", "message"),
    [
        (layers(), {0: STEEL}, {}, "no stiffness is given for label 1"),
        (layers(), {0: VOID, 1: VOID, 2: STEEL}, {}, "every voxel is a void"),
        (layers(), {0: STEEL, 1: 5.0}, {}, "label 1: must be an elastic material"),
        (layers(), {0: STEEL, 1: (1, 0.7)}, {}, "label 1: poisson: .* below 0.5"),
        (layers(), {0: STEEL, 1: {"kind": "cube"}}, {}, "label 1: unknown kind 'cube'"),
        (layers(), [STEEL, GLASS], {}, "must map labels to materials"),
        (layers(), PAIR, {"loads": "x"}, "unknown load 'x'"),
        (layers(), PAIR, {"loads": []}, "loads"),
        (layers(), {"other": (1, 0.3)}, {"loads": "thermal"}, "needs a phase that has an expans"),
        (layers((4, 3)), PAIR, {"loads": "zz"}, "a 2D sample has no load zz"),
        (layers(), PAIR, {"plane": "stress"}, "is for a 2D sample"),
        (layers(), PAIR, {"boundary": "through"}, "unknown word 'through'"),
        (layers((4,)), PAIR, {}, "this one is 1D"),
        (hg.Image(layers(), outside=1), PAIR, {}, "takes no outside"),
        (np.arange(1600).reshape(40, 40) // 7, STEEL, {}, "threshold"),
        (layers(), Cubic(3, 1, 1, euler=np.ones((4, 3, 3, 3))), {}, r"has \(4, 3, 3\) voxels"),
        (
            layers((2, 2)),
            TransverselyIsotropic(9, 1, 0.2, 0.3, 1, direction=[[[1, 0]] * 2, [[0, 0]] * 2]),
            {},
            "direction is zero",
        ),
    ],
)
def test_bad_input(sample, materials, options, message):
    with pytest.raises(hg.InputError, match=message):
        stiffness(sample, materials, **options)


def test_a_mistyped_label_that_other_would_hide_warns():
    with pytest.warns(hg.HomogenWarning, match="has no label 7"):
        stiffness(layers(), {7: GLASS, "other": STEEL}, loads="xx")


def test_loads():
    assert stiffness(layers(), PAIR).loads == (*LOADS, "thermal")
    assert stiffness(layers(), {0: (1, 0.3), 1: (2, 0.3)}).loads == LOADS
    result = stiffness(layers(), PAIR, loads=["ZY", "xx"])
    assert result.loads == ("xx", "yz")
    assert np.isfinite(result.stiffness).all(axis=0).tolist() == [1, 0, 0, 1, 0, 0]
    assert np.isnan([result.young["x"], result.bulk_modulus]).all()
    assert result.expansion is None
    assert noted(result, "the expansion is not solved")
    assert noted(
        stiffness(layers(), {0: STEEL, 1: (1e9, 0.3)}), "no expansion is given for label 1"
    )


def test_heat_alone_gives_its_stress_and_says_why_no_expansion():
    result = stiffness(layers(), PAIR, loads="thermal")
    assert result.thermal_stress == pytest.approx(stiffness(layers(), PAIR).thermal_stress, abs=1)
    assert np.isnan(result.expansion).all()
    assert noted(result, "the expansion is not solved")


@pytest.mark.filterwarnings("ignore:.*locks the elements")
def test_a_rubber_under_a_loose_tol_is_not_said_to_carry_no_load():
    result = stiffness(layers(), Elastic(1, 0.499), tol=1e-3)
    assert noted(result, "too loose to invert")
    assert not noted(result, "carries no load")
    assert stiffness(layers(), Elastic(1, 0.499)).young["x"] == pytest.approx(1)


@pytest.mark.parametrize("method", ["finite-element", "dbfft", "moulinec-suquet"])
def test_the_thermal_displacement_has_the_unit_of_length(method):
    # With one stiffness and no Poisson effect, a layer's strain is its α less the mean α.
    labels = np.repeat([[0], [1]], 16, axis=0).repeat(2, axis=1)
    materials = {0: Elastic(2e11, 0, expansion=3e-6), 1: Elastic(2e11, 0, expansion=1e-6)}
    result = stiffness(labels, materials, spacing=1e-6, discretization=method)
    along = result.displacement("thermal")[:, 0, 0]
    assert along[11] - along[4] == pytest.approx(7e-12, rel=0.02, abs=0)


def test_mirrors_need_only_the_normal_loads_for_the_normal_constants(rng):
    labels = blobs(rng, (6, 5, 4), 0.5)
    whole = stiffness(labels, PAIR, boundary="mixed")
    part = stiffness(labels, PAIR, boundary="mixed", loads="xx,yy,zz")
    assert not noted(part, "the expansion is not solved")
    assert part.young == pytest.approx(whole.young)
    assert part.expansion[:3] == pytest.approx(whole.expansion[:3])
    assert np.isnan([*part.expansion[3:], *part.shear.values()]).all()


def test_plates_carry_load_only_in_their_plane():
    result = stiffness(layers(), {0: STEEL, 1: VOID})
    assert [load for load, carries in result.carries.items() if not carries] == ["xx", "xz", "xy"]
    assert noted(result, "carries no load in xx, xz, xy")
    assert not result.stiffness[:, [0, 4, 5]].any()
    assert result.young == pytest.approx({"x": np.nan, "y": 1.5e11, "z": 1.5e11}, nan_ok=True)
    assert result.poisson["yz"] == pytest.approx(0.3, abs=1e-5)
    expected = [np.nan, 1e-5, 1e-5, 0, np.nan, np.nan]
    assert result.expansion == pytest.approx(expected, abs=1e-10, nan_ok=True)
    assert not result.stress("xx").any()
    assert not result.strain("xx").any()
    assert not result.phase_stress[0]["xx"].any()
    assert not result.strain("yy")[0].any()
    assert result.grid_data().pictured[-1] == "von_mises_yy"
    assert result.to_dict()["young"]["x"] is None


def test_slanted_plates_bear_only_along_their_edge():
    x, y, _ = np.indices((8, 8, 2))
    result = stiffness((x + y) % 8 < 4, {0: VOID, 1: STEEL})
    assert all(result.carries.values())
    assert noted(result, "some combination of strains")
    assert result.young == pytest.approx({"x": np.nan, "y": np.nan, "z": 1e11}, 1e-5, nan_ok=True)
    assert result.expansion == pytest.approx(
        [np.nan] * 2 + [1e-5] + [np.nan] * 3, 1e-4, nan_ok=True
    )


def test_a_loose_grain_carries_nothing():
    result = stiffness(np.pad(np.ones((2, 2), int), 2), {0: VOID, 1: STEEL})
    assert not result.stiffness.any()
    assert np.isnan([*result.expansion, *result.compliance.ravel()]).all()
    assert "carries no load" in repr(result)


@pytest.mark.parametrize(
    ("material", "options", "warns"),
    [
        (Elastic(1, 0.49), {}, True),
        (Elastic(1, 0.4), {}, False),
        (Elastic(1, 0.499), {"plane": "stress"}, False),
        (TransverselyIsotropic(900, 5, 0.3, 0.4, 5, direction=(1, 0)), {}, False),
    ],
)
def test_locking_warns(material, options, warns):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        stiffness(layers((4, 3)), {0: (1, 0.3), 1: material}, loads="xx", **options)
    assert ["near 0.5 in label 1" in str(warning.message) for warning in caught] == [True] * warns


def test_faces_that_do_not_match_are_noted(rng):
    tile = blobs(rng, (96, 96), 0.5, 3)
    scan, options = tile[:64, :64], {"loads": "xx", "tol": 1e-2}
    assert noted(stiffness(scan, PAIR, **options), "for a scan, use mixed")
    assert not noted(stiffness(scan, PAIR, boundary="mixed", **options), "do not match")
    assert not noted(stiffness(tile, PAIR, **options), "do not match")


def test_a_shape_is_solved_as_its_voxels():
    disc = hg.Spheres(centres=[(0.5, 0.5)], radius=0.3)
    result = stiffness(disc, PAIR, discretization={"cells": 12})
    assert result.shape == (12, 12)
    assert result.stiffness == pytest.approx(
        stiffness(disc.rasterize((12, 12)), PAIR).stiffness, abs=1e6
    )


@pytest.mark.parametrize("boundary", ["periodic", "mixed", "dirichlet"])
@pytest.mark.parametrize("shape", [(6, 5, 4), (7, 6)])
def test_fields_and_phases_add_up_to_the_stiffness(boundary, shape, rng):
    labels = rng.choice([0, 1, 5], shape, p=[0.5, 0.4, 0.1])
    image = hg.Image(labels, spacing=(2e-6, 1e-6, 3e-6)[: len(shape)])
    result = stiffness(image, PAIR | {5: VOID}, boundary=boundary, tol=1e-10)
    columns = {"xx": result.stiffness[:, 0], "xy": result.stiffness[:, -1]}
    for load, column in (columns | {"thermal": result.thermal_stress}).items():
        error = 1e-8 * np.abs(column).max()
        parts = [result.fractions[label] * s[load] for label, s in result.phase_stress.items()]
        assert sum(parts) == pytest.approx(column, abs=error)
        place, entry = (-1, (0, 1)) if load == "xy" else (0, (0, 0))
        stress = result.stress(load)
        mean = stress[labels == 1].mean(axis=0)[entry]
        assert mean == pytest.approx(result.phase_stress[1][load][place], abs=error)
        assert not stress[labels == 5].any()


def test_the_fields_of_a_uniform_shear(tmp_path):
    result = stiffness(np.zeros((3, 2, 4), int), STEEL, loads="xz", spacing=0.5)
    half, shear = np.array([[0, 0, 0.5], [0, 0, 0], [0.5, 0, 0]]), 2e11 / 2.6
    assert result.strain()[1, 1, 2] == pytest.approx(half)
    assert result.von_mises() == pytest.approx(np.full((3, 2, 4), 3**0.5 * shear))
    assert np.diff(result.displacement(), axis=2)[1, 1, 1] == pytest.approx([0.25, 0, 0])
    result.export(tmp_path / "shear.vti")
    arrays = vtk_io.load(tmp_path / "shear.vti")[-1]
    assert set(arrays) == {"phase", "displacement", "strain", "stress", "von_mises"}
    assert arrays["stress"].reshape(-1, 9)[5] == pytest.approx(2 * shear * half.ravel())
    assert len(result.plot().axes) == 4 * 4


def test_fields_are_asked_for_by_load():
    with pytest.raises(hg.InputError, match="name one load that was solved: xx or yy"):
        stiffness(layers(), PAIR, loads="xx yy").stress()
    with pytest.raises(hg.InputError, match="not kept"):
        stiffness(layers(), PAIR, loads="xx", fields=False).stress()


@pytest.fixture
def image(tmp_path):
    np.save(tmp_path / "layers.npy", layers())
    return tmp_path / "layers.npy"


def test_command(cli, image, tmp_path):
    expected = stiffness(hg.read(image), PAIR)
    flags = FLAGS, "--expansion 0=1e-5 --expansion other=4e-6"
    record = cli("stiffness", image, *flags, "--json").json
    assert record["stiffness"] == pytest.approx(expected.stiffness, abs=1e6)
    assert record["expansion"] == pytest.approx(expected.expansion, abs=1e-10)
    assert tuple(record["convergence"]) == (*LOADS, "thermal")
    record = cli("stiffness", image, FLAGS, "--load yy --bc mixed --json").json
    assert [value is not None for value in record["stiffness"][0]] == [0, 1, 0, 0, 0, 0]
    assert "expansion" not in record
    done = cli("stiffness", image, *flags, "--export", tmp_path / "fields.vtu")
    assert all(
        word in done.out for word in ("Young's modulus", "hashin-shtrikman-upper", "label 1")
    )
    assert "von_mises_thermal" in vtk_io.load(tmp_path / "fields.vtu")[-1]


def test_command_turns_crystals_and_fibres(cli, image, rng, tmp_path):
    np.save(tmp_path / "euler.npy", rng.uniform(0, 3, (4, 3, 2, 3)))
    materials = {
        0: Cubic(17, 12, 8, euler={"path": tmp_path / "euler.npy"}, expansion=(1, 2, 3)),
        1: TransverselyIsotropic(230, 15, 0.2, 0.4, 25, direction=(1, 2, 0), expansion=(-1, 9)),
    }
    expected = stiffness(image, materials)
    fibre = "--fibre 1=230,15,0.2,0.4,25 --direction 1,2,0 --expansion 1=-1,9 --expansion 0=1,2,3"
    entries = ",".join(map(str, materials[0].matrix.ravel()))
    for crystal in ("--cubic 0=17,12,8", f"--tensor other={entries}"):
        done = cli("stiffness", image, crystal, fibre, "--json --euler", tmp_path / "euler.npy")
        assert done.json["stiffness"] == pytest.approx(expected.stiffness, abs=1e-4)
        assert done.json["expansion"] == pytest.approx(expected.expansion, abs=1e-4)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "give each label a material"),
        ("--elastic other=1", "--elastic needs 2 numbers, not 1"),
        ("--elastic other=1,0,3", "--elastic needs 2 numbers, not 3"),
        ("--elastic other=nan,0.3", "finite"),
        ("--elastic other=1,0.5", "below 0.5"),
        (FLAGS + " --moduli 1=2,1", "label 1 is given twice"),
        (FLAGS + " --expansion 2=1e-5", "label 2, which is given no stiffness"),
        (FLAGS + " --euler 1,2,3", "--euler needs --cubic"),
        ("--fibre other=9,1,0.2,0.3,1", "--direction"),
        (FLAGS + " --outside 1", "takes no outside"),
        (FLAGS + " --load x", "unknown load"),
    ],
)
def test_command_refuses(cli, image, flags, message):
    done = cli("stiffness", image, flags)
    assert done.status == 2
    assert message in done.err


def test_study(cli, image, tmp_path):
    (tmp_path / "study.toml").write_text("""
        physics = "elasticity"
        microstructure = "layers.npy"
        materials.0 = { young = 2, poisson = 0, expansion = 3 }
        materials.1 = { kind = "cubic", c11 = 1, c12 = 0, c44 = 4, expansion = 3 }
        sweep = { "materials.1.c11" = [2, 6] }
        reference = { kind = "exact", bulk_modulus = 0.6666666667 }
        methods = [{ discretization = "finite-element", boundary = ["periodic", "mixed"] }]
    """)
    assert cli("run", tmp_path / "study.toml", "--out", tmp_path / "out").status == 0
    with (tmp_path / "out/results.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [float(row["expansion yy"]) for row in rows] == pytest.approx([3] * 4, rel=1e-5)
    assert [float(row["error"]) for row in rows] == pytest.approx([0, 0.4] * 2, abs=1e-5)
    assert sorted(float(rows[1][f"young {axis}"]) for axis in "xyz") == pytest.approx([2.4, 3, 3])
    assert "TransverselyIsotropic" in json.dumps(cli("schema").json)
