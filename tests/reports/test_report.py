import html
import json
import re
import subprocess
import weakref
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from matplotlib.figure import Figure

import homogen as hg
import homogen_flow
from browser import CHROMIUM, browser
from homogen.conduction.effective.physics import Conduction
from homogen.driver.bottleneck import find_bottleneck
from homogen.plugin import Registry, Section, Table, compute, hookimpl, note
from homogen.reports import page
from homogen.reports.findings import brief
from homogen.reports.subvolumes import judge, plan
from support import ROOT, blobs

pytestmark = pytest.mark.filterwarnings("ignore:much of the dissipation")
HOSTILE = "<script>alert(1)<b> $\\x{$ 'a\" &amp; `id` " + "w" * 70


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def undrawn(monkeypatch):
    """Drawing takes most of the time."""
    monkeypatch.setattr(page, "_drawn", lambda *_: "")


@pytest.fixture
def slit():
    """Open along x, 12 voxels wide in 16."""
    labels = np.zeros((16, 16), np.uint8)
    labels[:, 2:14] = 1
    np.save("slit.npy", labels)
    return labels


def text_of(path):
    return html.unescape(re.sub(r"<[^>]*>", " ", Path(path).read_text(encoding="utf-8")))


def with_section(write, order=15, **members):
    def physics(self, sheet):
        return Conduction(microstructure=sheet.image, materials={"other": 1.0})

    members = {"name": "own", "title": "Own", "order": order, "physics": physics} | members
    section = type("Own", (Section,), members | {"write": lambda _, *given: write(*given)})
    registry = Registry.installed()
    registry.add(SimpleNamespace(homogen_sections=hookimpl(lambda: [section])), "own")
    return registry.activate()


def test_a_slit_has_its_closed_forms(cli, slit, undrawn):
    materials = "--k 0=2 --k 1=6 --elastic 0=2,0 --elastic 1=6,0 --expansion other=1e-5"
    done = cli("report slit.npy --pore 1 --spacing 2 --unit um --json", materials)
    found = done.json
    assert (done.status, found["format"], found["failures"]) == (0, 1, {})
    assert found == json.loads(Path("slit-report.json").read_text())
    assert found["connected_porosity"] == {"x": 0.75, "y": 0.0}
    assert found["pore_surface_area"] == pytest.approx(2 / 32)
    assert found["profiles"]["y"]["porosity"] == slit[0].tolist()
    values = {name: one["value"] for name, one in found["headlines"].items()}
    assert values["Tortuosity"] == {"x": pytest.approx(1), "y": None}
    poiseuille = 0.75 * 24e-6**2 / 12 * (1 + 2 / 12**2) / 9.869233e-16
    assert values["Permeability"] == {"x": pytest.approx(poiseuille, rel=1e-4), "y": 0}
    for name in ("Conductivity", "Young's modulus"):
        assert values[name] == pytest.approx({"x": 5, "y": 4}, rel=1e-5)
    assert found["sections"]["stiffness"]["expansion"][:2] == pytest.approx([1e-5] * 2, rel=1e-4)
    # Each half of the slit has one wall, and slips on its middle.
    halves = found["subvolumes"]["Permeability"]
    assert halves["sizes"][0]["values"] == pytest.approx([poiseuille] * 4, rel=1e-3)
    assert halves["verdict"] == "settled"
    shown = text_of("slit-report.html")
    assert all(text in shown for text in ("blocked", found["methods"], *found["notes"]))
    assert "plane strain" in found["methods"]
    assert "No path of pores crosses the sample along y," in found["methods"]
    assert "electrode" not in found["methods"]


def test_sections_hold_what_each_command_prints(cli, rng, undrawn):
    labels = blobs(rng, (15, 14, 13), 0.6) * rng.integers(1, 3, (15, 14, 13), np.uint8)
    np.save("rock.npy", labels)
    common = "rock.npy --tol 1e-5 --spacing 1,2,1.5 --json"
    found = cli("report", common, "--pore 1,2 --active 0 --k 0=3 --k other=1 --axis y z").json
    pores = "--k 0=0 --k other=1 --diagonal --axis y z"
    sections = found["sections"] | {"smooth": found["sections"]["tortuosity"]["smooth"]}
    for name, key, command, flags in [
        ("tortuosity", "tortuosity", "solve", pores),
        ("smooth", "tortuosity", "solve", f"{pores} --method cut-cell"),
        ("conductivity", "conductivity", "solve", "--k 0=3 --k other=1 --axis y z"),
        ("permeability", "permeability", "permeability", "--pore 1,2 --axis y z"),
        ("electrode", "electrode_tortuosity", "electrode", "--pore 1,2 --active 0 --axis z"),
    ]:
        alone = cli(command, common, flags).json
        assert alone.keys() <= sections[name].keys()
        assert sections[name][key] == alone[key]
    areas = found["image"]["surface_area"]
    assert found["pore_surface_area"] == pytest.approx(areas["0,1"] + areas["0,2"])
    assert "cannot be judged" in text_of("rock-report.html")
    assert "sub-volumes" not in found["methods"]


