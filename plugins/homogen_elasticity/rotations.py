"""Rotation matrices, whose columns are a material's own axes. Leading axes are a batch."""

import numpy as np

from homogen.plugin import Array


def _about(axis: int, angle: Array) -> Array:
    a, b = (axis + 1) % 3, (axis + 2) % 3
    matrix = np.zeros((*np.shape(angle), 3, 3))
    matrix[..., axis, axis] = 1
    matrix[..., a, a] = matrix[..., b, b] = np.cos(angle)
    matrix[..., b, a], matrix[..., a, b] = np.sin(angle), -np.sin(angle)
    return matrix


def from_euler(angles: Array) -> Array:
    """Bunge's angles turn the material about z, then its own x, then its own z."""
    return _about(2, angles[..., 0]) @ _about(0, angles[..., 1]) @ _about(2, angles[..., 2])


def from_direction(direction: Array) -> Array:
    """One that takes z to a direction of any length, which may lack its z component."""
    x, y = direction[..., 0], direction[..., 1]
    tilt = np.arctan2(np.hypot(x, y), direction[..., 2:].sum(axis=-1))
    return _about(2, np.arctan2(y, x)) @ _about(1, tilt)
