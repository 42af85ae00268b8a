"""What was released stays, and what is public today is pinned and documented."""

import difflib
import inspect
import json

import griffe
import numpy as np
import pytest

import homogen as hg
import surface
from homogen import plugin
from surface import FIXTURES, exported, live, members

RELEASES = {path.stem: json.loads(path.read_text()) for path in FIXTURES.glob("released-*.json")}
POSITIONAL = ("positional_only", "positional_or_keyword")
ABSENT = object()


def former_keywords(function):
    """The old names that the decorator of that name accepts, and their new ones."""
    function = function.__init__ if inspect.isclass(function) else function
    function = getattr(function, "__func__", function)
    wrapped = inspect.isfunction(function) and hasattr(function, "__wrapped__")
    return inspect.getclosurevars(function).nonlocals.get("renamed", {}) if wrapped else {}


def broken_calls(old, function):
    """How a call that fitted the old parameters could now fail, or mean something else."""
    renamed, new = former_keywords(function), surface.parameters(function)
    left = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if kind.startswith("var_"):
            if kind not in (other for _, other, _ in new):
                yield f"takes no {kind} {name}"
        elif (now := left.pop(renamed.get(name, name), None)) is None:
            yield f"lost the parameter {name}"
        elif now[1] not in (kind, "positional_or_keyword") or (
            kind in POSITIONAL and now[0] != place
        ):
            yield f"moved the parameter {name}"
        elif default not in (None, now[2]):
            yield f"changed the default of {name} from {default} to {now[2]}"
    for name, (_, kind, default) in left.items():
        if default is None and not kind.startswith("var_"):
            yield f"requires the new parameter {name}"


def broken_promises(path, promise):
    owner, _, name = path.rpartition(".")
    try:
        value = live(path)
    except AttributeError:
        value = ABSENT
    if value is ABSENT:
        # Fields and the attributes of instances are known only to the source.
        if promise or owner not in exported() or name not in members(exported()[owner]):
            yield "is gone"
        return
    if promise.get("parameters") is not None:
        yield from broken_calls(promise["parameters"], value)
    if "bases" in promise:
        yield from (f"is no {b}" for b in promise["bases"] if not issubclass(value, live(b)))
        added = set(getattr(value, "__abstractmethods__", ())) - set(promise["abstract"])
        yield from (f"makes subclasses define {method}" for method in added)


def with_inherited(names):
    inherited = {
        path + member.removeprefix(base): {}
        for path, promise in names.items()
        for base in promise.get("bases", ())
        for member in names
        if member.startswith(base + ".")
    }
    # A subclass was always free to differ in the parameters of what it overrides.
    return inherited | names


def test_released_names_are_kept():
    assert "released-0.1.0" in RELEASES
    broken = [
        f"{path} {fault}"
        for release in RELEASES.values()
        for path, promise in with_inherited(release["names"]).items()
        for fault in broken_promises(path, promise)
    ]
    # The physics fills that one in, so the next test compares its values.
    broken = [b for b in broken if not b.startswith("homogen.Study changed the default of load ")]
    assert not broken, "\n".join(broken)


def test_default_load_of_a_study_is_kept():
    study = hg.Study(
        microstructure=hg.Tiles([0]), materials={0: 1}, methods=[{"discretization": "dbfft"}]
    )
    released = {"axes": None, "boundary": "through", "bounds": False, "refine": 1, "phases": False}
    assert {name: getattr(study.load, name) for name in released} == released


def test_released_hooks_kinds_flags_and_keys_are_kept():
    today = {part for word in surface.vocabulary() for part in (word, word.partition(" = ")[0])}
    lost = {word for release in RELEASES.values() for word in release["vocabulary"]} - today
    # "auto" is the matrix below degree 512, and differs from it only by rounding above.
    lost -= {"kind discretizations chebyshev derivative = 'matrix'"}
    assert not lost, "\n".join(sorted(lost))


