"""A plain twin of the staggered Stokes solver: one assembled matrix and a direct solve.

It knows only periodic cells. The other boundaries are the periodic cells that mirrors make.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

BOUNDARIES = ["through", "through-periodic", "periodic"]


def mirrored(pore, boundary, axis):
    """The periodic cell that stands for a boundary, with the flow along `axis`."""
    axes = {"through": range(pore.ndim), "through-periodic": [axis], "periodic": []}[boundary]
    for along in axes:
        pore = np.concatenate([pore, np.flip(pore, along)], along)
    return pore


def assemble(pore, spacing):
    """The viscous matrix, the pressure's gradient, and which faces are open.

    Face `[a, i, j, k]` lies between voxel `[i, j, k]` and the next along axis a. The first voxel
    of each cluster has no pressure of its own, which pins that cluster.
    """
    axes, voxel = range(pore.ndim), np.arange(pore.size).reshape(pore.shape)
    one = sparse.eye_array(pore.size, format="csr")
    ahead = [one[np.roll(voxel, -1, a).ravel()] for a in axes]
    laplacian = sum((2 * one - ahead[a] - ahead[a].T) / spacing[a] ** 2 for a in axes)
    is_open = np.array([pore & np.roll(pore, -1, a) for a in axes])
    viscous, gradient = [], []
    for a in axes:
        # A neighbour inside the solid puts the wall half a voxel away, and not a whole one.
        buried = ~pore & ~np.roll(pore, -1, a)
        walls = np.zeros(pore.shape)
        for b in set(axes) - {a}:
            for side in (-1, 1):
                walls += np.roll(buried, side, b) / spacing[b] ** 2
        faces = np.flatnonzero(is_open[a])
        viscous.append((laplacian + sparse.diags_array(walls.ravel())).tocsr()[faces][:, faces])
        gradient.append((ahead[a] - one)[faces] / spacing[a])
    gradient = sparse.vstack(gradient, format="csc")
    gradient.eliminate_zeros()
    cluster = connected_components(gradient.T @ gradient, directed=False)[1]
    free = np.delete(voxel.ravel(), np.unique(cluster, return_index=True)[1])
    return sparse.block_diag(viscous, format="csr"), gradient[:, free], is_open


def periodic_velocities(pore, spacing, axes):
    """For a unit force along each of `axes`, the velocities on the faces `[a, i, j, k]`."""
    unit = min(spacing)
    viscous, gradient, is_open = assemble(pore, np.divide(spacing, unit))
    velocities = np.zeros((len(axes), *is_open.shape))
    if is_open.any():
        matrix = sparse.block_array([[viscous, gradient], [gradient.T, None]], format="csc")
        factors, component = splu(matrix), np.nonzero(is_open)[0]
        for velocity, axis in zip(velocities, axes, strict=True):
            force = np.concatenate([component == axis, np.zeros(gradient.shape[1])])
            x = factors.solve(force)
            x += factors.solve(force - matrix @ x)
            velocity[is_open] = x[: len(component)] * unit**2
    return velocities


def solve(pore, boundary, axis, spacing=1.0):
    """A column of the permeability, and the velocity on each voxel's upper faces `[a, i, j, k]`.

    The viscosity is 1, and the pressure falls by 1 per length along `axis`.
    """
    pore = np.asarray(pore, bool)
    cell = mirrored(pore, boundary, axis)
    (velocity,) = periodic_velocities(cell, np.broadcast_to(spacing, pore.ndim), [axis])
    return velocity.reshape(pore.ndim, -1).mean(axis=1), velocity[:, *map(slice, pore.shape)]


def permeability(pore, boundary, spacing=1.0):
    """The whole tensor."""
    pore = np.asarray(pore, bool)
    axes = range(pore.ndim)
    if boundary == "through-periodic":
        return np.transpose([solve(pore, boundary, axis, spacing)[0] for axis in axes])
    cell = mirrored(pore, boundary, None)
    velocities = periodic_velocities(cell, np.broadcast_to(spacing, pore.ndim), axes)
    return velocities.reshape(pore.ndim, pore.ndim, -1).mean(axis=2).T
