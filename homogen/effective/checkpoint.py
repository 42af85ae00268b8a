"""Save a load's iterate now and then, so that a killed solve can start from it.

The file is a .npy of the whole grid, in which each rank fills its own part, so any number of ranks
can read it. It gets its name only when it is complete. The iterate is no more than a first guess:
a stale one costs iterations, and cannot change the result.
"""

import contextlib
import hashlib
import json
import os
import time
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.format import open_memmap

from homogen.arrays import Array
from homogen.errors import file_error, note
from homogen.method.system import System
from homogen.runtime.team import Team

_FORMAT = 1


class Checkpoints:
    def __init__(self, folder: Path, seconds: float, team: Team) -> None:
        self._folder, self._seconds, self._team = folder, seconds, team
        self._saved, self._files = time.monotonic(), set[Path]()
        try:
            folder.mkdir(parents=True, exist_ok=True)
            if not os.access(folder, os.W_OK):
                raise PermissionError("it is read-only")
        except OSError as error:
            raise file_error("write", folder, error) from error

    def file_for(self, description: Any) -> Path:
        key = hashlib.sha256(json.dumps([_FORMAT, description]).encode()).hexdigest()
        self._files.add(file := self._folder / f"checkpoint-{key[:20]}.npy")
        return file

    def restore(self, file: Path, system: System, x: Array) -> None:
        """Replace x by the saved iterate, if there is one that fits."""
        part, saved = system.portion(x), None
        with contextlib.suppress(OSError, ValueError, EOFError):
            saved = np.load(file, "r", allow_pickle=False)
        fits = (
            saved is not None
            and saved.shape == part.shape
            and np.isfinite(saved[part.window]).all()
        )
        if self._team.min(float(fits)) and saved is not None:
            part.values[...] = saved[part.window]
            note(f"resumed from the checkpoint in {self._folder}")

    def save_if_due(self, file: Path, system: System, x: Array) -> None:
        if self._team.max(time.monotonic() - self._saved) >= self._seconds:
            self.save(file, system, x)

    def save(self, file: Path, system: System, x: Array) -> None:
        part, team, unfinished = system.portion(x), self._team, file.with_suffix(".partial")
        try:
            if team.rank == 0:
                fortran = part.values.strides[0] < part.values.strides[-1]
                open_memmap(unfinished, "w+", part.values.dtype, part.shape, fortran)
                if hasattr(os, "posix_fallocate"):
                    # A full disk then gives an error here, and no crash in the middle of a write.
                    with unfinished.open("r+b") as opened:
                        os.posix_fallocate(opened.fileno(), 0, unfinished.stat().st_size)
            team.gather(None)
            # Neighbours take turns: a network file system can lose a page that both write.
            for rank in range(2):
                if team.rank % 2 == rank:
                    target = open_memmap(unfinished, "r+")
                    target[part.window] = part.values
                    target.flush()
                    del target
                team.gather(None)
            if team.rank == 0:
                os.replace(unfinished, file)
        except OSError as error:
            raise file_error("write", file, error) from error
        self._saved = time.monotonic()

    def remove(self) -> None:
        self._team.gather(None)
        for file in self._files if self._team.rank == 0 else ():
            file.unlink(missing_ok=True)
