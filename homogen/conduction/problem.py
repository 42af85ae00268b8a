"""A boundary-value problem."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Self

import numpy as np
from pydantic import Field, PrivateAttr, field_validator, model_validator

from homogen.conduction.boundary import AnyCondition, BoundaryCondition, FaceData, Neumann, Periodic
from homogen.conduction.materials.composite import reacting
from homogen.conduction.materials.material import AnyMaterial
from homogen.conduction.patch import Patch
from homogen.conduction.patch_grid import PatchGrid
from homogen.conduction.survey import Lines, Survey, points_on, survey_faces, type_of
from homogen.core.arrays import AXES, Array, Points
from homogen.core.component import Model
from homogen.core.errors import unknown
from homogen.core.value import Function, Value, depends_on_temperature, differentiate, evaluate
from homogen.geometry.box import Box

FEATURES = {
    "dirichlet": "a Dirichlet face",
    "neumann": "a Neumann or insulated face",
    "robin": "a Robin face, or a flux that depends on T",
    "periodic": "a periodic axis",
    "source": "a source",
    "composite": "several phases",
    "insulator": "a phase with k = 0",
    "nonlinear": "a dependence on T",
    "anisotropic": "an anisotropic k",
    "off-diagonal": "a tensor with off-diagonal terms",
    "interface": "an interface resistance",
    "reaction": "a source linear in T, as a linear problem",
    "interface-reaction": "a reaction on an interface",
    "transient": "a dependence on time",
    "distributed": "several MPI ranks",
}
"""What a method for conduction may support, and each one's words in an error."""
SIDES = "-+"


