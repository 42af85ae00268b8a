"""The checks of homogen.testing pass every built-in kind, and catch faulty ones."""

from typing import ClassVar

import pytest

import homogen as hg
from homogen import testing
from homogen.plugin import Log, current_registry
from support import at_resolution, methods

REGISTRY = current_registry()
MATERIALS = {
    "isotropic": hg.Isotropic("1 + x*y"),
    "anisotropic": hg.Anisotropic([1, 2, 3]),
    "fibre": hg.Fibre(5, 1, [1, 2, 3]),
    "graded": hg.Graded({0: 1, 9: 3}, image=[[[1, 5]], [[7, 2]]]),
    "temperature-dependent": hg.TemperatureDependent("1 + T^2", "2*T"),
    "composite": hg.Composite(hg.Layers(), {0: 1, 1: hg.TemperatureDependent("T + x")}),
}


@pytest.mark.parametrize("kind", methods())
@pytest.mark.parametrize("ndim", [1, 2])
def test_discretizations(kind, ndim):
    testing.check_discretization(at_resolution(kind, 40), ndim)


@pytest.mark.parametrize(
    "kind", [e.kind for e in REGISTRY.entries("solvers") if e.cls.needs <= {"linear", "symmetric"}]
)
def test_solvers(kind):
    testing.check_solver(hg.solver(kind))


@pytest.mark.parametrize("kind", REGISTRY.kinds("materials"))
def test_materials(kind):
    testing.check_material(MATERIALS[kind])


@pytest.mark.parametrize(
    "condition",
    [hg.Dirichlet(3), hg.Neumann(2), hg.Robin(2, 5), hg.Neumann("T^4"), hg.Neumann(lambda T: T)],
)
def test_boundary_conditions(condition):
    testing.check_boundary_condition(condition)


class Boastful(type(hg.solver("cg"))):
    needs: ClassVar = frozenset({"linear"})

    def solve(self, operator, x, control):
        log = Log(self, control)
        log.record(0.0, x)
        return log.finish("converged", operator, x)


def test_faulty_kinds_are_caught():
    with pytest.raises(AssertionError, match="dk/dT"):
        testing.check_material(hg.TemperatureDependent("1 + T^2", "T"))
    with pytest.raises(AssertionError, match="the solution"):
        testing.check_solver(Boastful())
    with pytest.raises(AssertionError, match="T under"):
        testing.check_discretization(at_resolution("finite-volume", 4))
