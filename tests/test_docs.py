"""Every code block of the README and the docs, and every example and docstring, runs."""

import doctest
import importlib
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from homogen.cli.main import main
from support import ROOT, modules_of

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
WITH_EXAMPLES = [
    module
    for module, path in modules_of(ROOT / "homogen", *(ROOT / "plugins").glob("homogen_*")).items()
    if ">>> " in path.read_text(encoding="utf-8")
]
TOOLS = Path(sys.executable).parent


def run(command, folder):
    environment = os.environ | {"PATH": os.pathsep.join([str(TOOLS), os.environ["PATH"]])}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, f"{command}\n{done.stderr[-2000:]}"
    return done.stdout


def run_shell(code, folder):
    """Plain calls of homogen run in this process, which saves each its imports."""
    lines = code.replace("\\\n", " ").splitlines()
    if all(re.fullmatch(r"homogen [^|<>;&$*]*", line) for line in lines):
        for line in lines:
            assert main(shlex.split(line, comments=True)[1:]) == 0, line
    else:
        run(["bash", "-ec", 'srun() { mpiexec -n 2 "$@"; }\n' + code], folder)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, tmp_path, monkeypatch):
    """A block that starts with a comment naming a file is saved as that file, not run."""
    text, names = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    shutil.copytree(ROOT / "microstructures", tmp_path / "microstructures")
    monkeypatch.chdir(tmp_path)
    for language, code in BLOCK.findall(text):
        if named := re.match(r"# (\S+\.\w+)\n", code):
            Path(named[1]).write_text(code, encoding="utf-8")
            assert text.count(named[1]) > 1
        elif language == "python":
            exec(code, names)
        elif language == "sh" and not code.startswith("python3 -m venv"):  # .ci/run runs those.
            if "mpiexec" in code and not (TOOLS / "mpiexec").exists():
                pytest.skip("the mpich wheel is not installed")
            run_shell(code, tmp_path)
        else:
            assert language in ("sh", "text")
    for link in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / link).exists(), link


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_docstring_examples(module, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "microstructures", tmp_path / "microstructures")
    monkeypatch.chdir(tmp_path)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    outcome = doctest.testmod(importlib.import_module(module), verbose=False, optionflags=flags)
    assert outcome.attempted
    assert not outcome.failed


def test_support_table_is_current(tmp_path):
    table = run([sys.executable, ROOT / "docs/support_table.py"], tmp_path)
    assert table in (ROOT / "docs/methods.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("script", "number"),
    [("reproduce_paper.py", "7.3523e-02 (7.3523e-02)"), ("validation.py", "1.81818 | 1.81818")],
)
def test_examples(script, number, tmp_path):
    assert number in run([sys.executable, ROOT / "examples" / script, "--quick"], tmp_path)