def test_the_bottleneck_is_found_in_both_fields():
    labels = np.zeros((30, 14), int)
    labels[:, 1:13] = 1
    labels[20:23, 1:9] = 0
    sections = hg.report(hg.Image(labels, spacing=1e-9), pore=1, axes="x").to_dict()["sections"]
    for name in ("tortuosity", "permeability"):
        # At its two mouths the field also runs sideways.
        assert 19 <= sections[name]["bottlenecks"]["x"]["slice"] <= 23


@pytest.mark.parametrize("scale", [1e-30, 1e30])
def test_a_projection_keeps_its_axes(scale):
    field = np.zeros((4, 7, 5, 3))
    field[1, 5, 2], field[0, 0, 0] = (0, -3 * scale, 0), (scale, 0, 0)
    found = find_bottleneck("flux", 2, field, 3)
    assert (found.beside, found.slice_index, found.projection.shape) == (1, 2, (5, 7))
    assert [found.projection[2, 5], found.slice_values[1, 5]] == pytest.approx([1.5, 1.5])
    assert found.squares == pytest.approx([0.5, 0, 4.5, 0, 0])


def test_one_field_is_held_at_a_time(rng):
    fields = []

    def on_load(load, answer):
        assert all(earlier() is None for earlier in fields)
        fields.append(weakref.ref(answer().field))

    physics = Conduction(microstructure=blobs(rng, (8, 8, 8), 0.5), materials={0: 1, 1: 5})
    assert not compute(physics, fields=False, on_load=on_load).solutions
    assert len(fields) == 3


def test_a_core_and_its_subvolumes_leave_the_outside_out(rng):
    x, y = np.ogrid[:28, :28]
    labels = blobs(rng, (28, 28, 16), 0.7, 2.5)
    labels[np.hypot(x - 13.5, y - 13.5) > 14] = 9
    image = hg.Image(labels, outside=9)
    found = hg.report(image, pore=1).to_dict()
    assert found["failures"] == {}
    assert np.mean(found["profiles"]["z"]["porosity"]) == pytest.approx(image.fractions[1])
    alone = homogen_flow.permeability(image, 1).permeability[2, 2]
    assert found["headlines"]["Permeability"]["value"] == {"z": alone}
    windows = [window for size in plan(image)[0] for window in size]
    assert len(windows) == 10
    assert not any(9 in image.crop(window).phases for window in windows)


def test_a_sheet_is_not_judged_across_its_thickness(rng):
    found = hg.report(blobs(rng, (24, 20, 1), 0.85), pore=1).to_dict()
    assert found["subvolumes"]["Tortuosity"]["axis"] == "y"


def test_subvolumes_of_one_size_do_not_overlap():
    image = hg.Image(np.zeros((61, 50, 9), np.uint8))
    sizes, halves = plan(image)
    assert [len(windows) for windows in sizes] == [8, 8, 8, 4, 2]
    assert halves == 3
    for windows in sizes[:-1]:
        hits = np.zeros(image.shape)
        for window in windows:
            hits[tuple(slice(*ends) for ends in window)] += 1
        assert hits.max() == 1


@pytest.mark.parametrize(
    ("halves", "verdict"),
    [
        ([0.99, 1.01] * 4, "settled"),
        ([0.9, 1.1] * 4, "roughly settled"),
        ([0.5, 1.5] * 4, "not settled"),
        ([1.3] * 8, "not settled"),
        ([1.0] * 7 + [None], "not settled"),
        ([0.98, 1.02], "not settled"),
    ],
)
def test_verdict(halves, verdict):
    assert judge(1.0, halves)["verdict"] == verdict


def test_headline_digits():
    assert [brief(x) for x in (1234.5, 2.345678e-12, 0.0, None)] == [
        "1230",
        "2.35 × 10⁻¹²",
        "0",
        "blocked",
    ]
    assert brief(5.4321, tol=1e-2) == "5.4"


