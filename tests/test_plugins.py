import json
import os
import shutil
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

    others = metadata.entry_points()
    points = [
        point("bad", load),
        point("good", plugin(homogen_materials=lambda: [Extra])),
        *metadata.entry_points(group="homogen"),
    ]
    # numba looks for entry points of its own, when it first compiles.
    monkeypatch.setattr(metadata, "entry_points", lambda group=None: points if group else others)
    with pytest.warns(hg.HomogenWarning, match=f"'bad' of a-bad .*{message}"):
        registry = Registry.installed()
    with registry.activate():
        assert [fault["package"] for fault in cli("plugins --json").json["faults"]] == ["a-bad"]
        assert "a-bad" in cli("plugins").out
        result = hg.homogenize([0, 1], {0: 1, 1: {"kind": "extra", "conductivity": 3}})
        assert result.conductivity[0, 0] == pytest.approx(1.5)
    with pytest.raises(hg.InputError, match="unknown material 'extra'"):
        hg.homogenize([0], {0: {"kind": "extra", "conductivity": 3}})


def run(*command, cwd):
    # With the checkout on the path, the wheels would go untested.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def install(project, python, folder):
    run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder, cwd=project)
    pip = (sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", "--no-index")
    run(*pip, "--force-reinstall", *folder.glob("*.whl"), cwd=folder)


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    """A new environment. It gets homogen's wheel, and borrows only the third-party libraries."""
    folder = tmp_path_factory.mktemp("wheel")
    venv.create(folder / "env")
    python = folder / "env" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    install(ROOT, python, folder)
    site = run(python, "-c", "import site; print(site.getsitepackages()[0])", cwd=folder)
    site = Path(site.strip())
    (site / "libraries.pth").write_text(sysconfig.get_path("purelib"))
    # The same kernels need not be compiled again.
    kernels = Path(os.environ["HOMOGEN_CACHE"], "kernels")
    kernels.mkdir(exist_ok=True)
    for package in ("homogen", "plugins"):
        for entry in (ROOT / package).rglob("*.kernel"):
            shutil.copy(entry, kernels)

    found = run(python, "-c", "import homogen_voxel as v; print(v.__file__)", cwd=folder)
    assert found.startswith(str(site))
    assert (site / "homogen/py.typed").exists()
    assert not {"plugins", "microstructures", "tests"} & {path.name for path in site.iterdir()}
    return python


@pytest.mark.parametrize("project", ["examples/plugin", "tests/fixtures/plugin-0.1.0"])
def test_example_plugin_with_the_wheel(project, python, tmp_path):
    """Today's, and the one that was written for a release, which must never be edited."""
    example = shutil.copytree(ROOT / project, tmp_path / "plugin")
    install(example, python, tmp_path)
    runs = {}
    for study in sorted(set(example.glob("*.toml")) - {example / "pyproject.toml"}):
        printed = run(python, "-m", "homogen", "run", study, "--json", cwd=tmp_path)
        runs[study.stem] = json.loads(printed)["runs"]
    assert len(runs["study"]) == 5
    assert max(record["error"] for record in runs["study"]) < 1e-4
    run(python, "-m", "pytest", *example.glob("test_*.py"), "--import-mode=importlib", cwd=tmp_path)
