import contextlib
import os

import meshio
import numpy as np
import pytest
from PIL import Image

import homogen as hg
import vtk_io
from homogen.io import write_grid
from homogen.io.save_image import save_image
from homogen.runtime.files import atomic
from support import at_resolution, methods

SUFFIXES = [".vtu", ".vtk", ".xdmf", ".vti", ".vtr"]


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("ndim", [1, 2, 3])
def test_marked_voxel_lies_where_it_belongs(suffix, ndim, tmp_path, monkeypatch):
    monkeypatch.setattr(write_grid, "_VALUES_AT_ONCE", 50)
    labels, index = np.zeros((3, 5, 11)[:ndim], np.uint8), (2, 1, 7)[:ndim]
    labels[index] = 9
    image = hg.Image(labels, (2.0, 0.5, 1.0)[:ndim], origin=(10, 20, 30)[:ndim])
    result = hg.homogenize(image, {0: 1.0, 9: 5.0})
    result.export(tmp_path / f"a{suffix}")
    positions, arrays = vtk_io.load(tmp_path / f"a{suffix}")
    (at,) = np.flatnonzero(arrays["phase"] == 9)
    assert positions[at] == pytest.approx([15, 20.75, 37.5][:ndim] + [0] * (3 - ndim))
    assert arrays["conductivity"][at] == 5
    for axis, solution in result.solutions.items():
        ending = f"_{axis}" * (ndim > 1)
        assert arrays["temperature" + ending][at] == solution.temperature[index]
        for name in ("gradient", "flux"):
            assert arrays[name + ending][at, :ndim] == pytest.approx(getattr(solution, name)[index])


@pytest.mark.parametrize("kind", methods("periodic", "off-diagonal"))
@pytest.mark.parametrize("suffix", SUFFIXES)
def test_every_grid_is_at_its_true_coordinates(kind, suffix, tmp_path):
    periodic = kind not in methods("dirichlet")
    ends = {"x": hg.Periodic(2.0), "y": hg.Periodic()}
    if not periodic:
        ends["x"] = hg.Dirichlet(lambda x, y: x - 2)
    problem = hg.Problem(hg.Box((1, 3), (0, 1)), hg.Anisotropic([[3, 1], [1, 2]]), boundary=ends)
    solution = hg.solve(problem, at_resolution(kind, (6, 4)))
    if suffix == ".vti" and not solution.discretization.regular:
        with pytest.raises(hg.InputError, match=r"write \.vtr"):
            solution.export(tmp_path / "a.vti")
        assert not list(tmp_path.iterdir())
        return
    solution.export(tmp_path / f"a{suffix}")
    positions, arrays = vtk_io.load(tmp_path / f"a{suffix}")
    assert arrays["temperature"] == pytest.approx(positions[:, 0] - 2, abs=1e-6)
    assert arrays["flux"] == pytest.approx(np.tile([-3, -1, 0], (len(positions), 1)))
    assert arrays["conductivity"][0].tolist() == [3, 1, 0, 1, 2, 0, 0, 0, 0]


@pytest.mark.parametrize("shape", [(7,), (3, 5), (3, 5, 4), (1, 4, 1)], ids=str)
def test_legacy_vtk_reads_back_as_vti_does(shape, tmp_path, rng):
    labels, ndim = rng.integers(3, size=shape), len(shape)
    image = hg.Image(labels, (2e-6, 5e-7, 1e-6)[:ndim], origin=(1e-5, -2e-5, 0)[:ndim])
    result = hg.homogenize(image, {"other": 1.0}, axes="x")
    for name in ("a.vtk", "a.vti"):
        result.export(tmp_path / name)
    meshio.vtk.write(tmp_path / "old.vtk", meshio.read(tmp_path / "a.vtk"), "4.2")
    for name in ("a.vtk", "old.vtk"):
        found, twin = (hg.read(tmp_path / file, dataset="phase") for file in (name, "a.vti"))
        assert np.array_equal(found.labels, labels.reshape(twin.shape))
        assert found.spacing == pytest.approx(twin.spacing, rel=1e-12, abs=0)
        assert found.origin == pytest.approx(twin.origin, rel=1e-12, abs=0)


@pytest.mark.parametrize("fault", ["reordered", "bent", "holed", "uneven"])
def test_a_mesh_that_is_no_image_is_refused(layers, fault, tmp_path):
    layers.export(path := tmp_path / "a.vtk")
    mesh = meshio.read(path)
    points, cells = mesh.points.copy(), mesh.cells[0].data
    points[5, 1] += 0.25 * (fault == "bent")
    points[:, 0] **= 1 + (fault == "uneven")
    cells = {"reordered": cells[::-1], "holed": cells[1:]}.get(fault, cells)
    meshio.Mesh(points, [("quad", cells)], cell_data={"phase": [cells[:, 0]]}).write(path)
    with pytest.raises(hg.InputError, match="uneven" if fault == "uneven" else "box of voxels"):
        hg.read(path)


@pytest.mark.parametrize("suffix", [".vti", ".vtr"])
def test_grid_files_are_lean(suffix, tmp_path):
    hg.homogenize(np.zeros((16, 16, 16), np.uint8), {0: 1}, axes="x").export(
        path := tmp_path / f"a{suffix}"
    )
    assert path.stat().st_size < 1.1 * sum(array.nbytes for array in vtk_io.load(path)[1].values())


