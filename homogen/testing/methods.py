"""The checks of a method: known problems, for each feature that it claims."""

import contextlib
import itertools
import os
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.testing import assert_allclose

from homogen.conduction.boundary import BoundaryCondition, Dirichlet, Neumann, Periodic, Robin
from homogen.conduction.effective.homogenize import homogenize
from homogen.conduction.effective.loadings import LOADINGS
from homogen.conduction.materials.anisotropic import Anisotropic
from homogen.conduction.materials.composite import Composite
from homogen.conduction.materials.material import Isotropic, Material
from homogen.conduction.materials.nonlinear import TemperatureDependent
from homogen.conduction.problem import FEATURES, Problem
from homogen.conduction.solve import solve
from homogen.conduction.transient.evolve import evolve
from homogen.core.arrays import AXES, Array, mesh
from homogen.core.errors import InputError
from homogen.core.formula import Formula
from homogen.driver.discretization import Discretization
from homogen.geometry.box import Box
from homogen.geometry.image import Image
from homogen.geometry.shapes.bricks import Layers
from homogen.geometry.slab import SharedImage
from homogen.runtime.pair import on_two_ranks
from homogen.testing.assertions import check_model, close, require

_BOUNDS = ((0.0, 1.5), (-1.0, 0.0), (2.0, 2.8))
_CONDITIONS = frozenset({"dirichlet", "neumann", "robin", "periodic"})
_TENSOR = np.array([[3, 1, 0.5], [1, 2, -0.4], [0.5, -0.4, 1]])


def _known(
    method: Discretization, box: Box, ends: tuple[str, ...], feature: str
) -> tuple[Problem, Callable[..., Array], Callable[..., Array]]:
    """A problem with two kinds of condition on x, its T and its k.

    T is a wave if the method takes a source, and else carries a uniform flux.
    """
    length, wavy, nonlinear = box.lengths[0], "source" in method.supports, feature == "nonlinear"
    rate = 2 * np.pi / length
    # A k(T) means something only if a face sets the level of T.
    steep = nonlinear and bool({"dirichlet", "robin"} & set(ends))

    def law(temperature: Array) -> Array:
        return 1 + temperature if steep else np.full_like(temperature, 3.0)

    def potential(x: Array) -> Array:
        return 6 + 3 * (np.sin(rate * x + 1) if wavy else 2 * x / length - 1)

    def exact(x: Array, *_: Array) -> Array:
        return np.sqrt(1 + 2 * potential(x)) - 1 if steep else potential(x) / 3

    def condition(kind: str, side: int) -> BoundaryCondition:
        level = float(exact(np.array(side * length)))
        outflow = (1 - 2 * side) * (3 * rate * np.cos(1) if wavy else 6 / length)
        if kind == "robin":
            return Robin(4.0, level - outflow / 4)
        if kind == "periodic":
            return Periodic(0.0 if wavy else 2.0)
        return Dirichlet(level) if kind == "dirichlet" else Neumann(outflow)

    def heat(x: Array, *_: Array) -> Array:
        return rate**2 * (potential(x) - 6)

    sides = [Neumann(), Periodic(), Dirichlet(exact), Robin(4.0, exact)]
    side = next(c for c in sides["periodic" in ends :] + sides if c.kind in method.supports)
    source: Any = heat if wavy else 0.0
    if nonlinear and wavy:
        # The terms in T cancel at the solution. Without the cube, it would be a linear reaction.
        wave = f"sin({rate!r} * x + 1)"
        level = f"sqrt(13 + 6 * {wave}) - 1" if steep else f"2 + {wave}"
        source = f"{3 * rate**2!r} * {wave} + 20 * ({level} - T) + ({level})**3 - T**3"
    boundary = {"x-": condition(ends[0], 0), "x+": condition(ends[1], 1)}
    boundary |= dict.fromkeys(AXES[1 : box.ndim], side)
    material = TemperatureDependent(law) if steep else Isotropic(3.0)
    return Problem(box, material, source=source, boundary=boundary), exact, law


