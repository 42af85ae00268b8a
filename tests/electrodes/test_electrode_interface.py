"""The command, its files, studies, checkpoints and ranks; and what is refused.

mpiexec runs this file as a script.
"""

import csv
import sys
from pathlib import Path

import numpy as np
import pytest

import homogen as hg
from homogen.grids.multigrid import cycle, gather
from jobs import run_on_ranks
from plain_electrode import ACTIVE, BINDER, PORE, direct, random_electrode

LABELS = random_electrode(1, (21, 13, 10))
FLAGS = "--pore 0 --active 1 --axis x"


def solve(labels=LABELS, pore=PORE, active=ACTIVE, axis="x", **options):
    return hg.electrode(labels, pore, active, axis, **options)


@pytest.fixture
def image(tmp_path):
    np.save(tmp_path / "image.npy", LABELS)
    return tmp_path / "image.npy"


def test_json(cli, image):
    record = cli("electrode", image, FLAGS, "--json").json
    tortuosity, impedance = direct(LABELS, [3, 0.5, 1, 10, 100])
    assert record["electrode_tortuosity"] == pytest.approx(tortuosity, rel=1e-6)
    assert record["impedance"] is None
    record = cli("electrode", image, FLAGS, "--frequencies 3,0.5 1:100:3 --json").json
    assert record["frequencies"] == pytest.approx([3, 0.5, 1, 10, 100])
    assert np.array(record["impedance"]) @ [1, 1j] == pytest.approx(impedance, rel=1e-6)
    assert list(record["convergence"]) == ["tortuosity", "spectrum"]
    assert len(cli("electrode", image, FLAGS, "--frequencies --json").json["impedance"]) == 30


@pytest.mark.parametrize(
    ("flags", "title"),
    [("", "Re Z / R"), ("--unit um --conductivity 1 --capacitance 0.1", "Re Z (ohm m^2)")],
)
def test_files(cli, image, tmp_path, flags, title):
    table, picture, field = (tmp_path / name for name in ("z.csv", "z.png", "field.vti"))
    asked = FLAGS, flags, "--csv", table, "--nyquist", picture, "--export", field
    assert title in cli("electrode", image, *asked).out
    header, *rows = csv.reader(table.read_text().splitlines())
    record = cli("electrode", image, FLAGS, flags, "--frequencies --json").json
    assert header[1] == title
    assert np.array(rows, float) == pytest.approx(np.c_[record["frequencies"], record["impedance"]])
    assert picture.read_bytes().startswith(b"\x89PNG")
    assert np.array_equal(hg.read(field, dataset="phase"), LABELS)


def test_nyquist_plot():
    result = solve(frequencies="auto", tol=1e-3)
    (plot,) = result.nyquist().axes
    own, line = plot.get_lines()
    assert plot.get_aspect() == 1
    assert own.get_xydata() @ [1, -1j] == pytest.approx(result.impedance)
    assert 3 * line.get_xdata()[0] == pytest.approx(result.electrode_tortuosity)
    with pytest.raises(hg.InputError, match="no spectrum"):
        solve().nyquist()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--csv image.npy", "is an input"),
        ("--csv nowhere/z.csv", "no folder"),
        ("--nyquist z.txt", ".png"),
        ("--nyquist z.png --export z.png", "two outputs"),
        ("--frequencies 1:10", "LOW:HIGH:COUNT"),
        ("--frequencies 0:10:5", "above 0"),
        ("--frequencies nan", "frequencies"),
        ("--axis y", "one axis"),
        ("--separator top", "separator"),
    ],
)
def test_bad_flags(cli, image, monkeypatch, flags, message):
    monkeypatch.chdir(image.parent)
    done = cli("electrode", image, FLAGS, flags)
    assert (done.status, message in done.err) == (2, True)
    assert list(image.parent.iterdir()) == [image]


