"""What a section of a report writes on."""

import json
import traceback
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from homogen.core.arrays import AXES, Array
from homogen.core.errors import HomogenError, HomogenWarning, collect_notes
from homogen.core.tables import Table, known_to
from homogen.driver.bottleneck import Bottleneck, find_bottleneck
from homogen.driver.driver import Progress
from homogen.driver.physics import Physics, compute
from homogen.driver.result import jsonable
from homogen.geometry.image import Image
from homogen.runtime.memory import require_memory

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Measure = Callable[[Image, str, Callable[[Physics], Any]], float | None]
"""Gives a value from a sub-volume, an axis, and a function that solves a physics."""

_FIELD_BYTES = 64
_SYMBOLS = {"um": "µm", "angstrom": "Å"}


@dataclass(frozen=True)
class Headline:
    name: str
    values: dict[str, float | None]
    """By axis; or one value, under ""."""
    unit: str
    remark: str
    tol: float
    measure: Measure | None


@dataclass(frozen=True)
class Failure:
    part: str
    error: BaseException

    @property
    def reason(self) -> str:
        error = self.error
        if isinstance(error, KeyboardInterrupt):
            return "the run was interrupted"
        if isinstance(error, MemoryError):
            return "out of memory; crop the image"
        return str(error) if isinstance(error, HomogenError) else f"{type(error).__name__}: {error}"


@dataclass(eq=False)
class Content:
    """What has been written on a sheet. It holds no field."""

    title: str
    record: dict[str, Any] = field(default_factory=dict)
    headlines: list[Headline] = field(default_factory=list)
    blocks: list[Any] = field(default_factory=list)
    bottlenecks: list[Bottleneck] = field(default_factory=list)
    methods: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warned: set[str] = field(default_factory=set)
    """Those of the notes that are warnings."""

    @property
    def failures(self) -> list[Failure]:
        return [block for block in self.blocks if isinstance(block, Failure)]

    @contextmanager
    def attempt(self, part: str) -> Iterator[None]:
        """Keep a block's notes and warnings, and its exception. Only Ctrl-C passes on."""
        with warnings.catch_warnings(record=True) as caught, collect_notes() as notes:
            warnings.simplefilter("always", UserWarning)
            warnings.simplefilter("always", RuntimeWarning)
            try:
                yield
            except (Exception, SystemExit, KeyboardInterrupt) as error:
                # A Ctrl-C that an inner block has told is told again if it cost the numbers too.
                if not (self.headlines and any(error is f.error for f in self.failures)):
                    self.blocks.append(Failure(part, error))
                if isinstance(error, KeyboardInterrupt):
                    raise
                # The frames of a failed solve hold its arrays.
                traceback.clear_frames(error.__traceback__)
            finally:
                kinds = (HomogenWarning, UserWarning, RuntimeWarning)
                warned = [str(one.message) for one in caught if issubclass(one.category, kinds)]
                self.warned.update(warned)
                self.notes[:] = dict.fromkeys([*self.notes, *notes, *warned])


class Sheet:
    """The sample of a report, and the place where one `Section` writes. All text is plain text.

    Attributes:
        image: The sample.
        pore: The labels of its pores.
        axes: The axes that the user asked for, or None for all that can be loaded.
        record: The section's JSON. `solve` fills it, and the section may add keys.
    """

    def __init__(
        self,
        image: Image,
        pore: tuple[int, ...],
        axes: tuple[str, ...] | None,
        content: Content,
        options: Mapping[str, Any],
        progress: Progress | None = None,
    ) -> None:
        self.image, self.pore, self.axes, self.record = image, pore, axes, content.record
        self._content, self._options, self._progress = content, options, progress

    @property
    def unit(self) -> str:
        """The length unit as people read it: "µm"; or "voxel" or "unit" if it is not known."""
        if unit := self.image.unit:
            return _SYMBOLS.get(unit, unit)
        return "voxel" if set(self.image.spacing) == {1.0} else "unit"  # type: ignore[arg-type]

    def solve(self, physics: Physics, key: str | None = None, **options: Any) -> Any:
        """Solve with the user's tolerance and progress line, and record the result.

        Args:
            physics: The question.
            key: Where in `record` the result's JSON goes. By default its keys go at the top.
            **options: Those of `compute`. By default no field is kept.

        Returns:
            The physics' result.

        Raises:
            ConvergenceError: A load missed its tolerance. The record is kept all the same.
        """
        name = self._content.title.lower() + (f" ({key})" if key else "")

        def progress(load: str, iteration: int, error: float) -> None:
            if self._progress:
                self._progress(f"{load}, {name}", iteration, error)

        options = {"fields": False, "progress": progress, **self._options, **options}
        result = compute(physics, allow_partial=True, **options)
        record = json.loads(json.dumps(jsonable(physics.record(result))))
        self.record.update({key: record} if key else record)
        result.require_convergence()
        return result

    def attempt(self, part: str) -> Any:
        """A `with` block that may fail alone. The page then names the `part`, and the reason."""
        return self._content.attempt(part)

    def headline(
        self,
        name: str,
        values: Mapping[str, float | None] | float,
        unit: str = "",
        remark: str = "",
        measure: Measure | None = None,
    ) -> None:
        """Put a quantity at the top of the page.

        Args:
            name: Such as "Permeability".
            values: One number, or one per axis. None stands for a blocked axis.
            unit: That of the values.
            remark: A few words to go under them.
            measure: With it, the report shows how the quantity settles over sub-volumes. It gets a
                sub-volume, an axis and a function that solves a physics, and gives the value.
        """
        given = values if isinstance(values, Mapping) else {"": values}
        numbers = jsonable({str(a): v if v is None else float(v) for a, v in given.items()})
        tol = known_to(self.record)
        self._content.headlines.append(Headline(name, numbers, unit, remark, tol, measure))

    def add(self, *blocks: "str | Table | Figure") -> None:
        """Add paragraphs, tables and matplotlib figures, in the order of `blocks`."""
        self._content.blocks.extend(blocks)

    def field(self, name: str, axis: str, values: Callable[[], Array]) -> None:
        """Picture a field's bottlenecks. The field itself is not kept.

        Args:
            name: That of its magnitude, such as "speed".
            axis: The one that the load runs along.
            values: Gives a scalar or a vector per voxel. If it fails, only this picture is lost.
        """
        with self.attempt(f"The picture of the {name} along {axis}"):
            shape = self.image.shape
            require_memory("picturing a field", shape, _FIELD_BYTES)
            if found := find_bottleneck(name, AXES.index(axis), values(), len(shape)):
                self._content.bottlenecks.append(found)

    def methods(self, text: str) -> None:
        """Add `text` to the paragraph of methods. Call it after the solve that it describes."""
        self._content.methods.append(str(text))

    @staticmethod
    def how(result: Any) -> str:
        """The method, the solver and the tolerance of a `result`, as words to follow "with"."""
        return (
            f"the {result.discretization.kind} method and the {result.solver.kind.upper()} solver, "
            f"to a relative tolerance of {result.tol:g}"
        )
