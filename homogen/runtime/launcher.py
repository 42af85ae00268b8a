"""Whether mpiexec or srun started this process."""

import os
from typing import Any

from homogen.errors import InputError

_LAUNCHERS = {
    "OMPI_COMM_WORLD_SIZE": "OMPI_COMM_WORLD_RANK",
    "PMI_SIZE": "PMI_RANK",
    "SLURM_STEP_NUM_TASKS": "SLURM_PROCID",
}


def launched() -> tuple[int, int]:
    """This process's rank, and the number of ranks, as the launcher's environment gives them."""
    for size, rank in _LAUNCHERS.items():
        if os.environ.get(size, "").isdecimal() and os.environ.get(rank, "").isdecimal():
            return int(os.environ[rank]), int(os.environ[size])
    return 0, 1


def world() -> Any:
    """The communicator of a process that mpiexec or srun started with others; else None."""
    if (size := launched()[1]) == 1:
        return None
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise InputError(
            f"running on {size} ranks needs mpi4py (the extra 'mpi'): {error}"
        ) from None
    if MPI.COMM_WORLD.size != size:
        raise InputError("the launcher belongs to another MPI library than mpi4py does")
    return MPI.COMM_WORLD