def covered():
    return np.concatenate([np.full_like(LABELS[:1], BINDER), LABELS])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"labels": covered()}, "reaches the separator, at the low end of x"),
        ({"labels": covered()[::-1], "separator": "high"}, "at the high end of x"),
        ({"labels": np.array([[0, 0], [2, 2], [0, 1]])}, "share no face"),
        ({"pore": 5}, "pore: the sample has no label 5"),
        ({"active": [1, 85]}, "active: the sample has no label 85"),
        ({"active": [0, 1]}, "both pore and active"),
        ({"labels": LABELS[..., 0], "axis": "z"}, "no axis 'z' in 2D"),
        ({"labels": np.array([0, 0, 1])}, "1D"),
        ({"frequencies": [1, 0]}, "frequencies"),
        ({"frequencies": []}, "frequencies"),
        ({"frequencies": "all"}, "'auto'"),
        ({"frequencies": 1e20}, "check the frequencies"),
        ({"conductivity": 1}, "both"),
        ({"conductivity": 1, "capacitance": 0.1}, "length unit"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(hg.InputError, match=message):
        solve(**options)


@pytest.mark.parametrize("options", [{"max_iter": 2}, {"tol": 1e-13, "frequencies": 1e12}])
def test_a_missed_tolerance_is_an_error(options):
    with pytest.raises(hg.ConvergenceError):
        solve(**{"frequencies": "auto"} | options)


def test_frequencies_beyond_the_grid_get_a_note():
    assert not solve(frequencies=1).notes
    assert "from the frequency 500 on" in solve(frequencies=[1, 900, 500]).notes[0]


def test_memory_check(monkeypatch):
    labels = np.ones((96, 96, 96), np.uint8)
    labels[:, 8:56] = PORE
    monkeypatch.setenv("HOMOGEN_MEMORY", str(60e-9 * labels.size))
    assert solve(labels, tol=1e-2).converged
    with pytest.raises(hg.InputError, match="memory"):
        solve(labels, frequencies="auto")


def test_study(image, tmp_path):
    load = {"pore": 0, "active": 1, "axis": "x", "frequencies": [2, 20]}
    study = hg.Study(
        physics="electrode",
        microstructure=str(image),
        load=load,
        sweep={"separator": ["low", "high"]},
        methods=[{"discretization": "finite-volume"}],
    )
    runs = hg.run_study(study, tmp_path / "out").runs
    expected = [direct(labels)[0] for labels in (LABELS, LABELS[::-1])]
    assert [run["electrode_tortuosity"] for run in runs] == pytest.approx(expected, rel=1e-6)
    assert "Impedance" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


class Stop(Exception):
    pass


def interrupt(folder, **options):
    def stop(load, iteration, error):
        if (load, iteration) == ("spectrum", 8):
            raise Stop

    with pytest.raises(Stop):
        solve(frequencies="auto", checkpoint=folder, progress=stop, **options)


def assert_resumes(folder, **options):
    fresh = solve(frequencies="auto")
    result = solve(frequencies="auto", checkpoint=folder, **options)
    assert any("resumed" in text for text in result.notes)
    assert result.impedance == pytest.approx(fresh.impedance, rel=2e-6)
    steps = [one.convergence["tortuosity"].iterations for one in (result, fresh)]
    assert steps[0] < steps[1]


def test_a_spectrum_resumes(tmp_path):
    interrupt(tmp_path)
    assert not solve(separator="high", checkpoint=tmp_path).notes
    assert_resumes(tmp_path)
    assert not list(tmp_path.iterdir())


def test_ranks_agree_with_serial(tmp_path):
    interrupt(tmp_path)
    run_on_ranks(2, __file__, tmp_path)


def on_ranks(comm, folder):
    assert_resumes(folder, comm=comm)
    # So that even these images have coarse levels that the ranks share.
    gather._SHARED_NODES = cycle._DIRECT_NODES = 60
    shallow = np.concatenate([LABELS[:5], np.full_like(LABELS, ACTIVE)])
    for labels, axis, separator in [
        (LABELS, "x", "high"),
        (LABELS, "y", "low"),
        (shallow, 0, "low"),
    ]:
        options = {"axis": axis, "separator": separator, "spacing": (1, 2, 0.7)}
        shared, serial = (
            solve(labels, frequencies=[1, 300], comm=c, **options) for c in (comm, None)
        )
        assert shared.active_area == pytest.approx(serial.active_area)
        assert shared.electrode_tortuosity == pytest.approx(serial.electrode_tortuosity, rel=1e-6)
        assert shared.impedance == pytest.approx(serial.impedance, rel=2e-6)
        whole = serial.potential()
        part = whole[shared.grid_data().slab.window]
        assert shared.potential() == pytest.approx(part, abs=1e-2 * whole.max())


if __name__ == "__main__":
    from mpi4py import MPI

    on_ranks(MPI.COMM_WORLD, Path(sys.argv[1]))
