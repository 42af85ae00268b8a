"""The core imports no plugin; plugins import only public names; nothing imports in a circle."""

import ast
import graphlib
import importlib
import subprocess
import sys

import pytest

from support import ROOT

FOLDERS = [
    ROOT / "homogen",
    *(ROOT / "plugins").glob("homogen_*"),
    ROOT / "examples/plugin/homogen_example",
]
MODULES = {
    ".".join(path.relative_to(folder.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for folder in FOLDERS
    for path in folder.rglob("*.py")
}


def imports(module):
    """Each of our modules that it imports, anywhere in its text, and the name taken from it."""
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from ((alias.name, None) for alias in node.names if alias.name in MODULES)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            for alias in node.names if node.module in MODULES else ():
                whole = f"{node.module}.{alias.name}"
                yield (whole, None) if whole in MODULES else (node.module, alias.name)


def test_layers():
    for module in MODULES:
        package = module.partition(".")[0]
        for other, name in imports(module):
            assert not (name or "").startswith("_") or name == "__version__", (module, name)
            if other.partition(".")[0] != package:
                assert package != "homogen", f"the core's {module} imports {other}"
                assert other in ("homogen", "homogen.plugin"), f"{module} imports {other}"
                assert name is None or name in importlib.import_module(other).__all__, (
                    module,
                    name,
                )


def test_no_cycles():
    graph = {module: {other for other, _ in imports(module)} for module in MODULES}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(MODULES)


@pytest.mark.parametrize("arguments", ["--help", "solve --help", "plugins", "schema"])
def test_quick_commands_import_no_numba(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "homogen", *arguments.split()]
    assert "numba" not in subprocess.run(command, check=True, capture_output=True, text=True).stderr
