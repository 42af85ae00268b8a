"""Checkpoints and ranks, for the tests of any physics."""

import os
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import pytest

from support import ROOT

MPIEXEC = Path(sys.executable).with_name("mpiexec")


def run_on_ranks(ranks, script, *arguments):
    if not MPIEXEC.exists():
        pytest.skip("the mpich wheel is not installed")
    paths = os.pathsep.join([str(ROOT / "tests"), *filter(None, [os.getenv("PYTHONPATH")])])
    done = subprocess.run(
        [MPIEXEC, "-n", str(ranks), sys.executable, "-m", "mpi4py", script, *arguments],
        env=os.environ | {"PYTHONPATH": paths},
        capture_output=True,
        text=True,
        timeout=400,
    )
    assert done.returncode == 0, done.stderr[-2000:]


@dataclass
class Resumable:
    """A solve of the first column of a tensor, which needs more than `max_iter` iterations."""

    solve: Callable
    tensor: str
    max_iter: int
    job: dict

    def interrupt(self, folder, **changes):
        stop = {"checkpoint": folder, "max_iter": self.max_iter, "allow_partial": True}
        assert not self.solve(**self.job | changes | stop).converged

    def resumes(self, folder, **changes):
        """Whether it resumes, and so saves iterations. Either way its answer must be the same."""
        result = self.solve(**self.job | changes, checkpoint=folder)
        fresh = self.solve(**self.job | changes | {"comm": None})
        found, expected = (getattr(one, self.tensor)[:, 0] for one in (result, fresh))
        assert found == pytest.approx(expected, abs=2 * fresh.tol * expected[0])
        resumed = any("resumed" in text for text in result.notes)
        (steps,), (all_steps,) = (one.convergence.values() for one in (result, fresh))
        assert resumed == (steps.iterations < all_steps.iterations)
        return resumed
