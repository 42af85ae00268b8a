import json
import os
import subprocess
import sys
import sysconfig
import venv
from importlib import metadata
from pathlib import Path
from types import SimpleNamespace
from typing import Literal

import pytest

import homogen as hg
from homogen.plugin import Registry, hookimpl
from support import ROOT


class Twin(hg.Isotropic):
    pass


class Extra(hg.Isotropic):
    kind: Literal["extra"] = "extra"


def plugin(**hooks):
    return lambda: SimpleNamespace(**{name: hookimpl(hook) for name, hook in hooks.items()})


@pytest.mark.parametrize(
    ("load", "message"),
    [
        (lambda: __import__("no_such_module"), "failed to import.*no_such_module"),
        (plugin(homogen_material=lambda: []), "did you mean 'homogen_materials'"),
        (plugin(homogen_materials=lambda: [Twin]), "claims 'isotropic', which homogen has taken"),
        (plugin(homogen_materials=lambda: 1 / 0), "failed in homogen_materials"),
        (plugin(homogen_solvers=lambda: [Extra]), "no class of solvers"),
        (plugin(), "implements no hook"),
    ],
)
def test_faulty_plugin_is_named_and_the_rest_work(load, message, cli, monkeypatch):
    def point(name, load):
        return SimpleNamespace(name=name, dist=SimpleNamespace(name=f"a-{name}"), load=load)

    points = [
        point("bad", load),
        point("good", plugin(homogen_materials=lambda: [Extra])),
        *metadata.entry_points(group="homogen"),
    ]
    monkeypatch.setattr(metadata, "entry_points", lambda group: points)
    with pytest.warns(hg.HomogenWarning, match=f"'bad' of a-bad .*{message}"):
        registry = Registry.installed()
    with registry.activate():
        assert [fault["package"] for fault in cli("plugins --json").json["faults"]] == ["a-bad"]
        assert "a-bad" in cli("plugins").out
        result = hg.homogenize([0, 1], {0: 1, 1: {"kind": "extra", "conductivity": 3}})
        assert result.conductivity[0, 0] == pytest.approx(1.5)
    with pytest.raises(hg.InputError, match="unknown material 'extra'"):
        hg.homogenize([0], {0: {"kind": "extra", "conductivity": 3}})


def test_wheel_and_example_plugin_in_a_new_environment(tmp_path):
    """It gets both wheels, and borrows only the third-party libraries."""

    def run(*command, cwd=tmp_path):
        done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    venv.create(tmp_path / "env")
    python = tmp_path / "env" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    for project in (ROOT, ROOT / "examples/plugin"):
        run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path, cwd=project)
    run(
        sys.executable,
        "-m",
        "pip",
        "--python",
        python,
        "install",
        "--no-deps",
        "--no-index",
        *tmp_path.glob("*.whl"),
    )
    site = Path(run(python, "-c", "import site; print(site.getsitepackages()[0])").strip())
    (site / "libraries.pth").write_text(sysconfig.get_path("purelib"))

    assert run(python, "-c", "import homogen_voxel as v; print(v.__file__)").startswith(str(site))
    assert (site / "homogen/py.typed").exists()
    assert not {"plugins", "microstructures", "tests"} & {path.name for path in site.iterdir()}
    example = ROOT / "examples/plugin"
    runs = json.loads(
        run(python, "-m", "homogen", "run", example / "study.toml", "--out", "out", "--json")
    )["runs"]
    assert len(runs) == 5
    assert max(record["error"] for record in runs) < 1e-4
    run(
        python,
        "-m",
        "pytest",
        "-c",
        example / "pyproject.toml",
        "-p",
        "no:cacheprovider",
        example / "test_conformance.py",
    )
