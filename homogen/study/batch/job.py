"""What a worker process does with one sample: check it, or solve it."""

import argparse
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from homogen.core.errors import HomogenError, HomogenWarning, collect_notes
from homogen.core.registry import current_registry
from homogen.driver.command import Command
from homogen.driver.driver import Driver
from homogen.driver.physics import Physics, compute
from homogen.driver.result import jsonable
from homogen.driver.study import Record
from homogen.io.image_file import read
from homogen.study.execute import fingerprint
from homogen.study.plan import Setup


@dataclass
class Attempt:
    """As much as is known of a sample."""

    about: Record = field(default_factory=dict)
    """The image's shape, spacing, unit and fractions."""
    sources: tuple[Path, ...] = ()
    notes: list[str] = field(default_factory=list)
    """The reader's. They are not saved, since another file may hold the same image."""
    key: str | None = None
    outcome: Record = field(default_factory=lambda: _unsolved("pending"))
    reused: bool = False

    def fail(self, error: BaseException) -> None:
        message = str(error) if isinstance(error, HomogenError) else repr(error)
        if isinstance(error, MemoryError):
            message = f"out of memory; crop the image. {error}".strip()
        self.outcome = _unsolved("failed", message)

    @property
    def record(self) -> Record:
        notes = list(dict.fromkeys(self.notes + self.outcome["notes"]))
        return self.about | self.outcome | {"notes": notes, "reused": self.reused}


def _unsolved(status: str, *notes: str) -> Record:
    return {"status": status, "converged": False, "notes": list(notes)}


@dataclass(frozen=True)
class Job:
    """A physics' command with its flags, for any image."""

    command: Command
    options: argparse.Namespace
    reading: dict[str, Any]
    method: Any
    threads: int | None

    def attempt(self, path: Path, solve: bool) -> Attempt:
        attempt = Attempt()
        try:
            # The record has the warnings as notes.
            with warnings.catch_warnings(action="ignore", category=HomogenWarning):
                with collect_notes() as attempt.notes:
                    physics = self._pose(path, attempt)
                attempt.key = self._key(physics)
                if solve:
                    attempt.outcome = self._solve(physics)
        except Exception as error:
            attempt.fail(error)
        return attempt

    def _pose(self, path: Path, attempt: Attempt) -> Physics:
        options = argparse.Namespace(**vars(self.options) | {"image": str(path)})
        image = read(path, **self.reading)
        attempt.sources = image.sources
        attempt.about = jsonable({k: getattr(image, k) for k in ("shape", "spacing", "unit")})
        attempt.about["fractions"] = jsonable(self.command.fractions(options, image))
        question = current_registry().get("physics", self.command.physics)
        physics: Physics = question(microstructure=image, **self.command.settings(options, image))
        return physics

    def _key(self, physics: Physics) -> str | None:
        tol = physics.default_tol if self.options.tol is None else self.options.tol
        driver = Driver(physics.kind, tol, self.method, self.options.solver, self.options.max_iter)
        method, solver = physics.check(driver)
        how = {"discretization": method, "solver": solver, "tol": tol}
        return fingerprint(Setup(physics=physics.kind, question=physics, **how))

    def _solve(self, physics: Physics) -> Record:
        with collect_notes() as notes:
            result = compute(
                physics,
                discretization=self.method,
                allow_partial=True,
                fields=self.command.needs_fields(self.options),
                threads=self.threads,
                **{name: getattr(self.options, name) for name in ("tol", "solver", "max_iter")},
            )
            record = physics.record(result)
        try:
            result.require_convergence()
        except HomogenError as error:
            notes.append(str(error))
        status = "converged" if result.converged else "not converged"
        return jsonable(record | {"status": status, "notes": notes})