@pytest.mark.parametrize(
    ("flags", "status", "part", "reason"),
    [
        ("--pore 0", 2, "Permeability", "no wall"),
        ("--k 0=1", 2, "Conductivity", "label 1"),
        ("--elastic 0=1", 2, "Stiffness", "needs 2 numbers"),
        ("--elastic-bc periodic", 2, "Stiffness", "needs materials"),
        ("--active 7", 2, "Electrode tortuosity", "no label 7"),
        ("--max-iter 2", 3, "Permeability", "stopped at its limit"),
    ],
)
def test_a_part_that_fails_leaves_the_others(cli, slit, undrawn, flags, status, part, reason):
    done = cli("report slit.npy --pore 1 --json", flags)
    assert done.status == status
    assert reason in done.json["failures"][part]
    assert part not in done.json["headlines"]
    assert "Porosity" in done.json["headlines"]
    assert status == 3 or "Tortuosity" in done.json["headlines"]
    assert ("Stokes" in done.json["methods"]) == (part != "Permeability")
    assert reason in text_of("slit-report.html")


@pytest.mark.parametrize(
    ("error", "status", "reason"),
    [
        (KeyError("<b>"), 1, "KeyError: '<b>'"),
        (SystemExit(0), 1, "SystemExit"),
        (MemoryError(), 2, "out of memory"),
        (KeyboardInterrupt(), 130, "interrupted"),
    ],
)
def test_an_exception_in_a_plugin(cli, slit, undrawn, error, status, reason):
    def write(sheet, physics):
        sheet.add("written before")
        raise error

    with with_section(write):
        done = cli("report slit.npy --pore 1 --json")
    assert done.status == status
    assert all(text in text_of("slit-report.html") for text in (reason, "written before"))
    assert "Tortuosity" in done.json["headlines"]
    assert ("Permeability" in done.json["failures"]) == (status == 130)


def test_ctrl_c_before_any_answer_writes_nothing_and_later_keeps_it(cli, slit, monkeypatch):
    def stop(*_):
        raise KeyboardInterrupt

    with with_section(stop, order=0):
        assert cli("report slit.npy --pore 1").status == 130
    assert not list(Path().glob("*report*"))
    with with_section(stop), pytest.raises(KeyboardInterrupt) as caught:
        hg.report(slit, pore=1)
    assert "Tortuosity" in caught.value.partial.to_dict()["headlines"]
    monkeypatch.setattr(page, "picture_html", stop)
    assert cli("report slit.npy --pore 1").status == 130
    assert all(text in text_of("slit-report.html") for text in ("not complete", "Stokes"))


def test_a_section_whose_flag_is_taken_is_left_out(cli, slit, undrawn):
    with with_section(None, order=99, add_arguments=lambda _, parser: parser.add_argument("--k")):
        done = cli("report slit.npy --pore 1")
    assert done.status == 0
    assert "'own' of own is left out" in done.err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("slit.npy --pore 5", "no label 5"),
        ("slit.npy --pore other", "each by its number"),
        ("slit.npy --pore 1 --axis z", "z"),
        ("slit.npy --pore 1 --tol 2", "tol"),
        ("slit.npy --pore 1 --max-iter 0", "max_iter"),
        ("slit.npy --pore 1 --threads 0", "threads"),
        ("slit.npy --pore 1 --out slit.json", "ends in .html"),
        ("slit.npy --pore 1 --out nowhere/a.html", "no folder"),
        ("slit.npy --pore 1 --out link.html", "is an input"),
    ],
)
def test_bad_input_is_refused_before_any_work(cli, slit, flags, message):
    Path("link.json").hardlink_to("slit.npy")
    done = cli("report", flags)
    assert done.status == 2
    assert message in done.err
    assert {path.name for path in Path().iterdir()} == {"slit.npy", "link.json"}


@pytest.mark.parametrize("content", ['{"conductivity": 1}', "3", "notes"])
def test_the_json_replaces_only_a_report(cli, slit, undrawn, content):
    data = Path("a.json")
    data.write_text(content)
    done = cli("report slit.npy --pore 1 --out a.html")
    assert (done.status, data.read_text()) == (2, content)
    assert "other than a report" in done.err


def test_a_second_run_replaces_the_first(cli, slit, undrawn):
    Path("slit.npy").rename("~slit.npy")
    # As a shell leaves it, when the JSON is also sent there.
    (data := Path("~slit-report.json")).touch()
    for pore in (0, 1):
        assert cli(f"report ./~slit.npy --pore {pore} --axis x").status == 0
        assert json.loads(data.read_text())["pore"] == [pore]


def test_a_folder_of_slices_and_the_labels_of_imagej(slit):
    Path("stack").mkdir()
    for z in range(2):
        np.save(f"stack/{z}.npy", slit.astype(np.int16))
    found = hg.report(Path("stack"), pore=32769, axes="z").to_dict()
    assert (found["name"], found["pore"]) == ("stack", [1])
    assert any("is taken as 1" in text for text in found["notes"])


