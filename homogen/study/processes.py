"""Local worker processes. Each has a pipe of its own, so its death touches only its task."""

import contextlib
import multiprocessing
import os
import pickle
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from multiprocessing.connection import wait
from typing import Any

from homogen.core.errors import HomogenError


def _serve(pipe: Any) -> None:
    def follow_the_parent() -> None:
        wait([parent.sentinel])
        os._exit(1)

    parent: Any = multiprocessing.parent_process()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow_the_parent, daemon=True).start()
    with contextlib.suppress(EOFError, OSError):
        while task := pipe.recv_bytes():
            try:
                answer = pickle.loads(task)()
            except Exception as error:
                answer = HomogenError(repr(error))
            pipe.send(answer)


def _death(status: int) -> HomogenError:
    if status >= 0:
        return HomogenError(f"its process ended with status {status}")
    hint = "; memory may have run out, so try fewer jobs" if status == -9 else ""
    return HomogenError(f"its process was killed by signal {-status}{hint}")


class Processes:
    def __init__(self, count: int) -> None:
        self._count = count
        self._by_pipe: dict[Any, Any] = {}

    def _start(self) -> Any:
        # A forked child would have only one thread for FFTW.
        context = multiprocessing.get_context("spawn")
        pipe, theirs = context.Pipe()
        with theirs:
            process = context.Process(target=_serve, args=(theirs,))
            process.start()
        self._by_pipe[pipe] = process
        return pipe

    def _end(self, pipe: Any) -> int:
        pipe.close()
        self._by_pipe[pipe].join()
        return int(self._by_pipe.pop(pipe).exitcode)

    def results(
        self, tasks: Mapping[int, Callable[[], Any]], keep: bool = False
    ) -> Iterator[tuple[int, Any]]:
        """Each task's key as it ends, with its answer or a `HomogenError`.

        With `keep`, idle processes stay for the next call.
        """
        waiting = deque(tasks)
        busy: dict[Any, int] = {}
        while waiting or busy:
            for pipe in [p for p in self._by_pipe if p not in busy]:
                if not (waiting or keep) or not self._by_pipe[pipe].is_alive():
                    self._end(pipe)
            while len(self._by_pipe) < min(self._count, len(busy) + len(waiting)):
                self._start()
            for pipe in [p for p in self._by_pipe if p not in busy][: len(waiting)]:
                busy[pipe] = waiting.popleft()
                # If the worker has died, reading will tell.
                with contextlib.suppress(OSError):
                    pipe.send_bytes(pickle.dumps(tasks[busy[pipe]]))
            ready: Any = wait(list(busy))[0]
            try:
                answer = ready.recv()
            except (EOFError, OSError):
                answer = _death(self._end(ready))
            yield busy.pop(ready), answer
        for pipe in () if keep else list(self._by_pipe):
            self._end(pipe)

    def close(self) -> None:
        """Stop any tasks that still run."""
        for pipe, process in list(self._by_pipe.items()):
            process.kill()
            self._end(pipe)
