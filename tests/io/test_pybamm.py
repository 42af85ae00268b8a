"""The export to PyBaMM, against closed forms."""

import json
import math

import numpy as np
import pytest

import homogen as hg
from support import blobs

POSITIVE = "Positive electrode"


def layers():
    """Along z: 30 % pore, 50 % active and 20 % binder. One plane parts pore from active."""
    return np.broadcast_to(np.repeat([0, 1, 2], [3, 5, 2])[:, None, None], (10, 4, 6)).copy()


@pytest.mark.parametrize(("spacing", "unit"), [(2, "um"), (2e-6, "m"), ((2000, 5, 900), "nm")])
def test_layers(spacing, unit):
    image = hg.Image(layers(), spacing, unit=unit)
    assert hg.pybamm_parameters(image, "positive", 0, 1, solid=1) == pytest.approx(
        {
            f"{POSITIVE} porosity": 0.3,
            f"{POSITIVE} active material volume fraction": 0.5,
            "Positive particle radius [m]": 3 * 0.5 * 20e-6,
            f"{POSITIVE} tortuosity factor (electrolyte)": 1,
            f"{POSITIVE} Bruggeman coefficient (electrolyte)": 1,
            f"{POSITIVE} tortuosity factor (electrode)": 0.7 / 0.5,
            f"{POSITIVE} Bruggeman coefficient (electrode)": math.log(0.5) / math.log(0.7),
        },
        rel=1e-5,
    )


def test_a_dead_end_adds_porosity_and_no_transport():
    labels = np.ones((8, 5), int)
    labels[:, 0] = labels[3, :4] = 0
    values = hg.pybamm_parameters(labels, "separator", 0, axis="x")
    porosity, efficiency = 11 / 40, 1 / 5
    assert values == pytest.approx(
        {
            "Separator porosity": porosity,
            "Separator tortuosity factor (electrolyte)": porosity / efficiency,
            "Separator Bruggeman coefficient (electrolyte)": math.log(efficiency, porosity),
        },
        rel=1e-5,
    )


def test_a_sphere_gets_its_own_radius():
    inside = np.linalg.norm(np.indices((26,) * 3) - 12.5, axis=0) < 10
    values = hg.pybamm_parameters(hg.Image(inside, 0.5, unit="um"), "negative", 0, 1)
    assert values["Negative particle radius [m]"] == pytest.approx(5e-6, rel=0.02)
    assert not any("(electrode)" in name for name in values)


def test_closed_pores_are_counted_with_a_warning():
    labels = np.ones((6, 5), int)
    labels[0] = labels[3, 1:4] = 0
    with pytest.warns(hg.HomogenWarning, match="only 62% of the pores"):
        values = hg.pybamm_parameters(labels, "positive", 0, 1, keep_radius=True)
    assert values[f"{POSITIVE} tortuosity factor (electrolyte)"] == pytest.approx(8 / 5)
    assert not any("radius" in name for name in values)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"keep_radius": False}, "length unit is not known"),
        ({"region": "cathode"}, "unknown region"),
        ({"region": "separator"}, "only pores"),
        ({"active": None}, "active material"),
        ({"active": 7}, "no label 7"),
        ({"pore": []}, "name one label"),
        ({"solid": [0, 1]}, "label 0 cannot be pore"),
        ({"axis": "x"}, "no path through label 0"),
        ({"axis": "yz"}, "one axis"),
        ({"path": "cell.tif"}, "must end in .json"),
        ({"region": "separator", "pore": [0, 1, 2], "active": None}, "all pore"),
    ],
)
def test_bad_input(changes, message):
    given = {"region": "positive", "pore": 0, "active": 1, "keep_radius": True} | changes
    with pytest.raises(hg.InputError, match=message):
        hg.pybamm_parameters(layers(), **given)


def test_buried_active_material_is_refused():
    with pytest.raises(hg.InputError, match="touches no pore"):
        hg.pybamm_parameters(hg.Image(layers(), unit="um"), "positive", 0, 2)


def test_command_agrees_with_tortuosity_and_info(cli, tmp_path, rng):
    np.save(file := tmp_path / "a.npy", blobs(rng, (12, 13, 14), 0.6))
    flags, out = "--pore 1 --axis y --spacing 0.5 --unit um", tmp_path / "n.json"
    done = cli("pybamm negative", file, flags, "--active 0 --out", out)
    values, solved = json.loads(out.read_text()), cli("tortuosity", file, flags, "--json").json
    area = cli("info", file, "--spacing 0.5e-6 --json").json["surface_area"]["0,1"]
    porosity, share, radius, factor, exponent = values.values()
    assert factor == pytest.approx(solved["tortuosity"]["y"])
    assert porosity**exponent == pytest.approx(solved["conductivity"][1][1])
    assert 3 * share / radius == pytest.approx(area)
    assert f"surface area, {area:.4g} 1/m" in done.out
    assert cli("pybamm negative", file, flags, "--active 0 --json").json == pytest.approx(values)
    rough = cli("pybamm negative", file, flags, "--active 0 --tol 1e-2").out
    shown = [line.split()[-1] for line in rough.splitlines() if "(electrolyte)" in line]
    assert [len(text) for text in shown] == [3, 3]
    assert list(map(float, shown)) == pytest.approx([factor, exponent], abs=0.1)
    assert (
        "1 um is taken" in cli("pybamm negative", file, "--pore 1 --active 0 --unit um --json").err
    )
