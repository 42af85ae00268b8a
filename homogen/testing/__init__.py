"""Conformance checks for plugin authors. The built-in kinds pass them all.

Each takes one configured object, and raises `AssertionError` with the property that fails.
"""

from homogen.testing.kinds import check_boundary_condition, check_material, check_solver
from homogen.testing.methods import check_discretization

__all__ = ["check_boundary_condition", "check_discretization", "check_material", "check_solver"]
