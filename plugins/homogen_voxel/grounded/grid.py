"""What all stages on one grid share."""

from functools import cached_property

import numpy as np

from homogen import Problem, UnsupportedError
from homogen.plugin import Array, Clusters, Percolation, mesh, require_memory
from homogen_voxel.cuts.space import CutSpace
from homogen_voxel.deferred import DeferredSpace
from homogen_voxel.grounded.body import NOWHERE, Body, insulated
from homogen_voxel.grounded.elements import ElementBody
from homogen_voxel.grounded.filling import Filling
from homogen_voxel.grounded.grounds import Follower, Grounds
from homogen_voxel.grounded.groups import Groups
from homogen_voxel.grounded.holds import Holds
from homogen_voxel.grounded.terms import Terms, heats_by_law, terms_of
from homogen_voxel.grounded.volumes import CutBody, VolumeBody
from homogen_voxel.grounded.walls import walls_of
from homogen_voxel.space import VoxelSpace

_BYTES_A_VOXEL = {"steady": 130, "transient": 340}


class Grid:
    def __init__(self, deferred: DeferredSpace, problem: Problem) -> None:
        self._deferred, job, shape = deferred, deferred.job, deferred.shape
        need = _BYTES_A_VOXEL["transient" if "transient" in job.features else "steady"]
        require_memory(deferred.options.kind, shape, need)
        self.nonlinear, self.heats_by_law = problem.nonlinear, heats_by_law(problem)
        guess = problem.guess_at(mesh(job.domain.centres(shape))) if self.nonlinear else None
        space = deferred.linear_at(guess)
        if space.slab.axis is not None:
            raise UnsupportedError("neither time nor a reaction can be shared among MPI ranks")
        if self.heats_by_law and space.insulators:
            raise UnsupportedError("a source that is not linear in T cannot go with k = 0")
        self._closed, self._paths = insulated(problem), _all_driven(space, problem)
        self._walls = walls_of(problem, space)
        self.body = self._body(space)
        self.filling = Filling(self.body)
        self.size = self.body.layout.size
        """That of a vector of T, which may go on after the layout's points."""
        self._terms: Terms | None = None
        self._grounds: Grounds | None = None
        self._holds: Holds | None = None
        self._follower: Follower | None = None

    def _body(self, space: VoxelSpace) -> Body:
        volumes = CutBody if isinstance(space, CutSpace) else VolumeBody
        kind = ElementBody if space.on_nodes else volumes
        return kind(space, self._closed, self._paths, self._walls)

    def body_at(self, temperature: Array) -> Body:
        """With the k of these temperatures in the cells."""
        if not self._deferred.job.material.nonlinear:
            return self.body
        return self._body(self._deferred.linear_at(temperature))

    @cached_property
    def groups(self) -> Groups:
        return Groups(self.body)

    @property
    def pinned(self) -> Array:
        """The places that the latest problem fixes."""
        return self._terms.pinned if self._terms else NOWHERE

    def terms(self, problem: Problem) -> Terms:
        self._terms = terms_of(problem, self.body, self.filling, self._terms)
        return self._terms

    def shared(self, grounds: Grounds) -> Grounds:
        """The latest grounds if these are the same, with all that they have worked out."""
        if not (self._grounds and grounds.same(self._grounds)):
            self._grounds = grounds
        return self._grounds

    def holds(self, grounds: Grounds) -> Holds:
        if not (self._holds and self._holds.grounds is grounds):
            self._holds = Holds(grounds, self.groups)
        return self._holds

    def follower(self, grounds: Grounds) -> Follower:
        """The one preconditioner, made to fit these grounds."""
        if self._follower is None or not self._follower.follow(grounds):
            # Free the old one first.
            self._follower = None
            self._follower = Follower(grounds)
        return self._follower


def _all_driven(space: VoxelSpace, problem: Problem) -> Percolation | None:
    if not space.insulators:
        return None
    clusters = Clusters(space.voxels.conducting(), problem.periodic, space.corners, space.slab)
    return Percolation(clusters, np.ones(clusters.count, bool), np.full(clusters.count, np.nan))
