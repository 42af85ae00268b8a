"""Where a study's runs are done: here, in local processes, or on MPI ranks."""

import multiprocessing
import os
import pickle
import signal
import threading
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor, ProcessPoolExecutor, as_completed
from contextlib import contextmanager
from multiprocessing.connection import wait
from pathlib import Path
from typing import Any, cast

from homogen.errors import InputError
from homogen.runtime.team import Team
from homogen.runtime.threads import thread_count, use_threads
from homogen.study.execute import execute
from homogen.study.plan import Inputs

Work = Mapping[int, tuple[Inputs, Path | None]]


def _execute(threads: int | None, inputs: Inputs, file: Path | None) -> dict[str, Any]:
    with use_threads(threads):
        return execute(inputs, file)


def _follow(lifeline: Any) -> None:
    """End this worker when the study's process closes its end of a pipe, or dies."""

    def watch() -> None:
        wait([lifeline])
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


class Workers:
    def __init__(self, pool: Executor | None, threads: int | None) -> None:
        self._pool, self._threads = pool, threads

    def results(self, work: Work) -> Iterator[tuple[int, dict[str, Any]]]:
        """Each run's index and record, as it ends."""
        if self._pool is None:
            yield from ((index, _execute(self._threads, *job)) for index, job in work.items())
            return
        try:
            for job in work.values():
                pickle.dumps(job)
        except (pickle.PicklingError, AttributeError, TypeError):
            raise InputError(
                "other processes cannot get a lambda or a local function; use a formula"
            ) from None
        futures = {self._pool.submit(_execute, self._threads, *job): i for i, job in work.items()}
        try:
            for future in as_completed(futures):
                try:
                    record = future.result()
                except Exception as error:
                    record = {
                        "status": "failed",
                        "converged": False,
                        "conductivity": None,
                        "notes": [repr(error)],
                    }
                yield futures[future], record
        finally:
            for future in futures:
                future.cancel()


@contextmanager
def workers(team: Team, jobs: int, threads: int | None) -> Iterator[Workers | None]:
    """Gives None, once the study is over, on the ranks that only did runs."""
    if (
        isinstance(jobs, bool)
        or not isinstance(jobs, int)
        or jobs < 1
        or (jobs > 1 and team.size > 1)
    ):
        raise InputError(
            f"jobs must be a whole number of at least 1, and 1 under MPI, not {jobs!r}"
        )
    if team.size > 1:
        from mpi4py.futures import MPICommExecutor

        with MPICommExecutor(team.given) as ranks:
            yield Workers(cast(Any, ranks), threads or team.threads) if ranks else None
    elif jobs > 1:
        # A forked child would hang in FFTW's threads.
        context = multiprocessing.get_context("spawn")
        lifeline, held = context.Pipe(duplex=False)
        with lifeline, held, ProcessPoolExecutor(jobs, context, _follow, (lifeline,)) as pool:
            try:
                yield Workers(pool, threads or max(1, thread_count() // jobs))
            except BaseException:
                held.close()
                raise
    else:
        yield Workers(None, threads)