def _check_conditions(method: Discretization, box: Box, error: float, feature: str = "") -> None:
    kinds = [kind for kind in ("dirichlet", "neumann", "robin") if kind in method.supports]
    pairs = [(kind, kind) for kind in kinds] if feature else itertools.product(kinds, kinds)
    for ends in (*pairs, *[("periodic", "periodic")] * ("periodic" in method.supports)):
        problem, exact, law = _known(method, box, ends, feature)
        solution, level = solve(problem, method), 0 if problem.anchored else 2
        points = [np.linspace(*bounds, 9) for bounds in box.bounds]
        expected = np.broadcast_to(exact(*mesh(solution.coordinates)) - level, solution.field.shape)
        close(solution.temperature, expected, 3 * error, f"T under {ends}")
        close(solution.at(*points), exact(*points) - level, 3 * error, f"`at` under {ends}")
        flux = -law(solution.temperature)[..., None] * solution.gradient
        assert_allclose(solution.flux, flux, error if feature else 0, 1e-8, err_msg="q = −k∇T")


def _load_case(box: Box, material: Material, boundary: str, axis: int) -> Problem:
    loading = LOADINGS[boundary](Composite(Layers((1.0,), box=box), {0: material}), AXES[axis])
    return Problem(box, material, boundary=loading.faces(axis))


def _boundaries(method: Discretization, box: Box) -> list[str]:
    needs = {name: _load_case(box, Isotropic(1.0), name, 0).features() for name in LOADINGS}
    return [name for name, features in needs.items() if features <= method.supports]


def _check_layers(method: Discretization, box: Box, error: float, feature: str) -> None:
    """Two equal layers across x, with k = 1 or 0, and 3."""
    k, length = float(feature != "insulator"), box.lengths[0]
    resistance, layers = 0.5 * (feature == "interface"), Layers(box=box)
    interfaces = {(0, 1): resistance} if resistance else {}
    run = partial(homogenize, layers, discretization=method)
    for boundary in _boundaries(method, box):
        if feature == "composite":
            uniform = run({"other": 1e-9}, boundary=boundary).conductivity * 1e9
            close(uniform, np.eye(box.ndim), 1e-5, f"uniform k, {boundary}")
        if boundary == "neumann" and not k:
            continue
        found = run({0: k, 1: 3}, boundary=boundary, interfaces=interfaces)
        across = k / (2 / 3 + resistance * (1 + (boundary == "periodic")) / length)
        expected = np.diag([across, (k + 3) / 2, (k + 3) / 2][: box.ndim])
        # Uniform conditions suit the layers in only some columns.
        columns = {"dirichlet": slice(1, None), "neumann": slice(1)}.get(boundary, slice(None))
        what = f"a laminate, {boundary}"
        close(found.conductivity[:, columns], expected[:, columns], 2 * error, what)
        if not k:
            require(np.isfinite(found.solutions["x"].temperature).all(), "T must be finite")
    if not k and "source" in method.supports:
        problem = _known(method, box, (min(_CONDITIONS & method.supports),) * 2, "")[0]
        material = Composite(layers, {0: Isotropic(0.0), 1: Isotropic(3.0)})
        with contextlib.suppress(InputError):
            solve(problem.replace(material=material), method)
            require(False, "a source where k = 0 has no steady state, and must be refused")


def _check_tensor(method: Discretization, box: Box, error: float, feature: str) -> None:
    k = _TENSOR[: box.ndim, : box.ndim]
    k = k if feature == "off-diagonal" else np.diag(np.diag(k))
    # Insulated sides turn a flux that runs askew, and a method may refuse a given one.
    boundaries = _boundaries(method, box)
    for boundary in [b for b in boundaries if b not in ("through", "neumann")] or boundaries:
        for axis in range(box.ndim):
            solution = solve(_load_case(box, Anisotropic(k.tolist()), boundary, axis), method)
            flux, gradient = solution.mean(solution.flux), solution.mean(solution.gradient)
            close(flux, -k @ gradient, 2 * error, f"q = −k∇T, {boundary}")
            loaded = -flux if boundary == "neumann" else gradient
            close(loaded[axis], 1, error, f"the load, {boundary}")


def _check_ranks(method: Discretization, box: Box, error: float, feature: str) -> None:
    """On an image, which needs two axes to be shared, and where a fork can stand for a rank."""
    if not hasattr(os, "fork"):
        return
    labels = np.random.default_rng(0).integers(0, 2, (8, 6, 4)[: max(box.ndim, 2)])
    if option := method.resolution_option:
        method = method.replace(**{option: type(method).model_fields[option].default})
    image = Image(labels)
    boundary = _boundaries(method, image.domain)[0]
    run = partial(homogenize, materials={0: 1, 1: 3}, discretization=method, boundary=boundary)
    whole = run(image)
    part = on_two_ranks(lambda communicator: run(SharedImage.share(image, communicator)))
    close(part.conductivity, whole.conductivity, error, "K on two ranks")
    require(part.solutions["x"].field.slab, "each rank's field must have its `slab`")


