"""Length units, several thresholds, channels, and repeated flags."""

import json
import pickle

import meshio
import numpy as np
import pytest
import vtk

import homogen as hg
from homogen.cli.main import main
from homogen.core.errors import InputError, collect_notes
from homogen.core.registry import current_registry, installed_commands
from homogen.driver.export import image_data, write
from homogen.io.units import conversion


@pytest.fixture
def scan(tmp_path):
    labels = np.zeros((4, 3, 2), np.uint8)
    labels[2:] = 1
    image = hg.Image(labels, 5.0, origin=(10, 0, 0), unit="Microns")
    write(tmp_path / "scan.vti", image_data(image, "phase"))
    return str(tmp_path / "scan.vti")


def test_unit_is_converted_and_carried(scan):
    image = hg.read(scan, unit="metres", crop="1:,:,:", threshold=1)
    assert pickle.loads(pickle.dumps(image)).unit == "m"
    assert image.spacing == (5e-6,) * 3
    assert image.origin[0] == pytest.approx(15e-6)
    assert hg.read(scan).unit == "um"
    assert hg.read(scan, spacing=2).unit is None
    assert hg.read(scan, spacing=2, unit="mm").spacing == (2, 2, 2)
    with pytest.raises(InputError, match="furlong"):
        hg.read(scan, unit="furlong")


def test_vtk_finds_the_unit(scan, tmp_path):
    write(mesh := tmp_path / "scan.vtu", image_data(hg.read(scan), "phase"))
    fields = []
    for reader, path in (
        (vtk.vtkXMLImageDataReader(), scan),
        (vtk.vtkXMLUnstructuredGridReader(), mesh),
    ):
        reader.SetFileName(str(path))
        reader.Update()
        fields.append(reader.GetOutput().GetFieldData())
    assert fields[0].GetAbstractArray("length_unit").GetValue(0) == "um"
    assert fields[1].GetArray("length_unit_in_metres").GetValue(0) == 1e-6
    assert meshio.read(mesh).cell_data["phase"][0].sum() == 12


def test_resistance_in_si(scan, tmp_path, capsys):
    out = tmp_path / "out.vti"
    flags = "--k other=1 --resistance 0,1=2e-5 --axis x --unit m --json --export"
    assert main(["solve", scan, *flags.split(), str(out)]) == 0
    record = json.loads(capsys.readouterr().out)
    assert record["conductivity"][0][0] == pytest.approx(0.5, rel=1e-5)
    assert record["unit"] == hg.read(out, dataset="phase").unit == "m"
    assert any("lengths are in m" in text for text in record["notes"])
    with pytest.raises(InputError, match="--channel"):
        hg.read(out, dataset="flux")
    flux = [abs(hg.read(out, dataset="flux", channel=c).labels).max() for c in (0, 1)]
    assert flux == pytest.approx([0.5, 0], abs=1e-3)


def test_thresholds_repeat(tmp_path, capsys):
    np.save(path := tmp_path / "grey.npy", [[0, 10], [20, 30]])
    assert hg.read(path, threshold=[30, 10]).labels.tolist() == [[0, 1], [1, 2]]
    assert main(["info", str(path), "--threshold", "10", "--threshold", "30", "--json"]) == 0
    record = json.loads(capsys.readouterr().out)
    assert record["fractions"] == {"0": 0.25, "1": 0.5, "2": 0.25}
    assert record["unit"] is None


@pytest.mark.parametrize("name", ["channel", "offset"])
def test_unusable_option_is_refused(scan, name):
    with pytest.raises(InputError, match=name):
        hg.read(scan, **{name: 1})


def test_offset_skips_a_header(tmp_path):
    (path := tmp_path / "a.raw").write_bytes(bytes([9, 9, 1, 2, 3]))
    assert hg.read(path, shape=[3], offset=2).labels.tolist() == [1, 2, 3]


def test_no_repeated_flag_is_dropped_silently(scan, capsys):
    assert main(["info", scan, "--unit", "m", "--unit", "mm"]) == 0
    printed = capsys.readouterr()
    assert "--unit takes one value: mm is used" in printed.err
    assert "0.005 mm" in printed.out
    for flags in ("--k 1=2 --k 1=3", "--k 1=2 --k 01=3", "--k 1=2 --option a=1 --option a=2"):
        assert main(["solve", scan, "--k", "0=1", *flags.split()]) == 2
        assert "twice" in capsys.readouterr().err


def test_source_names_the_unit(scan):
    image = hg.read(scan)
    material, faces = hg.Composite(image, {"other": 1.0}), {"x": hg.Dirichlet(0)}
    for source in (0, 1):
        problem = hg.Problem(image.domain, material, source=source, boundary=faces)
        notes = hg.solve(problem, "finite-volume").notes
        assert any("lengths are in um" in text for text in notes) == bool(source)


def test_cut_cell_places_several_thresholds(tmp_path):
    np.save(path := tmp_path / "ramp.npy", np.outer(np.arange(20) + 0.5, np.ones(4)))
    image, k = hg.read(path, threshold=[6.25, 13.25]), {0: 1, 1: 2, 2: 4}
    result = hg.homogenize(image, k, axes="x", discretization="cut-cell")
    assert result.conductivity[0, 0] == pytest.approx(20 / (6.25 + 7 / 2 + 6.75 / 4), rel=1e-3)


@pytest.mark.parametrize("stated", [None, "pixel", "unit"])
def test_placeholders_are_no_units(stated):
    with collect_notes() as notes:
        assert conversion(stated, "m") == ("m", 1)
    assert not notes


@pytest.mark.parametrize("command", [entry.cls for entry in installed_commands()])
def test_the_help_offers_an_outside_only_where_it_is_taken(command, capsys):
    taken = current_registry().get("physics", command.physics).takes_outside
    for words in ([command.name], ["batch", command.name]):
        with pytest.raises(SystemExit):
            main([*words, "--help"])
        assert ("--outside" in capsys.readouterr().out) == taken
