"""`homogen batch`. Most tests do the workers' tasks here, which saves starting a process."""

import csv
import os
import pickle
import signal
from pathlib import Path

import numpy as np
import pytest
import tifffile

from homogen.core.registry import installed_commands
from homogen.study.batch.job import Job
from homogen.study.processes import Processes
from support import blobs

PLAIN = "batch tortuosity scans --pore 0 --csv t.csv"


@pytest.fixture(autouse=True)
def scans(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("scans").mkdir()
    return Path("scans")


@pytest.fixture
def solves(monkeypatch):
    """The pore widths of the samples that were solved."""
    done, solve = [], Job._solve

    def here(_, tasks, keep):
        return ((key, pickle.loads(pickle.dumps(task))()) for key, task in tasks.items())

    def counted(job, physics):
        record = solve(job, physics)
        done.append(round(10 * record["fractions"].get("0", 0)))
        return record

    monkeypatch.setattr(Processes, "results", here)
    monkeypatch.setattr(Job, "_solve", counted)
    return done


def slit(width, shape=(10, 5, 6)):
    """K is width / 10 along y and z."""
    labels = np.ones(shape, np.uint8)
    labels[:width] = 0
    return labels


def save(**widths):
    for name, width in widths.items():
        np.save(f"scans/{name}.npy", slit(width))


def rows(path="t.csv"):
    with open(path, newline="", encoding="utf-8") as file:
        return {row["sample"]: row for row in csv.DictReader(file)}


def column(name, path="t.csv"):
    return [row[name] for row in rows(path).values()]


def numbers(name, path="t.csv"):
    return pytest.approx([float(cell) for cell in column(name, path)], rel=1e-5)


def write_mhd(path, labels, data):
    path.with_name(data).write_bytes(labels.T.tobytes())
    sides = " ".join(map(str, labels.shape))
    keys = f"NDims = 3\nDimSize = {sides}\nElementType = MET_UCHAR\nElementDataFile = {data}\n"
    path.write_text(keys)


def untidy(scans):
    import zarr

    np.save(scans / "s1.npy", slit(1))
    tifffile.imwrite(scans / "s2.TIF", slit(2).T)
    write_mhd(scans / "s3.mhd", slit(3), "data.raw")
    (scans / "s4.vol").write_bytes(slit(4).T.tobytes())
    keys = "Name = s4.vol\nSize = 10 5 6\nDatatype = unsigned integer\nBitsPerElement = 8"
    (scans / "s4.vgi").write_text(f"[file1]\n{keys}")
    for name in ("s5", "s10"):
        (scans / name).mkdir()
    for z in range(6):
        tifffile.imwrite(scans / f"s5/z{z}.tif", slit(5).T[z])
    zarr.save_array(str(scans / "s6.zarr"), slit(6).T)
    voxels = [(*index, value) for index, value in np.ndenumerate(slit(7))]
    np.savetxt(scans / "s7.csv", voxels, "%d", ",", header="x,y,z,label", comments="")
    np.save(scans / "s10/a [1].npy", slit(8))
    np.save(scans / "s10/b.npy", slit(9))
    for name in ("README.txt", "notes.md", "weights.csv"):
        (scans / name).write_text("name,mass\ns1,2.5\n")
    (scans / "._s2.tif").write_text("a resource fork")
    (scans / "s10/loop").symlink_to(scans.absolute())


@pytest.mark.parametrize("named", ["scans", "scans/*"])
def test_an_untidy_folder(cli, scans, solves, named):
    untidy(scans)
    if named != "scans":
        (scans / "s10/loop").unlink()
    for _ in range(2):
        done = cli("batch tortuosity", named, "--pore 0 --csv scans/t.csv")
        assert done.status == 0, done.err
        assert numbers("Kyy", "scans/t.csv") == [width / 10 for width in range(1, 10)]
        assert len(solves) == 9
    assert numbers("tortuosity y", "scans/t.csv") == [1] * 9
    assert set(column("tortuosity x", "scans/t.csv")) == {""}
    assert "passed over: scans/README.txt, scans/notes.md, scans/weights.csv\n" in done.out


def test_slices_in_the_named_folder_are_samples_with_a_note(cli, solves):
    for width in (1, 2):
        np.save(f"scans/z{width}.npy", slit(width, (10, 4)))
    assert "each 2D file is a sample" in cli(PLAIN).out
    assert column("shape") == ["10 x 4"] * 2


def test_previews_hide_no_sample(cli, scans, solves):
    (scans / "day/deep").mkdir(parents=True)
    for name in ("front", "side"):
        np.save(f"scans/day/{name}.npy", slit(1, (10, 4)))
    np.save("scans/day/deep/a.npy", slit(2))
    (scans / "day/b.nii").write_text("a volume")
    out = cli(PLAIN).out
    assert list(rows()) == ["day", "day/deep/a.npy"]
    assert "passed over: scans/day/b.nii" in out
    assert "stacks of slices: scans/day" in out


def test_only_what_changed_is_solved_again(cli, solves):
    save(b=2, c=3)
    cli(PLAIN)
    first, stamp = rows(), os.stat("scans/c.npy")
    save(a=1, c=4)
    os.utime("scans/c.npy", ns=(stamp.st_atime_ns, stamp.st_mtime_ns))
    cli(PLAIN, "--threads 1")
    assert solves == [2, 3, 1, 4]
    assert rows()["b.npy"] == first["b.npy"]
    assert numbers("Kzz") == [0.1, 0.2, 0.4]
    for count, flag in enumerate(("--tol 1e-4", "--spacing 2", "--unit um", "--refine 2"), 1):
        cli(PLAIN, flag)
        assert len(solves) == 4 + 3 * count
    os.remove("scans/a.npy")
    assert "not in the table: a.npy" in cli(PLAIN).err
    assert len(solves) == 16


def test_an_interrupt_loses_no_row(cli, solves, monkeypatch):
    save(c=3)
    cli(PLAIN)
    save(a=1, b=2)
    solve = Job._solve

    def interrupted(job, physics):
        if len(solves) == 2:
            raise KeyboardInterrupt
        return solve(job, physics)

    with monkeypatch.context() as patch:
        patch.setattr(Job, "_solve", interrupted)
        assert cli(PLAIN).status == 130
    assert column("status") == ["converged", "pending", "converged"]
    assert cli(PLAIN).status == 0
    assert solves == [3, 1, 2]


def test_it_goes_on_past_bad_files(cli, scans, solves):
    save(a=1, cut=2, solid=0, z=5)
    (scans / "cut.npy").write_bytes((scans / "cut.npy").read_bytes()[:200])
    (scans / "empty.tif").touch()
    write_mhd(scans / "short.mhd", slit(3), "short.raw")
    (scans / "short.raw").write_bytes(b"123")
    done = cli(PLAIN)
    assert done.status == 2
    assert "4 of 6 samples failed: cut.npy, empty.tif, short.mhd, solid.npy" in done.err
    assert "no label 0; it has label 1" in rows()["solid.npy"]["notes"]
    assert column("fraction 1") == ["0.9", "", "", "", "1.0", "0.5"]
    save(cut=2)
    cli(PLAIN)
    assert solves == [1, 5, 2]


def test_too_big_for_memory(cli, solves):
    save(a=1)
    assert cli(PLAIN, "--refine 2000").status == 2
    assert "memory" in column("notes")[0]


def test_an_unconverged_sample_has_no_values_and_is_tried_again(cli, solves, rng):
    np.save("scans/a.npy", blobs(rng, (30, 30, 30), 0.4))
    assert cli(PLAIN, "--axis x --max-iter 1").status == 3
    assert column("status") == ["not converged"]
    assert "Kxx" not in rows()["a.npy"]
    assert cli(PLAIN, "--axis x").status == 0


def test_a_foreign_or_edited_table_is_kept(cli, solves):
    save(a=1)
    for _ in ("foreign", "edited"):
        with open("t.csv", "a") as file:
            file.write("mine\n")
        before, done = Path("t.csv").read_bytes(), cli(PLAIN)
        assert (done.status, Path("t.csv").read_bytes()) == (2, before)
        assert "--overwrite" in done.err
        assert cli(PLAIN, "--overwrite").status == 0
        assert list(rows()) == ["a.npy"]
    assert solves == [1]


def test_an_edit_during_the_run_is_kept_and_so_are_the_results(cli, solves, monkeypatch):
    save(a=1, b=2)
    solve = Job._solve
    with monkeypatch.context() as patch:
        patch.setattr(Job, "_solve", lambda *a: Path("t.csv").write_text("mine") and solve(*a))
        assert cli(PLAIN).status == 2
    assert Path("t.csv").read_text() == "mine"
    cli(PLAIN, "--overwrite")
    assert solves == [1, 2]


def test_names_stay_text(cli, solves):
    save(**{"=1+1": 1, 'a,"b"\nc': 2, "é\x1b[2J": 3})
    assert "\x1b" not in cli(PLAIN).out
    assert list(rows()) == ["'=1+1.npy", 'a,"b"\nc.npy', "é\x1b[2J.npy"]


def test_other_dimensions_and_labels_share_columns(cli, solves):
    np.save("scans/a.npy", 7 * slit(2, (10, 4)))
    save(b=4)
    cli("batch solve scans --k 0=1 --k other=3 --csv t.csv")
    assert numbers("Kyy") == [2.6, 2.2]
    assert numbers("fraction 7") == [0.8, 0]
    assert column("Kzz")[0] == ""


FLAGS = {
    "solve": "--k 0=1 --k 1=2 --phases",
    "electrode": "--pore 0 --active 1 --frequencies 1",
    "stiffness": "--elastic 0=1,0.3 --elastic 1=2,0.2",
}


@pytest.mark.parametrize("command", [entry.kind for entry in installed_commands()])
def test_every_command_gives_what_it_gives_alone(cli, solves, command):
    np.save("scans/a.npy", slit(4, (10, 6)))
    flags = FLAGS.get(command, "--pore 0")
    alone = cli(command, "scans/a.npy", flags, "--json").json
    del alone["seconds"], alone["convergence"]
    for reused in (False, True):
        (record,) = cli("batch", command, "scans", flags, "--csv t.csv --json").json["samples"]
        assert record["reused"] == reused
        assert {key: record[key] for key in alone} == alone


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("batch scans --pore 0 --csv t.csv", "takes a command first"),
        ("batch tortuosity scans --pore 0 --csv t.npy", "must end in .csv"),
        ("batch tortuosity empty --pore 0 --csv t.csv", "no images in empty"),
        ("batch electrode scans --pore 0 --active 1 --nyquist z.png --csv t.csv", "z.png"),
        (f"{PLAIN} --jobs 0", "at least 1"),
        (f"{PLAIN} --unit furlong", "furlong"),
        (f"{PLAIN} --method none", "none"),
    ],
)
def test_bad_flags_write_nothing(cli, words, message):
    save(a=1)
    os.mkdir("empty")
    done = cli(words)
    assert (done.status, sorted(os.listdir())) == (2, ["empty", "scans"])
    assert message in done.err


class Fatal(Job):
    def _solve(self, physics):
        if physics.microstructure.fractions[0] == 0.2:
            os.kill(os.getpid(), signal.SIGKILL)
        return {"status": "converged", "converged": True, "notes": []}


def test_a_killed_worker_costs_only_its_sample(cli, monkeypatch):
    save(a=1, b=2, c=3)
    monkeypatch.setattr("homogen.study.batch.job.Job", Fatal)
    assert cli(PLAIN, "--jobs 2").status == 2
    assert column("status") == ["converged", "failed", "converged"]
    assert "signal 9" in rows()["b.npy"]["notes"]


def test_the_printed_table_has_the_digits_of_tol(cli, solves, rng):
    np.save("scans/a.npy", blobs(rng, (12, 13), 0.2))
    header, row = cli(PLAIN, "--axis y --tol 1e-2").out.splitlines()[:2]
    shown = row[header.index("tortuosity y") :].split()[0]
    assert shown == f"{float(column('tortuosity y')[0]):.1f}"