@pytest.mark.parametrize(
    ("new", "fault"),
    [
        (lambda a, b=1, d=0, *, c=2: 0, None),
        (lambda a, b=1, c=2: 0, None),
        (lambda a, b=1: 0, "lost the parameter c"),
        (lambda a, d=0, b=1, *, c=2: 0, "moved the parameter b"),
        (lambda a, *, b=1, c=2: 0, "moved the parameter b"),
        (lambda a, b, *, c=2: 0, "changed the default of b from 1 to None"),
        (lambda a, b=1, *, c=3: 0, "changed the default of c from 2 to 3"),
        (lambda a, b=1, *, c=2, d: 0, "requires the new parameter d"),
    ],
)
def test_a_broken_call_is_caught(new, fault):
    old = surface.parameters(lambda a, b=1, *, c=2: 0)
    assert next(broken_calls(old, new), None) == fault


@pytest.mark.parametrize("base", [plugin.Operator, plugin.System, plugin.Inverse])
@pytest.mark.parametrize("name", ["floor", "least_eigenvalue"])
def test_a_renamed_member_can_be_given_under_either_name(base, name):
    stubs = dict.fromkeys(base.__abstractmethods__)
    in_class = type("Given", (base,), stubs | {name: property(lambda _: 0.25)})()
    in_instance = type("Given", (base,), stubs | {name: 1.0})()
    setattr(in_instance, name, 0.25)
    for given in (in_class, in_instance):
        assert given.floor == given.least_eigenvalue == 0.25


def test_a_renamed_keyword_can_be_given_under_its_old_name():
    alone = plugin.Team()
    slab = plugin.Slab.of((4, 4), order=(0, 1), team=alone)
    assert slab.team is slab.communicator is alone


def test_public_surface_is_pinned():
    pinned, today = surface.PIN.read_text(encoding="utf-8"), surface.pin()
    changes = "\n".join(difflib.unified_diff(pinned.splitlines(), today.splitlines(), n=0))
    assert not changes, f"{changes}\nIf this is meant, run: python tests/surface.py"


def test_public_functions_and_classes_have_docstrings():
    wanted = {path: item for path, item in exported().items() if not item.is_attribute}
    missing = [path for path, item in wanted.items() if not item.docstring]
    assert not missing, "\n".join(missing)


def test_public_functions_document_their_parameters():
    faults = []
    for path, item in exported().items():
        if item.is_function:
            sections = item.docstring.parse(warnings=False) if item.docstring else []
            documented = {
                parameter.name.lstrip("*")
                for section in sections
                if isinstance(section, griffe.DocstringSectionParameters)
                for parameter in section.value
            }
            if odd := documented ^ {parameter.name for parameter in item.parameters}:
                faults.append(f"{path}: {', '.join(sorted(odd))}")
    assert not faults, "\n".join(faults)


def test_study_and_results_of_format_1_open_whole():
    stored = hg.StudyResults.from_file(FIXTURES / "results-format-1.json")
    fresh = hg.run_study(FIXTURES / "study-format-1.toml")
    assert (stored.title, stored.reference) == (fresh.title, fresh.reference)
    for old, new in zip(stored.runs, fresh.runs, strict=True):
        assert old.keys() <= new.keys()
        assert np.array(new["conductivity"]) == pytest.approx(
            np.array(old["conductivity"]), abs=1e-5
        )


@pytest.mark.parametrize(
    ("name", "key"),
    [
        ("flow", "permeability"),
        ("elasticity", "stiffness"),
        ("electrode", "impedance"),
        ("time", "stored"),
    ],
)
def test_studies_and_results_of_every_physics_open_whole(name, key):
    (old,) = hg.StudyResults.from_file(FIXTURES / f"studies-0.2.0/{name}.json").runs
    (new,) = hg.run_study(FIXTURES / f"studies-0.2.0/{name}.toml").runs
    assert old.keys() <= new.keys()
    stored, fresh = (np.array(run[key], float) for run in (old, new))
    np.testing.assert_allclose(fresh, stored, 0, 1e-5 * np.nanmax(np.abs(stored)))
