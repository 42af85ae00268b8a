"""What every method needs for a problem that depends on T."""

from typing import Any

import numpy as np

from homogen.conduction.boundary import Faces
from homogen.conduction.patch import Patch, picked, with_parts
from homogen.conduction.problem import Problem
from homogen.conduction.survey import Lines, linear_part
from homogen.core.arrays import Array, Points, mesh, shape_of
from homogen.core.errors import InputError


def check_declared(problem: Problem) -> None:
    """Refuse a plugin's kind that uses T but says it is linear: its law would be frozen."""
    probes = problem.domain.centres([2] * problem.ndim)
    laws: list[tuple[Any, Any, Points]] = [(problem.material, problem.material.at, mesh(probes))]
    for key in problem.faces():
        condition = problem.condition(*key)
        laws.append((condition, condition.coefficients, problem.face_points(*key, probes)))
    for part, law, points in laws:
        if part.nonlinear:
            continue
        cold, warm = (law(points, np.full(shape_of(points), T)) for T in (1.0, 2.0))
        pairs = zip(cold, warm, strict=True) if isinstance(cold, tuple) else [(cold, warm)]
        if not all(np.array_equal(*pair, equal_nan=True) for pair in pairs):
            raise InputError(f"{part.kind} depends on T, so its class must set `nonlinear` true")


def check_law(problem: Problem, lines: Lines, temperature: Array | None = None) -> None:
    """Refuse a k that is not positive on a Dirichlet face, or within a solution's range.

    A grid sees k(T) only at its own points, and could step over such a range.
    """
    material = problem.material
    if not material.nonlinear:
        return
    reached = [] if temperature is None else [temperature.min(), temperature.max()]
    for key, kind in problem.face_types().items():
        if kind == "dirichlet":
            given = problem.face_data(*key, lines).g
            material.sample(problem.face_points(*key, lines), given)
            reached += [given.min(), given.max()]
        elif isinstance(patch := problem.condition(*key), Patch):
            points = problem.face_points(*key, lines)
            face = with_parts(patch, linear_part).sample(points)
            if (given := face.g[face.fixed]).size:
                material.sample(picked(points, face.fixed), given)
                reached += [given.min(), given.max()]
    if material.uniform and reached:
        between = np.linspace(min(reached), max(reached), 4097)
        material.sample(tuple(np.full(between.shape, x) for x in problem.domain.lower), between)


def step_reaction(
    problem: Problem, faces: Faces, points: Points, temperature: Array, k: float, tangent: bool
) -> tuple[Array | None, float]:
    """The source's part in one linear step of a nonlinear solve.

    Args:
        problem: The nonlinear problem.
        faces: Its conditions, linearized at `temperature`.
        points: The grid.
        temperature: The current T at the points.
        k: A typical conductivity, which scales the least reaction that a step needs.
        tangent: Whether the step is Newton's. Otherwise a negative reaction is dropped.

    Returns:
        −∂source/∂T, or None if there is none; and a uniform reaction for the preconditioner.
    """
    reaction = problem.reaction_at(points, temperature)
    if reaction is not None and not tangent:
        reaction = np.maximum(reaction, 0.0)
    mean = 0.0 if reaction is None else float(np.mean(reaction))
    if any(face.fixed.any() or face.h.any() for face in faces.values()) or not problem.anchored:
        return reaction, max(mean, 0.0)
    # Only a nonlinear term sets the level of T. Where its slope vanishes, the step needs one.
    least = 1e-6 * k / max(problem.domain.lengths) ** 2
    return (reaction, abs(mean)) if abs(mean) >= least else (np.asarray(least), least)
