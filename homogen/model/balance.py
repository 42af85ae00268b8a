"""A problem with no temperature level has a solution only if heat in equals heat out."""

import math

import numpy as np

from homogen.arrays import Array, mesh
from homogen.errors import InputError
from homogen.model.problem import Problem

# Gauss rules of unlike orders: their spread measures the error of integrating rough data.
_ORDERS = {1: (401, 512, 650), 2: (101, 128, 162), 3: (41, 52, 66)}


def _integral(values: Array, weights: list[Array]) -> tuple[float, float]:
    terms = values * math.prod(mesh(weights))
    return float(terms.sum()), float(np.abs(terms).sum())


def _budget(problem: Problem, order: int) -> tuple[float, float, float] | None:
    """Source, outflow and their gross size; None if a face sets the temperature level."""
    nodes, unit_weights = np.polynomial.legendre.leggauss(order)
    box = problem.domain
    coordinates = [a + (nodes + 1) * (b - a) / 2 for a, b in box.bounds]
    weights = [unit_weights * length / 2 for length in box.lengths]
    outflow = gross = 0.0
    for axis, side in problem.faces():
        face = problem.face_data(axis, side, coordinates)
        if face.fixed.any() or face.h.any():
            return None
        net, size = _integral(-face.g, [*weights[:axis], np.ones(1), *weights[axis + 1 :]])
        outflow, gross = outflow + net, gross + size
    source, size = _integral(problem.source_at(mesh(coordinates)), weights)
    return source, outflow, gross + size


def check_balance(problem: Problem) -> None:
    """Refuse data that do not balance. Discretizations then remove their own quadrature error."""
    if problem.nonlinear_load:
        return
    excesses = []
    for order in _ORDERS[problem.ndim]:
        if (budget := _budget(problem, order)) is None:
            return
        source, outflow, gross = budget
        excesses.append(source - outflow)
    if min(np.abs(excesses)) > 1e-9 * gross + 5 * np.ptp(excesses):
        raise InputError(
            f"no face fixes the temperature, so the data must balance, but the source gives "
            f"{source:.6g} and the outward flux takes {outflow + 0.0:.6g}; "
            "correct them, or make a face Dirichlet or Robin"
        )
