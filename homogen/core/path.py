"""Paths in options, which are relative to the study file that holds them."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator

_folder: ContextVar[Path] = ContextVar("folder", default=Path())


@contextmanager
def relative_to(folder: Path) -> Iterator[None]:
    """Inside the block, take every relative `FilePath` from `folder`."""
    token = _folder.set(folder)
    try:
        yield
    finally:
        _folder.reset(token)


def with_home(path: str | os.PathLike[str]) -> Path:
    """With ~ expanded. Unlike pathlib, it takes ~scan.tif, which names no user, for a file."""
    return Path(os.path.expanduser(path))


FilePath = Annotated[Path, AfterValidator(lambda path: _folder.get() / with_home(path))]
