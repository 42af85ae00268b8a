"""Fast solvers on voxel grids."""

from homogen.plugin import hookimpl
from homogen_voxel.options import AggregationMultigrid, FiniteElement, FiniteVolume, GreenOperator


@hookimpl
def homogen_discretizations() -> list[type]:
    return [FiniteVolume, FiniteElement]


@hookimpl
def homogen_preconditioners() -> list[type]:
    return [GreenOperator, AggregationMultigrid]
