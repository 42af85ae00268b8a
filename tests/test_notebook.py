"""The tutorial runs in a real kernel, and what users get back shows well there."""

import base64
import io
import json
import os
import re
import shutil
import sys

import nbformat
import numpy as np
import pytest
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient
from PIL import Image

import homogen as hg
from homogen.plugin import Microstructure, current_registry
from support import ROOT

TUTORIAL = ROOT / "examples/tutorial.ipynb"
HOSTILE = "<script>alert(1)</script>"


def execute(notebook, folder, home):
    """Run it on this interpreter, whatever kernels and settings the user has."""
    (spec := home / "kernels/own").mkdir(parents=True)
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    (spec / "kernel.json").write_text(json.dumps({"argv": command, "language": "python"}))
    specs = KernelSpecManager(kernel_dirs=[str(spec.parent)])
    manager = AsyncKernelManager(kernel_name="own", kernel_spec_manager=specs)
    environment = os.environ | {"IPYTHONDIR": str(home)}
    environment.pop("MPLBACKEND", None)
    paths = filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))
    environment["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, paths))
    client = NotebookClient(notebook, manager, timeout=600, startup_timeout=300)
    client.execute(cwd=str(folder), env=environment, cleanup_kc=True)
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def picture(encoded):
    return np.asarray(Image.open(io.BytesIO(base64.b64decode(encoded))).convert("L"))


def inline_pictures(page):
    return [picture(text) for text in re.findall(r'base64,([^"]+)"', page)]


def test_the_tutorial_is_stored_without_outputs():
    notebook = nbformat.read(TUTORIAL, 4)
    nbformat.validate(notebook)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)


def test_the_tutorial_runs(tmp_path):
    shutil.copytree(ROOT / "microstructures", tmp_path / "copy/microstructures")
    (folder := tmp_path / "copy/examples").mkdir()
    before = set(folder.parent.rglob("*"))
    notebook = nbformat.read(TUTORIAL, 4)
    added = [
        f"import sys; print(hg.__file__ == {hg.__file__!r}, 'matplotlib.pyplot' in sys.modules)",
        "import matplotlib.pyplot as plt; plt.close(plt.figure())",
        "history.plot()",
    ]
    notebook.cells += map(nbformat.v4.new_code_cell, added)
    *cells, imported, _, beside_pyplot = execute(notebook, folder, tmp_path / "home")
    assert imported.outputs[0].text == "True False\n"
    assert set(folder.parent.rglob("*")) == before

    tables, figures, printed = [], [], ""
    for cell in [*cells, beside_pyplot]:
        # No warning, no progress, and nothing twice.
        assert {output.get("name") for output in cell.outputs} in ({None}, {"stdout"}), cell
        if "print(" in cell.source:
            printed += "".join(output.text for output in cell.outputs)
            continue
        (output,) = cell.outputs
        if cell.source.endswith(".plot()"):
            figures.append(picture(output.data["image/png"]))
        else:
            tables.append(output.data["text/html"])
    words = ["fractions", "surface area", "grid error", "millidarcy", "stiffness, row zz", "stored"]
    assert all(word in table for word, table in zip(words, tables, strict=True))
    assert len(inline_pictures(tables[0])) == 3
    assert [figure.std() > 10 for figure in figures] == [True] * 4
    voxels, smooth = map(float, re.findall(r": +(\S+)\n", printed))
    assert 1 < smooth < voxels < 1.5
    assert "dye.pvd" in printed
    assert printed.count("\n") == 3


def test_an_image_shows_its_mid_planes_upright_and_its_notes():
    labels = np.zeros((8, 4, 2), int)
    labels[:4, 2:] = 7
    page = hg.Image(labels, 0.5, unit="mm", notes=[HOSTILE])._repr_html_()
    for text in ("8 x 4 x 2", "0.5 x 0.5 x 0.5 mm", "7: 0.250000", "light is 7", "&lt;script"):
        assert text in page
    assert "<script" not in page
    across_z = inline_pictures(page)[0]
    assert across_z.shape[1] == 2 * across_z.shape[0]
    assert (across_z[[0, 0, -1, -1], [0, -1, 0, -1]] > 128).tolist() == [True, False, False, False]


@pytest.mark.parametrize("shape", [(1,), (5,), (1, 1), (700, 3), (3, 1, 900)])
def test_a_grey_image_shows_its_range(shape, rng):
    image = hg.Image(rng.random(shape))
    assert f"<td>{image.labels.min():g} to " in (page := image._repr_html_())
    assert len(inline_pictures(page)) == (3 if len(shape) == 3 else 1)
    assert f"shape={shape}" in repr(image)


def test_every_shape_and_generator_has_a_short_display():
    shown = []
    for entry in current_registry().entries("microstructures"):
        if not any(field.is_required() for field in entry.cls.model_fields.values()):
            shown.append(entry.cls())
    assert len(shown) > 4
    shown.append(hg.Spheres(centres=np.linspace(0.1, 0.9, 600).reshape(-1, 3), radius=0.01))
    shown.append(Microstructure.of(f"{HOSTILE}.tif"))
    for microstructure in shown:
        page = microstructure._repr_html_()
        assert microstructure.kind in page
        assert inline_pictures(page) or "resolve()" in page
        assert len(re.sub(r'src="[^"]*"', "", page)) < 2000
        assert "<script" not in page


def test_surface_areas_are_a_dict_that_shows_as_a_table():
    areas = hg.surface_area(hg.Image([[0, 0], [0, 0], [1, 1], [5, 5]], unit="um"))
    assert repr(areas) == "{(0, 1): 0.25, (1, 5): 0.25}"
    assert "interface length per area (1/um)" in areas._repr_html_()
    assert "<td>1,5</td><td>0.25</td>" in areas._repr_html_()
