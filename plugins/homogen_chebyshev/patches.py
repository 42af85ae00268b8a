"""Faces whose condition changes abruptly. No degree resolves them, so none is searched for."""

from collections.abc import Sequence

import numpy as np

from homogen import Dirichlet, Neumann, Patch, Problem, Robin
from homogen.plugin import AXES, Array, note

Face = tuple[int, int]

_DEGREE, _DEGREE_IN_TIME = {2: 128, 3: 48}, {2: 64, 3: 32}


def patched_faces(problem: Problem, nodes: Sequence[Array]) -> tuple[Face, ...]:
    """Those with a `Patch`, or with a plugin's condition that fixes T on a part."""
    found = []
    for key in problem.faces():
        face = problem.condition(*key)
        if isinstance(face, Patch):
            found.append(key)
        elif type(face) not in (Dirichlet, Neumann, Robin) and problem.face_types()[key] == "robin":
            points = problem.face_points(*key, nodes)
            guess = np.broadcast_arrays(problem.guess_at(points), *points)[0]
            if face.sample(points, guess).fixed.any():
                found.append(key)
    return tuple(found)


def patch_degrees(ndim: int, features: frozenset[str]) -> tuple[int, ...]:
    return ((_DEGREE_IN_TIME if "transient" in features else _DEGREE)[ndim],) * ndim


def note_patches(faces: Sequence[Face], degrees: Sequence[int]) -> None:
    names = ", ".join(AXES[axis] + "-+"[side] for axis, side in faces)
    note(
        f"T is not smooth at the edge of a patch ({names}), so chebyshev converges slowly: as a "
        f"power of the degree, not exponentially. This is degree {max(degrees)}, and tol does not "
        "bound its error; compare another degree"
    )
