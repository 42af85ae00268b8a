"""A field at points that are the same for every method, for profiles and pictures."""

from typing import Any

import numpy as np

from homogen.conduction.solution import Solution
from homogen.core.arrays import AXES

_ALONG_A_LINE, _ACROSS_A_PLANE = 201, 64


def sample(solution: Solution, axis: str) -> dict[str, Any]:
    """T on the centre line along an axis, and on a mid-plane that holds that line."""
    box, number = solution.field.problem.domain, AXES.index(axis)
    point: list[Any] = [np.mean(bounds) for bounds in box.bounds]
    position = point[number] = np.linspace(*box.bounds[number], _ALONG_A_LINE)
    samples = {"axes": axis, "position": position, "line": solution.at(*point)}
    if box.ndim > 1:
        other = 1 if number == 0 else 0
        centres = box.centres([_ACROSS_A_PLANE] * box.ndim)
        point[number], point[other] = centres[number][:, None], centres[other]
        samples |= {
            "axes": axis + AXES[other],
            "extent": (*box.bounds[number], *box.bounds[other]),
            "plane": solution.at(*point),
        }
    return samples


def distance(samples: dict[str, Any], expected: dict[str, Any]) -> float:
    """The greatest difference in T between two runs' samples."""
    name = "plane" if "plane" in expected else "line"
    return float(np.abs(np.array(samples[name], float) - expected[name]).max())
