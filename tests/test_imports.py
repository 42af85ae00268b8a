"""Who may import whom, and what the core may know of the plugins."""

import ast
import graphlib
import importlib
import re
import subprocess
import sys

import pytest

from homogen.plugin import current_registry
from support import ROOT, modules_of

LAYERS = [
    "core",
    "runtime",
    "geometry",
    "linalg",
    "grids",
    "driver",
    "conduction",
    "electrodes",
    "io",
    "study",
    "reports",
    "cli",
]
FREE_OF_PHYSICS = {"io", "study", "reports", "cli"}
ABOVE_THE_LAYERS = {"", "__main__", "builtin", "plugin", "testing"}
PUBLIC = {"homogen", "homogen.plugin"}

CORE = modules_of(ROOT / "homogen")
BUNDLED = modules_of(*(ROOT / "plugins").glob("homogen_*"))
EXAMPLE = modules_of(*(ROOT / "examples/plugin").glob("homogen_*"))
MODULES = CORE | BUNDLED | EXAMPLE


def nodes(module):
    return ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8")))


def imports(module):
    """Each of our modules that it imports, anywhere in its text, and the name taken from it."""
    for node in nodes(module):
        if isinstance(node, ast.Import):
            yield from ((alias.name, None) for alias in node.names if alias.name in MODULES)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            for alias in node.names if node.module in MODULES else ():
                whole = f"{node.module}.{alias.name}"
                if whole in MODULES:
                    yield whole, None
                elif alias.name != "__version__":
                    yield node.module, alias.name


def refuse(modules, wrong):
    found = [
        (m, other, name) for m in modules for other, name in imports(m) if wrong(m, other, name)
    ]
    assert modules
    assert not found, "\n".join(f"{m} imports {other} {name or ''}" for m, other, name in found)


def package(module):
    return module.partition(".")[0]


def layer(module):
    return package(module.partition(".")[2])


def is_public(module, name):
    return module in PUBLIC and (name is None or name in importlib.import_module(module).__all__)


def test_a_layer_imports_only_from_those_before_it():
    assert {layer(module) for module in CORE} == {*LAYERS, *ABOVE_THE_LAYERS}
    refuse(
        [module for module in CORE if layer(module) in LAYERS],
        lambda module, other, _: layer(other) not in LAYERS[: LAYERS.index(layer(module)) + 1],
    )


def test_files_studies_and_commands_import_no_conduction():
    refuse(
        [module for module in CORE if layer(module) in FREE_OF_PHYSICS],
        lambda _, other, name: layer(other) in ("conduction", "electrodes"),
    )


def test_core_imports_no_plugin():
    refuse(CORE, lambda _, other, name: other not in CORE)


def test_bundled_plugins_import_only_public_names_and_grids():
    def wrong(module, other, name):
        shared = other in CORE and layer(other) == "grids"
        return package(other) != package(module) and not (shared or is_public(other, name))

    refuse(BUNDLED, wrong)


def test_example_plugin_imports_only_public_names():
    refuse(EXAMPLE, lambda _, other, name: other not in EXAMPLE and not is_public(other, name))


def test_no_private_name_is_imported():
    refuse(MODULES, lambda _, other, name: name and name.startswith("_"))


def test_no_cycles():
    graph = {module: {other for other, _ in imports(module)} for module in MODULES}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(MODULES)


def words(module):
    """Its strings and names, with their lines. Docstrings count only where they are the help."""
    tree = list(nodes(module))
    is_help = layer(module) == "cli" or module.endswith(".command")
    docstrings = set() if is_help else {node.value for node in tree if isinstance(node, ast.Expr)}
    for node in tree:
        if isinstance(node, ast.Constant):
            if isinstance(node.value, str) and node not in docstrings:
                yield node.lineno, node.value, True
        elif name := next(filter(None, (vars(node).get(f) for f in ("id", "attr", "name"))), None):
            yield node.lineno, name, False


def test_core_names_no_kind_of_a_plugin():
    registry = current_registry()
    entries = [entry for category in registry.categories for entry in registry.entries(category)]
    kinds = {entry.kind for entry in entries if entry.cls.__module__ in BUNDLED}
    # Electrodes bring a method of their own, whose kind a plugin's may share.
    others = [module for module in CORE if module != "homogen.electrodes.options"]
    kinds -= {entry.kind for entry in entries if entry.cls.__module__ in others}
    assert "chebyshev" in kinds
    # The core has modules of these names too, and heat flows: only the bare string means the kind.
    shared = kinds & {"flow", *(module.rpartition(".")[2] for module in CORE)}
    names = (kinds - shared) | {package(module) for module in BUNDLED}
    pattern = re.compile("|".join(name.replace("-", "[-_]?") for name in names), re.IGNORECASE)
    found = [
        f"{CORE[module].relative_to(ROOT)}:{line}: {text!r}"
        for module in others
        for line, text, is_string in words(module)
        if pattern.search(text) or (is_string and text in shared)
    ]
    assert not found, "\n".join(found)


@pytest.mark.parametrize(
    ("arguments", "heavy"),
    [
        ("--help", {"numba", "numpy", "pydantic"}),
        ("solve --help", {"numba", "numpy", "pydantic"}),
        ("permeability --help", {"numba", "numpy", "pydantic"}),
        ("electrode --help", {"numba", "numpy", "pydantic"}),
        ("stiffness --help", {"numba", "numpy", "pydantic"}),
        ("report --help", {"numba", "numpy", "pydantic"}),
        ("plugins", {"numba"}),
        ("schema", {"numba"}),
    ],
)
def test_quick_commands_import_nothing_heavy(arguments, heavy):
    command = [sys.executable, "-X", "importtime", "-m", "homogen", *arguments.split()]
    log = subprocess.run(command, check=True, capture_output=True, text=True).stderr
    imported = set(re.findall(r"\| +(\w+)", log))
    assert "homogen" in imported
    assert not heavy & imported
