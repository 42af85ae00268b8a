"""Decorators for numba kernels, with a disk cache that can never stop a run."""

import contextlib
import functools
import logging
from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.core.caching import FunctionCache

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    # Not `fastmath=True`: kernels rely on infinite resistances.
    "fastmath": {"reassoc", "contract", "nsz"},
    # Without reference counts, threads do not contend on the arrays they share.
    "_nrt": False,
}


@functools.cache
def _announce_compiling() -> None:
    logging.getLogger("homogen").warning("homogen: compiling kernels; later runs reuse them")


class _TolerantCache(FunctionCache):  # type: ignore[misc]
    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # The base class would first load all that compiling needs, SciPy's LAPACK included.
            compiled = self._load_overload(signature, context)
        except Exception:
            compiled = None
            with contextlib.suppress(OSError):
                self.flush()
        # Two processes that save at once can leave the index pointing at the wrong code.
        if compiled is not None and tuple(compiled.signature.args) != tuple(signature):
            compiled = None
        if compiled is None:
            _announce_compiling()
        return compiled

    def save_overload(self, signature: Any, data: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(signature, data)


def kernel(function: F) -> F:
    """Compile a function that allocates nothing. It releases the GIL and is cached on disk."""
    compiled = numba.njit(**_OPTIONS)(function)
    # numba raises RuntimeError when no folder can be written.
    with contextlib.suppress(RuntimeError, OSError):
        compiled._cache = _TolerantCache(function)
    return compiled


def inline(function: F) -> F:
    """Compile a helper that is merged into the kernels that call it."""
    return numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)
