"""Fields at several times, as files that ParaView plays in order."""

import json
import os
from collections.abc import Callable, Sequence
from xml.sax.saxutils import quoteattr

from homogen.core.path import with_home
from homogen.driver.export import GridData, check_writable, write, writer_for
from homogen.runtime.files import atomic

_XML = (".vti", ".vtr", ".vtu")


def _index(suffix: str, files: dict[str, float]) -> str:
    if suffix != ".pvd":
        listed = [{"name": name, "time": time} for name, time in files.items()]
        return json.dumps({"file-series-version": "1.0", "files": listed}, indent=1)
    rows = [f'<DataSet timestep="{t!r}" file={quoteattr(name)}/>' for name, t in files.items()]
    opening = ['<?xml version="1.0"?>', '<VTKFile type="Collection" version="0.1">', "<Collection>"]
    return "\n".join([*opening, *rows, "</Collection>", "</VTKFile>", ""])


def write_series(
    path: str | os.PathLike[str], times: Sequence[float], frames: Sequence[Callable[[], GridData]]
) -> None:
    """Write a numbered file for each time, and an index: all of them, or none.

    The index is a .pvd for VTK's XML formats, and else a .series. A path that is not the index gets
    the last time.
    """
    path, last = with_home(path), frames[-1]()
    indexed = path.suffix.lower() == ".pvd"
    suffix = (".vti" if last.on_cells else ".vtr") if indexed else path.suffix.lower()
    index = path.with_suffix(".pvd") if suffix in _XML else path.with_name(f"{path.name}.series")
    index = path if indexed else index
    digits = max(4, len(str(len(times))))
    files = {f"{path.stem}_{n:0{digits}d}{suffix}": time for n, time in enumerate(times)}
    for name in (*[path.name] * (not indexed), *files):
        writer_for(path.with_name(name), last.inputs)
    check_writable(index, last.inputs)
    with atomic(index) as scratch:
        for name, frame in zip(files, frames, strict=True):
            write(scratch.with_name(name), frame())
        if not indexed:
            write(scratch.with_name(path.name), last)
        scratch.write_text(_index(index.suffix.lower(), files), encoding="utf-8")