@pytest.mark.filterwarnings("ignore:Permeability failed")
def test_one_label_has_no_surface():
    assert hg.report(np.zeros((4, 4), int), pore=0).to_dict()["pore_surface_area"] == 0


def test_the_bounds_on_the_page_hold_a_laminate(cli, slit, undrawn):
    cli("report slit.npy --pore 1 --k 0=3 --k 1=1.11113")
    # They are 1.31869... and 1.58334...
    assert re.search(r"Reuss +1\.318 .* Voigt +1\.584 ", text_of("slit-report.html"))


def test_python_call(slit, undrawn):
    with pytest.warns(hg.HomogenWarning, match="Conductivity failed"):
        made = hg.report("slit.npy", pore=1, k={0: 1.0})
    assert list(made.failures) == ["Conductivity"]
    assert made.to_dict()["command"] == "homogen.report('slit.npy', pore=1, k={0: 1.0})"
    made.save("a.html")
    assert made._repr_html_() in Path("a.html").read_text(encoding="utf-8")
    assert "Tortuosity" in repr(made)
    with pytest.raises(hg.InputError, match="did you mean 'active'"):
        hg.report(slit, pore=1, activ=0)


def test_the_example_plugin_adds_a_section(cli, slit, undrawn, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "examples/plugin")
    registry = Registry.installed()
    if "trapping" not in registry.kinds("physics"):
        registry.add(__import__("homogen_example"), "example")
    with registry.activate():
        found = cli("report slit.npy --pore 1 --diffusivity 4 --json").json
        assert "survival" not in hg.report(slit, pore=1).to_dict()["sections"]
    exact = 12**2 / 48 * (1 + 2 / 12**2)
    assert found["sections"]["survival"]["survival_time"] == pytest.approx(exact, rel=1e-5)
    assert "Survival time was computed with the finite-volume" in text_of("slit-report.html")


@pytest.mark.parametrize("name", [HOSTILE, "line\nbreak \udcff'é"], ids=["markup", "bytes"])
def test_a_shell_reads_the_command_as_it_was_given(cli, slit, undrawn, name):
    path = Path("slit.npy").rename(f"{name}.npy")
    found = cli("report", path, "--pore 1 --out a.html --json").json
    script = 'homogen() { printf "%s\\0" "$@"; }; ' + found["command"]
    words = subprocess.run(["bash", "-c", script], capture_output=True, check=True).stdout
    assert words.split(b"\0")[:3] == [b"report", bytes(path), b"--pore"]
    assert found["command"] in text_of("a.html")


@pytest.mark.skipif(not CHROMIUM, reason="chromium is not on the PATH")
def test_in_a_browser(cli, rng, tmp_path):
    def write(sheet, physics):
        note(HOSTILE)
        sheet.headline(HOSTILE, {"x": 1.0}, HOSTILE, HOSTILE, lambda *_: 1.0)
        sheet.add(HOSTILE, Table([HOSTILE] * 3, [[HOSTILE] * 3]), Figure(figsize=(15, 1)))
        sheet.methods(HOSTILE)
        raise ValueError(HOSTILE)

    np.save(path := Path(f"{HOSTILE}.npy"), blobs(rng, (16, 20, 24), 0.6, 2.5))
    with with_section(write, title=HOSTILE):
        found = cli("report", path, "--pore 1 --axis z --out a.html --json").json
    assert list(found["failures"]) == [HOSTILE]
    with browser(tmp_path / "profile") as tab:
        tab.open(tmp_path / "a.html")
        sizes = "[...document.images].map(i => i.decode().then(() => i.naturalWidth))"
        widths = tab.value(f"Promise.all({sizes})")
        # Slices, profiles, two pictures of each field, the sub-volumes and the plugin's own.
        assert len(widths) == 3 + 3 + 4 + 4 + 1
        assert min(widths) > 500
        fetched = {url for url in tab.requests if not url.startswith("data:image/png")}
        assert fetched == {(tmp_path / "a.html").as_uri()}
        assert (
            tab.value("document.querySelectorAll('script, link, b b, :not(li, p) > b').length") == 0
        )
        for selector, text in {
            "h1": path.name,
            "title": path.name,
            "pre": found["command"],
        }.items():
            assert tab.value(f"document.querySelector('{selector}').textContent") == text
        assert tab.value("document.querySelector('.methods').textContent") == found["methods"]
        excess = "document.documentElement.scrollWidth - document.documentElement.clientWidth"
        for width in (320, 700, 1400):
            tab.resize(width)
            assert tab.value(excess) == 0
        tab.resize(700)
        tab.call("Emulation.setEmulatedMedia", media="print")
        assert tab.value(excess) == 0
