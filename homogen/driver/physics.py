"""The interface of a physics, and the call that computes one."""

import time
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar

from homogen.core.component import Component
from homogen.core.errors import InputError, collect_notes
from homogen.driver.checkpoint import Checkpoints
from homogen.driver.driver import Driver, OnLoad, Progress
from homogen.driver.loading import Loading
from homogen.driver.result import PhysicsResult
from homogen.driver.study import StudyExtension
from homogen.geometry.image import Image
from homogen.geometry.microstructure import AnyMicrostructure
from homogen.geometry.outside import NOT_UNDER_MPI
from homogen.geometry.slab import SharedImage, identity
from homogen.runtime.agreement import agree
from homogen.runtime.communicator import Communicator
from homogen.runtime.threads import use_threads


class Physics(Component):
    """A question about a sample. A subclass adds fields for its materials and its loads."""

    category: ClassVar[str] = "physics"
    default_tol: ClassVar[float] = 1e-6
    """The tolerance if the user gives none."""
    features: ClassVar[Mapping[str, str]] = {}
    """What its methods may or may not support, and each one's words in an error."""
    requests: ClassVar[frozenset[str]] = frozenset()
    """The fields that pick what to report. A checkpoint serves whatever their values."""
    takes_outside: ClassVar[bool] = False
    """Whether it refers its results to the sample of an image with an `outside`."""
    study: ClassVar[StudyExtension] = StudyExtension()
    """What it adds to studies, which work without it."""

    microstructure: AnyMicrostructure
    """The sample. A file or a generator is resolved before `loading` is called."""

    @classmethod
    def _shown_as(cls) -> str:
        return ""

    @abstractmethod
    def loading(self) -> Loading:
        """The loads to solve. It checks the input, and does no work."""

    def check(self, driver: Driver) -> tuple[Any, Any]:
        """Make every check that needs no work. Returns the method and the solver."""
        return driver.choose(self.loading())

    def solve(self, driver: Driver) -> Any:
        """The `PhysicsResult`. Override it to run more than one loading."""
        loading = self.loading()
        return loading.result(driver.run(loading))

    def record(self, result: Any) -> dict[str, Any]:
        """What a command prints and a study stores of a result."""
        return result.to_dict()


def compute(
    physics: Physics,
    *,
    tol: float | None = None,
    discretization: Any = None,
    solver: Any = None,
    max_iter: int | None = None,
    allow_partial: bool = False,
    fields: bool = True,
    threads: int | None = None,
    progress: Progress | None = None,
    comm: Any = None,
    checkpoint: str | PathLike[str] | None = None,
    checkpoint_every: float = 600.0,
    on_load: OnLoad | None = None,
) -> Any:
    """Answer a physics' question.

    Args:
        physics: The sample, its materials and its loads.
        tol: The relative error wanted of the solver. By default the physics' own.
        discretization: A method, its kind, or a table of options. By default the one of highest
            priority that can take the problem.
        solver: A solver or its kind. By default the method's own.
        max_iter: The most iterations for one load.
        allow_partial: Return a result that did not converge, in place of raising.
        fields: Keep the fields. Otherwise each is freed as soon as its load is solved.
        threads: How many to use. By default one per core.
        progress: Called with the load, the iteration and the estimated error.
        comm: An mpi4py communicator. Every rank makes the same call and solves one slab.
        checkpoint: A folder to save iterates in. A repeated call starts from them.
        checkpoint_every: The seconds between two saves.
        on_load: Called with each load that converged, and a function that gives the loading's
            answer with its fields. With `fields=False`, only one load's are then held at a time.

    Returns:
        The physics' `PhysicsResult`.

    Raises:
        InputError: The input is wrong, differs between ranks, or would not fit in memory.
        ConvergenceError: A load missed `tol`.
    """
    started, given = time.perf_counter(), physics.microstructure
    ranks = given.slab.communicator if isinstance(given, SharedImage) else Communicator.of(comm)
    tol = physics.default_tol if tol is None else tol
    driver = Driver(physics.kind, tol, discretization, solver, max_iter, fields, progress)
    driver = replace(driver, on_load=on_load)
    with (
        ranks.together(),
        use_threads(ranks.threads if threads is None else threads),
        collect_notes() as notes,
    ):
        geometry = _shared(given.resolve(), ranks)
        if getattr(geometry, "outside", None) is not None and not physics.takes_outside:
            raise InputError(f"{physics.kind} takes no outside; crop to a box within the sample")
        physics = physics.model_copy(update={"microstructure": geometry})
        if ranks.size > 1 or checkpoint is not None:
            method, solver = physics.check(driver)
            asked = physics.model_dump(mode="json", exclude={"microstructure"})
            agree(ranks, **asked | {"method": method, "solver": solver})
            options = (tol, fields, allow_partial)
            agree(ranks, options=options, checkpoint=[checkpoint, checkpoint_every])
        if checkpoint is not None:
            job = [identity(geometry), {k: asked[k] for k in asked if k not in physics.requests}]
            store = Checkpoints(Path(checkpoint), checkpoint_every, ranks, job)
            driver = replace(driver, checkpoints=store)
        result: PhysicsResult = physics.solve(driver)
        if driver.checkpoints and result.converged:
            driver.checkpoints.remove()
    result = replace(result, notes=tuple(notes), seconds=time.perf_counter() - started)
    result = replace(result, unit=getattr(geometry, "unit", None))
    if not allow_partial:
        result.require_convergence()
    return result


def _shared(geometry: Any, ranks: Communicator) -> Any:
    if ranks.size == 1:
        return geometry
    if not isinstance(geometry, Image | SharedImage):
        raise InputError("spacing and comm belong to an image; `rasterize` makes one of a shape")
    if getattr(geometry, "outside", None) is not None:
        raise InputError(NOT_UNDER_MPI)
    agree(ranks, image=[geometry.kind, identity(geometry)])
    return SharedImage.share(geometry, ranks) if isinstance(geometry, Image) else geometry