class Problem(Model):
    """−∇·(k∇T) = source on a box, with a condition on each face.

    Examples:
        >>> import homogen as hg
        >>> plate = hg.Problem(
        ...     hg.Box((0, 2), (0, 1)),
        ...     hg.Isotropic(5.0),
        ...     source="sin(pi * y)",
        ...     boundary={"x-": hg.Dirichlet(0), "y": hg.Periodic()},
        ... )
        >>> sorted(plate.features())
        ['dirichlet', 'neumann', 'periodic', 'source']
    """

    domain: Box = Field(kw_only=False)
    """The box, in one to three dimensions."""
    material: AnyMaterial = Field(kw_only=False)
    """What fills it. A number or a function stands for `Isotropic`, a list for `Anisotropic`."""
    source: Value = 0.0
    """The heat given per volume: a number, a formula or a function of position and T."""
    boundary: dict[str, AnyCondition] = Field(default_factory=dict)
    """Conditions by face ("x-", "x+") or by axis ("x" for both). Other faces are insulated."""
    guess: Value | None = None
    """Where a nonlinear solve starts. By default, the mean of the faces' temperatures."""
    _survey: Survey | None = PrivateAttr(default=None)
    _rate: Function | None = PrivateAttr(default=None)
    _transient: bool = PrivateAttr(default=False)

    @field_validator("boundary", mode="before")
    @classmethod
    def _lower_case(cls, table: Any) -> Any:
        if not isinstance(table, Mapping):
            return table
        lowered = {str(name).lower(): condition for name, condition in table.items()}
        if len(lowered) < len(table):
            raise ValueError("a face is named twice")
        return lowered

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        axes = AXES[: self.ndim]
        names = [axis + side for axis in axes for side in ("", *SIDES)]
        for name, condition in self.boundary.items():
            if name not in names:
                raise ValueError(unknown(f"face of a {self.ndim}D box:", name, names))
            if len(name) == 2 and name[0] in self.boundary:
                raise ValueError(f"face {name} has two conditions, under {name!r} and {name[0]!r}")
            partners = [self.condition(axes.index(name[0]), side) for side in (0, 1)]
            if isinstance(condition, Periodic) and partners[0] != partners[1]:
                raise ValueError(f"a periodic condition ties both faces: give it for {name[0]!r}")
        self.__dict__["material"] = self.material.placed(self.domain)
        return self

    @property
    def ndim(self) -> int:
        """The number of axes."""
        return self.domain.ndim

    def condition(self, axis: int, side: int) -> BoundaryCondition:
        """The condition on a face.

        Args:
            axis: 0, 1 or 2.
            side: 0 for the lower face, 1 for the upper.

        Returns:
            The one given for the face or its axis, or else `Neumann(0)`.
        """
        name = AXES[axis]
        return self.boundary.get(name + SIDES[side]) or self.boundary.get(name) or Neumann()

    @property
    def periodic(self) -> tuple[bool, ...]:
        """Whether each axis is periodic."""
        return tuple(isinstance(self.condition(axis, 0), Periodic) for axis in range(self.ndim))

    @property
    def jumps(self) -> tuple[float, ...]:
        """The rise of T across each periodic axis; zero on the others."""
        conditions = (self.condition(axis, 0) for axis in range(self.ndim))
        return tuple(c.jump if isinstance(c, Periodic) else 0.0 for c in conditions)

    def ramp(self, points: Points, gradient: Sequence[float] | None = None) -> Array:
        """A linear T that is zero at the lower corner.

        Args:
            points: Where to evaluate it.
            gradient: Its slope per axis. By default the one that has the periodic jumps.

        Returns:
            An array that broadcasts against the points.
        """
        slopes = np.divide(self.jumps, self.domain.lengths) if gradient is None else gradient
        terms = zip(slopes, points, self.domain.lower, strict=True)
        return np.asarray(sum(slope * (x - lower) for slope, x, lower in terms if slope), float)

    def faces(self) -> Iterator[tuple[int, int]]:
        """Axis and side of every face that is not periodic."""
        for axis, periodic in enumerate(self.periodic):
            if not periodic:
                yield from ((axis, 0), (axis, 1))

    def face_data(
        self, axis: int, side: int, coordinates: Sequence[Array], temperature: Array | None = None
    ) -> FaceData:
        """A face's condition on a grid.

        Args:
            axis: 0, 1 or 2.
            side: 0 for the lower face, 1 for the upper.
            coordinates: The grid, one array per axis. The one for `axis` is ignored.
            temperature: T on the face, which a nonlinear condition needs.

        Returns:
            The data, in arrays of length 1 along `axis`. Where the edge of a `Patch` passes
            between points, h and g are means over the area that is nearest to each.
        """
        condition = self.condition(axis, side)
        if isinstance(condition, Patch):
            grid = PatchGrid(condition, self.domain, self.periodic, (axis, side), coordinates)
            return grid.sample(temperature, "insulator" in self.material.features(self.ndim))
        return condition.sample(self.face_points(axis, side, coordinates), temperature)

    def face_points(self, axis: int, side: int, coordinates: Sequence[Array]) -> Points:
        """A grid's points, projected on a face.

        Args:
            axis: 0, 1 or 2.
            side: 0 for the lower face, 1 for the upper.
            coordinates: The grid, one array per axis. The one for `axis` is ignored.

        Returns:
            Arrays that broadcast, with length 1 along `axis`.
        """
        return points_on(self.domain, (axis, side), coordinates)

    @property
    def has_source(self) -> bool:
        """Whether the source is anything but the number zero."""
        return callable(self.source) or self.source != 0

    def source_at(self, points: Points, temperature: Array | None = None) -> Array:
        """Evaluate the source.

        Args:
            points: Where to evaluate it.
            temperature: T at the points, if the source depends on it.

        Returns:
            An array that broadcasts against the points.
        """
        return evaluate(self.source, points, "the source", temperature)

    def reaction_at(self, points: Points, temperature: Array) -> Array | None:
        """Differentiate the source by T.

        Args:
            points: Where to evaluate it.
            temperature: T at the points.

        Returns:
            −∂source/∂T, or None if the source does not depend on T.
        """
        if not depends_on_temperature(self.source):
            return None
        datum = self._survey.datum if self._survey else 0.0
        return -differentiate(lambda t: self.source_at(points, t - datum), temperature + datum)

    def rate_at(self, points: Points) -> Array | None:
        """The rate of a linear reaction: the whole source is `source_at` − rate × T.

        Only a method that supports "reaction" is given a source split in this way.

        Args:
            points: Where to evaluate it.

        Returns:
            An array that broadcasts against the points, or None if there is no such reaction.
        """
        return None if self._rate is None else evaluate(self._rate, points, "the source")

    def guess_at(self, points: Points) -> Array:
        """The T that a nonlinear solve starts from.

        Args:
            points: Where to evaluate it.

        Returns:
            `guess`, or else the faces' mean temperature plus the periodic ramp.
        """
        if self.guess is not None:
            return evaluate(self.guess, points, "the guess")
        if (walls := reacting(self.material)) and set(self.face_types().values()) <= {"neumann"}:
            return walls[0].equilibrium + self.ramp(points)
        return survey_of(self).start + self.ramp(points)

    @property
    def nonlinear_load(self) -> bool:
        """Whether the source, or a face's condition, depends on T."""
        conditions = self.boundary.values()
        return depends_on_temperature(self.source) or any(c.nonlinear for c in conditions)

    @property
    def nonlinear(self) -> bool:
        """Whether k, the source or a condition depends on T."""
        return self.material.nonlinear or self.nonlinear_load

    def face_types(self) -> dict[tuple[int, int], str]:
        """For each face that is not periodic: "dirichlet", "neumann" or "robin"."""
        if self._survey:
            return dict(self._survey.types)
        return {key: type_of(self.condition(*key), self.domain, key) for key in self.faces()}

    @property
    def anchored(self) -> bool:
        """Whether anything sets the level of T. If not, the solution has mean zero."""
        if self._rate or self._transient or reacting(self.material):
            return True
        return self.nonlinear_load or any(kind != "neumann" for kind in self.face_types().values())

    def features(self) -> frozenset[str]:
        """What a discretization must support to take this problem, as keys of `FEATURES`."""
        periodic = any(self.periodic)
        own = {"source": self.has_source, "nonlinear": self.nonlinear, "periodic": periodic}
        own |= {"reaction": bool(self._rate), "transient": self._transient}
        found = {feature for feature, present in own.items() if present}
        return frozenset(found).union(self.material.features(self.ndim), self.face_types().values())


def survey_of(problem: Problem, grids: Sequence[Lines] = ()) -> Survey:
    """The survey that the problem carries, unless there are grids to make a new one on."""
    if problem._survey and not grids:
        return problem._survey
    faces = {face: problem.condition(*face) for face in problem.faces()}
    return survey_faces(problem.domain, faces, grids)


def surveyed(problem: Problem, survey: Survey) -> Problem:
    """A copy whose face types, anchoring and default guess are those of the survey."""
    problem = problem.model_copy()
    problem._survey = survey
    return problem
