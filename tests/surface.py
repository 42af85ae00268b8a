"""The public surface: names, signatures, hooks, kinds, flags and JSON keys.

`python tests/surface.py` rewrites the pin, fixtures/public-surface.txt.
`python tests/surface.py --release` freezes a new release's promises beside it.
"""

import argparse
import ast
import contextlib
import functools
import importlib
import inspect
import io
import json
import operator
import re
import sys
import tempfile
from pathlib import Path

import griffe
import numpy as np
from pydantic import BaseModel

import homogen
from homogen import plugin
from homogen.cli.main import build_parser, main

FIXTURES = Path(__file__).parent / "fixtures"
PIN = FIXTURES / "public-surface.txt"
MODULES = ("homogen", "homogen.plugin", "homogen.testing", "homogen_elasticity", "homogen_flow")
PACKAGES = {name: importlib.import_module(name) for name in MODULES if "." not in name}


class UnpackedAttributes(griffe.Extension):
    """griffe skips `self.a, self.b = ...`, and what `__setstate__` assigns."""

    def on_function_instance(self, *, node, func, **_):
        for assigned in ast.walk(node) if func.name in ("__init__", "__setstate__") else ():
            match assigned:
                case ast.Attribute(ast.Name("self"), name, ast.Store()):
                    if name not in func.parent.members:
                        func.parent.set_member(name, griffe.Attribute(name))


@functools.cache
def source():
    """Our packages, by name."""
    loader = griffe.GriffeLoader(
        search_paths=[Path(package.__file__).parent.parent for package in PACKAGES.values()],
        extensions=griffe.load_extensions(UnpackedAttributes),
        docstring_parser="google",
    )
    for name in PACKAGES:
        loader.load(name)
    return loader.modules_collection


def live(path):
    """The object of a dotted name, at run time."""
    package, _, rest = path.partition(".")
    return operator.attrgetter(rest)(PACKAGES[package])


def definition(value):
    return source()[f"{value.__module__}.{value.__qualname__}"]


@functools.cache
def exported():
    """griffe's object for each public name. A class's former name leads to the class."""
    found = {}
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            path, value = f"{module.__name__}.{name}", getattr(module, name)
            ours = inspect.isclass(value) and value.__module__.startswith("homogen")
            item = definition(value) if ours else source()[path]
            found[path] = item.final_target if item.is_alias else item
    return dict(sorted(found.items()))


def public_bases(path):
    ancestors = live(path).__mro__[1:]
    return [other for other in exported() if any(live(other) is cls for cls in ancestors)]


def members(cls):
    """With those that it inherits."""
    return {
        name: member.final_target if member.is_alias else member
        for name, member in sorted(cls.all_members.items())
        if (not name.startswith("_") or name == "__call__") and name != "model_config"
    }


def objects():
    """Every public name and member, less those that are listed under a public base."""
    for path, item in exported().items():
        yield path, item
        if item.is_class:
            listed = {m.path for b in public_bases(path) for m in members(exported()[b]).values()}
            for name, member in members(item).items():
                if member.path not in listed:
                    yield f"{path}.{name}", member


def parameters(function):
    """Each one's name, its kind and its default as text. None for a class with no signature."""
    if inspect.isclass(function) and issubclass(function, BaseModel):
        # pydantic's own signature changes once the model has been used.
        if function.__init__ is not plugin.Solver.__init__:
            return parameters(function.__init__)[1:]
        return [
            [
                name,
                "positional_or_keyword" if field.kw_only is False else "keyword_only",
                None if field.is_required() else _text(field.default),
            ]
            for name, field in sorted(
                function.model_fields.items(), key=lambda item: item[1].kw_only is not False
            )
        ]
    try:
        listed = inspect.signature(function).parameters.values()
    except ValueError:
        return None
    return [
        [p.name, p.kind.name.lower(), None if p.default is p.empty else _text(p.default)]
        for p in listed
    ]


def _text(value):
    if isinstance(value, set | frozenset):
        return repr(sorted(value))
    return re.sub(r"[\w.]+ (?=object at)| at 0x\w+|homogen(\.\w+)*\.", "", repr(value))


