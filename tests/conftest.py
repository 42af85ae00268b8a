import gc
import json
import locale
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from homogen.cli.main import main

# For the test workers and the commands that tests start: idle BLAS threads would spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_collection_finish():
    # Compiling makes many objects, and each collection would walk through every test's too.
    gc.freeze()
    gc.set_threshold(50_000, 20, 100)


@pytest.fixture(autouse=True, scope="session")
def _own_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HOMOGEN_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(autouse=True)
def _own_locale():
    # ITK's writers leave the process in the C locale, in which later tests could not read UTF-8.
    before = locale.setlocale(locale.LC_ALL)
    yield
    locale.setlocale(locale.LC_ALL, before)


@pytest.fixture
def rng():
    return np.random.default_rng(2024)


@pytest.fixture
def data():
    if not os.environ.get("HOMOGEN_DATA"):
        pytest.skip("set HOMOGEN_DATA to the folder of public images (docs/validation.md)")
    return Path(os.environ["HOMOGEN_DATA"])


def _refuse(constant):
    raise AssertionError(f"{constant} is not strict JSON")


@dataclass
class Finished:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=_refuse)


@pytest.fixture
def cli(capsys):
    """Run the command line. Text is split at spaces, and paths are passed whole."""

    def run(*parts):
        words = [w for p in parts for w in (p.split() if isinstance(p, str) else [str(p)])]
        return Finished(main(words), *capsys.readouterr())

    return run
