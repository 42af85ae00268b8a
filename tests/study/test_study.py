import contextlib
import csv
import json
import multiprocessing
import os
import signal
import subprocess
import sys
import time
import tomllib
from functools import partial

import jsonschema
import numpy as np
import psutil
import pytest

import homogen as hg
from homogen.study import workers
from homogen.study.processes import Processes
from support import ROOT

GALLERY = sorted((ROOT / "microstructures").glob("*.toml"))
LAYERS = """
title = "<b>é"
microstructure = { kind = "image", path = "layers.npy" }
materials = { 0 = 1.0, 1 = 3.0 }
load = { axes = "x" }
reference = { kind = "reuss" }
sweep = { contrast = [3, 9] }

[[methods]]
name = "=SUM(A1) <script> $x_$"
discretization = "finite-volume"
solver = ["cg", "gmres"]
"""


@pytest.fixture
def study(tmp_path):
    np.save(tmp_path / "layers.npy", np.arange(12).reshape(4, 3) // 6)
    (tmp_path / "study.toml").write_text(LAYERS, encoding="utf-8")
    return tmp_path / "study.toml"


def edit(study, old, new):
    assert old in LAYERS
    study.write_text(LAYERS.replace(old, new), encoding="utf-8")
    return study


def values(runs):
    return [run["conductivity"] and run["conductivity"][0][0] for run in runs]


def test_three_methods_agree_on_the_sphere(cli, tmp_path):
    runs = cli("run", ROOT / "microstructures/sphere.toml", "--json --out", tmp_path).json["runs"]
    assert values(runs) == pytest.approx([1.07734] * 3, abs=3e-3)


@pytest.mark.parametrize("path", GALLERY, ids=lambda path: path.stem)
def test_gallery_runs_small_and_fits_the_schema(cli, path, tmp_path):
    jsonschema.validate(tomllib.loads(path.read_text(encoding="utf-8")), cli("schema").json)
    study = hg.Study.from_file(path)
    sweep = {key: listed[:2] for key, listed in study.sweep.items()}
    if not (study.microstructure and study.microstructure.resolve().voxels):
        # A flow needs about four voxels across its throats.
        sweep["resolution"] = [16, 32] if study.physics == "flow" else [8, 16]
    # Other tests draw the reports of conduction's effective values.
    drawn = study.physics != "conduction" or path.stem in ("flash", "boundaries", "paper-line")
    out = tmp_path if drawn or study.output.fields else None
    results = hg.run_study(study.replace(sweep=sweep), out)
    assert results.converged
    assert all(run.get("error", 0) < 0.3 for run in results.runs)


def test_schema_knows_the_plugins_options(cli):
    table = tomllib.loads(LAYERS)
    table["methods"][0]["discretization"] = {"kind": "dbfft", "frequencies": "other"}
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(table, cli("schema").json)


def test_outputs(cli, study, monkeypatch):
    monkeypatch.chdir(ROOT)
    assert "1.8" in cli("run", study).out
    folder = study.with_name("study-results")
    results = hg.StudyResults.from_file(folder / "results.json")
    assert values(results.runs) == pytest.approx([1.5, 1.8] * 2)
    assert max(run["error"] for run in results.runs) < 1e-6
    assert results.runs[0]["options"]["solver"]["max_iter"] > 0
    assert results.versions["homogen"] == hg.__version__
    rows = list(csv.DictReader((folder / "results.csv").open(encoding="utf-8")))
    assert rows[0]["method"].startswith("'=SUM")
    assert float(rows[1]["Kxx"]) == results.runs[1]["conductivity"][0][0]
    report = (folder / "report.html").read_text(encoding="utf-8")
    assert "&lt;script&gt;" in report
    assert not any(text in report for text in ("<script", "<b>", "://"))


def test_resumes_and_never_reuses_what_changed(study, tmp_path, monkeypatch):
    def reused():
        return [run["reused"] for run in hg.run_study(study, tmp_path / "out").runs]

    def stop_at_three(number, *_):
        if number == 3:
            raise KeyboardInterrupt

    monkeypatch.setattr("homogen.study.report.as_html", lambda *_: "")
    with pytest.raises(KeyboardInterrupt):
        hg.run_study(study, tmp_path / "out", progress=stop_at_three)
    assert reused() == [True, True, True, False]
    edit(study, "[3, 9]", "[3, 7]")
    assert reused() == [True, False, True, False]
    np.save(tmp_path / "layers.npy", np.arange(12).reshape(4, 3) % 2)
    assert reused() == [False] * 4
    for file in (tmp_path / "out/runs").iterdir():
        file.write_text('{"conv')
    assert reused() == [False] * 4


def test_python_functions_are_never_reused(tmp_path):
    def middle(level):
        problem = hg.Problem(hg.Box((0, 1)), 1.0, boundary={"x": hg.Dirichlet(lambda x: level)})
        study = hg.Study(
            problem=problem,
            methods=[{"discretization": "finite-volume"}],
            reference={"kind": "exact", "temperature": 0},
        )
        return hg.run_study(study, tmp_path).runs[0]["error"]

    assert [middle(1.0), middle(2.0)] == pytest.approx([1, 2])


def test_failed_run_is_recorded_and_the_others_go_on(cli, study):
    edit(
        study,
        "sweep = { contrast = [3, 9] }",
        'sweep = { materials.1 = ["1 - 50*(x > 3.4)*(x < 3.6)*(y < 0.6)*(y > 0.4)", 3] }',
    )
    study.write_text(
        study.read_text(encoding="utf-8").replace('reference = { kind = "reuss" }', ""),
        encoding="utf-8",
    )
    done = cli("run", study, "--json")
    assert done.status == 2
    assert [run["status"] for run in done.json["runs"]] == ["failed", "converged"] * 2
    assert "negative" in done.json["runs"][0]["notes"][0]


def test_observed_order_and_fields(tmp_path):
    study = hg.Study.from_file(ROOT / "microstructures/paper-line.toml")
    runs = hg.run_study(
        study.replace(sweep={"resolution": [64, 128]}, output={"fields": True}), tmp_path
    ).runs
    assert [runs[3]["order"], runs[5]["order"]] == pytest.approx([2, 2], abs=0.05)
    assert len({(tmp_path / run["fields"]).read_bytes() for run in runs}) == 6


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("title", "titel", "unknown key 'titel'; did you mean 'title'"),
        (
            '"finite-volume"',
            '"finite-volum"',
            r"methods\[0\].discretization: .*did you mean 'finite-volume'",
        ),
        (
            '"finite-volume"',
            '{kind = "dbfft", cels = 3}',
            "discretization: unknown key 'cels'; did you mean 'cells'",
        ),
        ('"gmres"', '{kind = "gmres", restart = 0}', r"methods\[0\].solver\[1\].restart: "),
        ('"reuss"', '"reus"', "reference.kind: .*did you mean 'reuss'"),
        ('"finite-volume"', '["finite-volume", "dbfft"]', "run 5 .*dbfft cannot take"),
        ("contrast =", "contrst =", "sweep.contrst: .*did you mean 'contrast'"),
        ("[3, 9]", "[3, -9]", "sweep.contrast: .*negative"),
        ("layers.npy", "none.npy", "no such file"),
        ("1 = 3.0", '1 = "3,5"', "decimal comma"),
        ("title", "tol = 0,001\ntitle", "line 2: 0,001 has a decimal comma"),
        ("1 = 3.0", "1 = 3,5", "line 4: 3,5 has a decimal comma"),
        ("title", "format = 2\ntitle", "upgrade homogen"),
    ],
)
def test_whole_study_is_checked_first(study, old, new, message, monkeypatch):
    monkeypatch.setattr(workers, "execute", lambda *_: pytest.fail("a run started"))
    with pytest.raises(hg.InputError, match=message):
        hg.run_study(edit(study, old, new))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("name", ["étude.TOML", "étude.Json"])