@pytest.mark.parametrize("shape", [(7,), (7, 4), (7, 4, 1)])
def test_pictures_and_notebooks(cli, shape, tmp_path, rng):
    np.save(path := tmp_path / "a.npy", rng.integers(2, size=shape))
    assert cli("info", path, "--picture", tmp_path / "info.png").status == 0
    assert cli("solve", path, "--k 0=1 --k 1=3 --export", tmp_path / "field.png").status == 0
    assert Image.open(tmp_path / "field.png").height == 3 * Image.open(tmp_path / "info.png").height
    result = hg.homogenize(hg.read(path), {0: 1, 1: 3})
    assert f"<td>{result.conductivity[0, 0]:.6g}</td>" in result._repr_html_()
    assert "converged" in result.solutions["x"]._repr_html_()
    assert result.solutions["x"].plot()._repr_png_().startswith(b"\x89PNG")


def test_an_input_is_never_overwritten(cli, tmp_path, monkeypatch):
    import h5py

    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        file["im"] = np.ones((3, 3))
    before = path.read_bytes()
    with pytest.raises(hg.InputError, match=r"a\.h5: it is an input"):
        hg.homogenize(hg.read(path), {1: 1}, refine=2).export(tmp_path / "a.xdmf")
    monkeypatch.setattr(
        "homogen.driver.driver.Driver.run", lambda *_: pytest.fail("it solved first")
    )
    assert cli("solve", path, "--k 1=1 --export", tmp_path / "a.xdmf").status == 2
    assert path.read_bytes() == before


def test_interrupted_write_leaves_the_old_file(cli, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    np.save(tmp_path / "a.npy", np.ones((3, 3)))
    (tmp_path / "a.vti").write_text("old")
    monkeypatch.setattr(write_grid._Body, "close", interrupt)
    assert cli("solve", tmp_path / "a.npy", "--k 1=1 --export", tmp_path / "a.vti").status == 130
    assert sorted(file.name for file in tmp_path.iterdir()) == ["a.npy", "a.vti"]
    assert (tmp_path / "a.vti").read_text() == "old"


@pytest.fixture
def layers():
    return hg.homogenize(np.arange(1200).reshape(40, 30) // 600, {0: 1, 1: 3}, axes="x")


@pytest.mark.skipif(os.name == "nt", reason="Windows refuses these names")
@pytest.mark.parametrize("suffix", [".xdmf", ".pvti"])
def test_awkward_names_read_back(layers, suffix, tmp_path):
    names = ["run 12:30", "run 12%3A30", " a", "a\tb\x01", "a\nb", "<é & \"日\" '50%'>"]
    for name in names:
        layers.export(tmp_path / f"{name}{suffix}")
    assert len(list(tmp_path.iterdir())) == 2 * len(names)
    expected = layers.solutions["x"].temperature.T.ravel()
    for path in tmp_path.glob(f"*{suffix}"):
        assert vtk_io.load(path)[1]["temperature"] == pytest.approx(expected)
        if suffix == ".xdmf":
            assert meshio.read(path).cell_data["temperature"][0] == pytest.approx(expected)


@pytest.mark.parametrize("name", ["a\0.vti", "a" * 300 + ".vti"], ids=["null", "long"])
def test_impossible_names_are_refused(layers, name, tmp_path):
    with pytest.raises(hg.InputError, match="cannot write"):
        layers.export(tmp_path / name)


@contextlib.contextmanager
def room_for(size):
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("suffix", [*SUFFIXES, ".pvti", ".png", ".npy", ".tif"])
def test_full_disk_is_an_error_and_leaves_the_old_files(layers, suffix, tmp_path):
    def save():
        if suffix in (".npy", ".tif"):
            save_image(tmp_path / f"a{suffix}", hg.Image(np.eye(30, dtype=np.uint8)))
        else:
            layers.export(tmp_path / f"a{suffix}")

    save()
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    largest = max(map(len, before.values()))
    for size in (largest // 2, largest - 1):
        with pytest.raises(hg.InputError, match=r"cannot write .*(large|no space)"), room_for(size):
            save()
        assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_full_disk_in_a_plugins_hdf5_is_named(tmp_path):
    with pytest.raises(hg.InputError, match="no space"), atomic(tmp_path / "a.h5"):
        raise RuntimeError("Can't decrement id ref count (file write failed: errno = 28, ...)")


def test_scratch_folder_has_ordinary_rights_and_is_tried_once(tmp_path, monkeypatch):
    def deny(path, *_):
        tried.append(path)
        raise PermissionError(13, "Permission denied")

    (tmp_path / "plain").mkdir()
    with atomic(tmp_path / "a") as scratch:
        assert scratch.parent.stat().st_mode == (tmp_path / "plain").stat().st_mode
    tried = []
    monkeypatch.setattr(os, "mkdir", deny)
    with pytest.raises(hg.InputError, match="permission denied"), atomic(tmp_path / "a"):
        pass
    assert len(tried) == 1
