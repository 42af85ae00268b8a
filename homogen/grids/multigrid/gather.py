"""A level too small or too thin to share, copied whole to every rank."""

from dataclasses import replace

import numpy as np

from homogen.grids.multigrid.graph import Graph, unpacked
from homogen.runtime.communicator import ALONE

# Below this size, messages between ranks cost more than the work that they share.
_SHARED_NODES = 5000


def too_small_to_share(level: Graph) -> bool:
    communicator = level.halo.communicator
    return communicator.size > 1 and (
        level.total <= _SHARED_NODES or communicator.min(level.planes) <= 2
    )


def gathered(part: Graph) -> Graph:
    communicator = part.halo.communicator
    lengths, others, *rest = part.packed()
    own = (part.counts, lengths, part.halo.global_numbers()[others].astype(np.uint32), *rest)
    counts, *rows = map(np.concatenate, zip(*communicator.gather(own), strict=True))
    cuts = (np.arange(len(counts) + 1), *part.blocks.cuts[1:])
    whole = Graph(replace(part.blocks, cuts=cuts, communicator=ALONE), counts, part.dtype)
    whole.rows = unpacked(*rows)
    return whole