def _wave(method: Discretization, box: Box) -> tuple[Problem, str, float]:
    """A problem with no load, a wave along x that fits its faces, and that wave's eigenvalue."""
    kind = min(method.supports & {"neumann", "periodic"}, default="dirichlet")
    face = {"neumann": Neumann(), "periodic": Periodic()}.get(kind, Dirichlet(0))
    rates = [2 * np.pi / length for length in box.lengths][: 3 if kind == "dirichlet" else 1]
    function = "sin" if kind == "dirichlet" else "cos"
    wave = " * ".join(f"{function}({rate!r} * {x})" for rate, x in zip(rates, AXES, strict=False))
    problem = Problem(box, Isotropic(3.0), boundary=dict.fromkeys(AXES[: box.ndim], face))
    return problem, wave, 3 * float(np.square(rates).sum())


def _check_reaction(method: Discretization, box: Box, error: float, feature: str) -> None:
    problem, wave, eigenvalue = _wave(method, box)
    solution = solve(problem.replace(source=f"{eigenvalue!r} * (2 * {wave} - T)"), method)
    expected = Formula(wave)(mesh(solution.coordinates))
    close(solution.temperature - expected, 0, error, "T with a reaction")


def _check_wall(method: Discretization, box: Box, error: float, feature: str) -> None:
    """Heat enters at x-, and the wall between two equal layers across x takes it all."""
    if "neumann" not in method.supports:
        return
    wall: Any = [{"between": (0, 1), "reaction": 4.0, "equilibrium": 1.0}]
    material = Composite(Layers(box=box), {0: Isotropic(2.0), 1: Isotropic(3.0)}, interfaces=wall)
    solution = solve(Problem(box, material, boundary={"x-": Neumann(-2.0)}), method)
    expected = 1.5 + np.maximum(box.lengths[0] / 2 - mesh(solution.coordinates)[0], 0)
    close(solution.temperature - expected, 0, error, "T beside a wall that reacts")


def _check_time(method: Discretization, box: Box, error: float, feature: str) -> None:
    problem, wave, eigenvalue = _wave(method, box)
    if "source" in method.supports:
        problem = problem.replace(source=f"{eigenvalue / 2!r} * {wave}")
    history = evolve(problem, 2 / eigenvalue, method, capacity=2, initial=wave, tol=error / 10)
    amplitude = (1 + np.exp(-1)) / 2 if problem.has_source else np.exp(-1)
    expected = amplitude * Formula(wave)(mesh(history[0].coordinates))
    close(history[0].temperature - expected, 0, error, "a wave that decays")
    excess = history.stored + sum(history.heat.values()) - history.generated
    close(excess / np.prod(box.lengths), 0, error / 100, "the balance of heat")


_CHECKS: dict[str, Callable[[Discretization, Box, float, str], None]] = {
    "nonlinear": _check_conditions,
    **dict.fromkeys(("composite", "insulator", "interface"), _check_layers),
    **dict.fromkeys(("anisotropic", "off-diagonal"), _check_tensor),
    "reaction": _check_reaction,
    "interface-reaction": _check_wall,
    "transient": _check_time,
    "distributed": _check_ranks,
}


def check_discretization(method: Discretization, ndim: int = 2, error: float = 1e-2) -> None:
    """Solve known problems with each feature that a method claims to support.

    Args:
        method: The method, with options that are fine enough to reach `error`.
        ndim: The number of axes of the problems.
        error: The relative error allowed.

    Raises:
        AssertionError: It names the feature that fails.
    """
    check_model(method)
    require(method.supports <= FEATURES.keys(), f"`supports` must come from {list(FEATURES)}")
    require(method.supports & _CONDITIONS, "it supports none of the known problems")
    box = Box(*_BOUNDS[:ndim])
    for feature, check in {"": _check_conditions, **_CHECKS}.items():
        if not feature or feature in method.supports:
            try:
                check(method, box, error, feature)
            except Exception as fault:
                claim = FEATURES.get(feature, "its conditions or source")
                raise AssertionError(f"it fails on {claim}: {fault}") from fault