def test_files_as_people_save_them(study, encoding, name):
    text = (
        LAYERS.replace("finite-volume", "Finite-Volume")
        .replace("reuss", "REUSS")
        .replace('"x"', '"X"')
    )
    if name.endswith("Json"):
        text = json.dumps(tomllib.loads(text), indent=1)
    study.with_name(name).write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert values(hg.run_study(study.with_name(name)).runs) == pytest.approx([1.5, 1.8] * 2)


@pytest.mark.parametrize("signal_name", ["SIGINT", "SIGKILL"])
def test_workers_end_with_the_study(signal_name, tmp_path):
    study = {
        "microstructure": {"kind": "spheres", "centres": [[0.5, 0.5]], "radius": 0.2},
        "materials": {"0": 1, "1": 1e5},
        "sweep": {"microstructure.radius": [0.2, 0.3, 0.4]},
        "methods": [
            {
                "discretization": {"kind": "moulinec-suquet", "cells": 256},
                "solver": {"kind": "fixed-point", "max_iter": 10**7},
                "boundary": "periodic",
            }
        ],
    }
    (tmp_path / "long.json").write_text(json.dumps(study))
    command = [sys.executable, "-m", "homogen", "run", tmp_path / "long.json", "--jobs", "2"]
    # A job that a shell started in the background would inherit an ignored SIGINT.
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(command, stderr=subprocess.PIPE, preexec_fn=heed) as process:
        try:
            while (
                sum(child.cpu_times().user > 1 for child in psutil.Process(process.pid).children())
                < 2
            ):
                assert process.poll() is None
                time.sleep(0.1)
            process.send_signal(getattr(signal, signal_name))
            # The pipe closes only when every worker has ended.
            assert b"Traceback" not in process.communicate(timeout=30)[1]
        finally:
            process.kill()


def deadly(x):
    if multiprocessing.parent_process():
        os.kill(os.getpid(), signal.SIGKILL)
    return x


@pytest.mark.skipif(os.name == "nt", reason="needs SIGKILL")
def test_killed_worker_fails_only_its_own_run():
    problem = hg.Problem(hg.Box((0, 1)), 1.0, boundary={"x": hg.Dirichlet(0.0)})
    study = hg.Study(
        problem=problem,
        methods=[{"discretization": "chebyshev"}],
        sweep={"problem.source": [deadly, 8.0, 16.0, 24.0]},
        reference={"kind": "exact", "temperature": 0},
    )
    killed, *others = hg.run_study(study, jobs=2).runs
    assert killed["status"] == "failed"
    assert "killed by signal 9" in killed["notes"][0]
    assert [run["error"] for run in others] == pytest.approx([1, 2, 3])


def test_dead_workers_are_replaced():
    tasks = [partial(os._exit, 7), partial(int, "x"), partial(os._exit, 0), partial(abs, -4)]
    with contextlib.closing(Processes(1)) as processes:
        answers = [str(answer) for _, answer in processes.results(dict(enumerate(tasks)))]
    for answer, part in zip(answers, ["status 7", "ValueError", "status 0", "4"], strict=True):
        assert part in answer