def _keys(data, prefix=""):
    """A table that is keyed by label or axis has `*` for its keys."""
    if isinstance(data, list):
        return {key for item in data for key in _keys(item, prefix)}
    found = set()
    for key, value in data.items() if isinstance(data, dict) else ():
        name = prefix + ("*" if re.fullmatch(r"\d+|[xyz](,.*)?", key) else key)
        found |= {name} | _keys(value, name + ".")
    return found


def _json_keys():
    with tempfile.TemporaryDirectory() as folder:
        image = Path(folder, "image.npy")
        np.save(image, np.array([[1, 1], [0, 1]], np.uint8))
        asked = ["--k", "0=0", "--k", "1=1", "--bounds", "--refine", "2", "--phases"]
        np.save(slit := Path(folder, "slit.npy"), np.tile(np.arange(12) > 1, (2, 1)))
        cell = ["--unit", "um", "--conductivity", "1", "--capacitance", "1", "--frequencies", "1"]
        for command in (
            ["solve", image, *asked],
            ["permeability", slit, "--pore", "1", "--bc", "periodic", "--unit", "um"],
            ["electrode", slit, "--pore", "1", "--active", "0", "--axis", "x", *cell],
            ["info", image],
            ["run", FIXTURES / "study-format-1.toml", "--out", Path(folder, "out")],
        ):
            with contextlib.redirect_stdout(io.StringIO()) as out:
                assert main([*map(str, command), "--json"]) == 0
            yield from (f"json {command[0]} {key}" for key in _keys(json.loads(out.getvalue())))


def _flags():
    (commands,) = (a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    for name, command in commands.choices.items():
        for action in command._actions:
            for flag in action.option_strings:
                yield f"flag {name} {flag}"


def _hooks():
    specs = vars(inspect.getmodule(plugin.Registry).hookspecs)
    return [name for name in specs if name.startswith("homogen_")]


def _kinds():
    registry = plugin.current_registry()
    for category in registry.categories:
        for entry in registry.entries(category):
            if entry.package == "homogen":
                yield f"kind {category} {entry.kind}"
                for name, field in entry.cls.model_fields.items():
                    default = "" if field.is_required() else f" = {_text(field.default)}"
                    if name != "kind":
                        yield f"kind {category} {entry.kind} {name}{default}"


@functools.cache
def vocabulary():
    """What is public without being a Python name."""
    hooks = (f"hook {name}" for name in _hooks())
    return sorted([*hooks, *_kinds(), *_flags(), *_json_keys()])


def _declaration(path, item):
    if item.is_function:
        abstract = "  # abstract" * ("abstractmethod" in item.labels)
        return item.signature(name=path) + abstract
    if item.is_class:
        named = path + "".join(f" < {base}" for base in public_bases(path))
        constructor = item.all_members.get("__init__")
        return f"class {named}" + (f"\n{constructor.signature(name=path)}" if constructor else "")
    # What `__init__` computes for an attribute is its own affair.
    declared = item.value is not None and "class-attribute" in item.labels
    return path + f": {item.annotation}" * bool(item.annotation) + f" = {item.value}" * declared


def pin():
    lines = [_declaration(path, item) for path, item in objects()]
    return "\n".join([*lines, *vocabulary()]) + "\n"


def promise(path, item):
    """What a later release must keep of one name."""
    if item.is_attribute:
        return {}
    kept = {"parameters": parameters(live(path))}
    if item.is_class:
        abstract = sorted(getattr(live(path), "__abstractmethods__", ()))
        kept |= {"bases": public_bases(path), "abstract": abstract}
    return kept


def freeze():
    promises = {path: promise(path, item) for path, item in objects()}
    names = ",\n".join(f"{json.dumps(path)}: {json.dumps(kept)}" for path, kept in promises.items())
    words = json.dumps(vocabulary(), indent=0)
    with (FIXTURES / f"released-{homogen.__version__}.json").open("x", encoding="utf-8") as file:
        file.write(f'{{"names": {{\n{names}\n}},\n"vocabulary": {words}}}\n')


if __name__ == "__main__":
    if sys.argv[1:] == ["--release"]:
        freeze()
    elif sys.argv[1:]:
        sys.exit(__doc__)
    else:
        PIN.write_text(pin(), encoding="utf-8")
