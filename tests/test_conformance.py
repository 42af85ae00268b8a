"""The checks of homogen.testing pass every built-in kind, and catch faulty ones."""

from dataclasses import replace
from typing import ClassVar

import numpy as np
import pytest

import homogen as hg
from homogen import testing
from homogen.plugin import FEATURES, Log, Space, current_registry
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
    "kind",
    [
        e.kind
        for e in REGISTRY.entries("solvers")
        if e.cls.needs <= {"linear", "symmetric", "self-adjoint"}
    ],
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


def pretending(kind, feature):
    """A built-in method that claims a feature, but solves the problem without it."""
    honest = at_resolution(kind, 40)

    def without(material):
        if feature in ("anisotropic", "off-diagonal") and material.tensorial:
            k = np.diag(material.constant(2))
            return hg.Anisotropic(k if feature == "off-diagonal" else [k[0], k[0]])
        if feature == "nonlinear" and material.nonlinear:
            return hg.TemperatureDependent(3.0)
        if feature not in material.features(2):
            return material
        changes = {
            "composite": {"materials": {"other": material.material_of(0)}},
            "insulator": {"materials": {0: 1.0, 1: 3.0}},
            "interface": {"interfaces": ()},
            "interface-reaction": {"interfaces": [{"between": (0, 1), "reaction": 1.0}]},
        }
        return material.replace(**changes[feature])

    class Forgetful(Space):
        def __init__(self, job):
            self.inner = honest.prepare(replace(job, material=without(job.material)))
            self.shape, self.takes_reactions = self.inner.shape, self.inner.takes_reactions

        def system(self, problem, gradient=None):
            faces = {
                name: hg.Dirichlet(9.0) if face.kind == feature else face
                for name, face in problem.boundary.items()
            }
            source = 0.0 if feature == "source" else problem.source
            changes = {"material": without(problem.material), "boundary": faces, "source": source}
            problem = problem.model_copy(update=changes)
            if feature == "reaction" and problem._rate:
                problem._rate = lambda *points: 1e-3
            return self.inner.system(problem, gradient)

    class Pretender(type(honest)):
        supports: ClassVar = honest.supports - {"transient"} | {feature}

        def prepare(self, job):
            return Forgetful(job)

    return Pretender(**honest.model_dump())


@pytest.mark.parametrize("feature", FEATURES)
def test_a_false_claim_is_caught(feature):
    kind = {"distributed": "sine-cosine"}.get(feature, "finite-volume")
    conditions = ("dirichlet", "neumann", "robin", "periodic", "source")
    named = "its conditions" if feature in conditions else FEATURES[feature]
    with pytest.raises(AssertionError, match=f"it fails on {named}"):
        testing.check_discretization(pretending(kind, feature))


def test_a_pretender_passes_while_it_forgets_nothing():
    method = pretending("finite-volume", "no feature")
    type(method).supports -= {"no feature", "distributed"}
    testing.check_discretization(method)


def test_faulty_kinds_are_caught():
    with pytest.raises(AssertionError, match="dk/dT"):
        testing.check_material(hg.TemperatureDependent("1 + T^2", "T"))
    with pytest.raises(AssertionError, match="the solution"):
        testing.check_solver(Boastful())
    with pytest.raises(AssertionError, match="T under"):
        testing.check_discretization(at_resolution("finite-volume", 4))
