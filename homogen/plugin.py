"""The names that plugins build on, beside those of `homogen` itself."""

import importlib
from typing import TYPE_CHECKING, Any

from homogen.arrays import Array, Points, along, contract, end, mesh, spread
from homogen.errors import note
from homogen.hookspecs import hookimpl
from homogen.io.reader import Reader, ReadOptions, Stored
from homogen.io.writer import GridData, Writer
from homogen.method.discretization import Discretization, Job, Space
from homogen.method.field import Field, Parts
from homogen.method.support import FEATURES
from homogen.method.system import Portion, Response, System
from homogen.model.boundary import BoundaryCondition, FaceData, Faces
from homogen.model.component import AnyKind
from homogen.model.law import step_reaction
from homogen.model.material import Material
from homogen.model.microstructure import Microstructure
from homogen.model.numbers import Count, Counts, Finite, NonNegative, Positive, per_axis
from homogen.model.slab import Slab
from homogen.model.value import Value, evaluate
from homogen.model.voxelize import VoxelConductivity, choose_cells, image_on, voxelize
from homogen.nodal.bases import cubic, trigonometric
from homogen.registry import Registry, current_registry
from homogen.runtime.memory import require_memory
from homogen.runtime.team import ALONE, Team
from homogen.runtime.threads import copy_planes, in_parallel
from homogen.solvers.base import Control, Log, Outcome, Solver
from homogen.solvers.operator import Operator
from homogen.solvers.preconditioner import Inverse, Preconditioner
from homogen.solvers.refinement import Refinable
from homogen.solvers.residual_error import residual_error
from homogen.transforms.modes import Modes
from homogen.transforms.spec import Plan, TransformBackend, TransformSpec
from homogen.transforms.transform import Transform

if TYPE_CHECKING:
    from homogen.effective.clusters import Clusters
    from homogen.effective.percolation import Percolation, percolate
    from homogen.nodal.field import NodalField, interpolate
    from homogen.nodal.medium import Medium
    from homogen.nodal.sampler import Sampler
    from homogen.nodal.system import Coefficients, NodalSystem
    from homogen.runtime.kernel import inline, kernel
    from homogen.solvers.threaded import ThreadedOperator, threaded_dot

# These import numba, which listing the plugins must not.
_COMPILED = {
    "Clusters": "homogen.effective.clusters",
    "Percolation": "homogen.effective.percolation",
    "percolate": "homogen.effective.percolation",
    "NodalField": "homogen.nodal.field",
    "interpolate": "homogen.nodal.field",
    "Medium": "homogen.nodal.medium",
    "Sampler": "homogen.nodal.sampler",
    "Coefficients": "homogen.nodal.system",
    "NodalSystem": "homogen.nodal.system",
    "inline": "homogen.runtime.kernel",
    "kernel": "homogen.runtime.kernel",
    "ThreadedOperator": "homogen.solvers.threaded",
    "threaded_dot": "homogen.solvers.threaded",
}

__all__ = [
    "ALONE",
    "FEATURES",
    "AnyKind",
    "Array",
    "BoundaryCondition",
    "Clusters",
    "Coefficients",
    "Control",
    "Count",
    "Counts",
    "Discretization",
    "FaceData",
    "Faces",
    "Field",
    "Finite",
    "GridData",
    "Inverse",
    "Job",
    "Log",
    "Material",
    "Medium",
    "Microstructure",
    "Modes",
    "NodalField",
    "NodalSystem",
    "NonNegative",
    "Operator",
    "Outcome",
    "Parts",
    "Percolation",
    "Plan",
    "Points",
    "Portion",
    "Positive",
    "Preconditioner",
    "ReadOptions",
    "Reader",
    "Refinable",
    "Registry",
    "Response",
    "Sampler",
    "Slab",
    "Solver",
    "Space",
    "Stored",
    "System",
    "Team",
    "ThreadedOperator",
    "Transform",
    "TransformBackend",
    "TransformSpec",
    "Value",
    "VoxelConductivity",
    "Writer",
    "along",
    "choose_cells",
    "contract",
    "copy_planes",
    "cubic",
    "current_registry",
    "end",
    "evaluate",
    "hookimpl",
    "image_on",
    "in_parallel",
    "inline",
    "interpolate",
    "kernel",
    "mesh",
    "note",
    "per_axis",
    "percolate",
    "require_memory",
    "residual_error",
    "spread",
    "step_reaction",
    "threaded_dot",
    "trigonometric",
    "voxelize",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _COMPILED:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(_COMPILED[name]), name)
