"""TIFF stacks."""

from pathlib import Path
from typing import ClassVar, Literal

from homogen.io.reader import Reader, ReadOptions, Stored


class TiffReader(Reader):
    """TIFF: column x, row y, page z."""

    kind: Literal["tiff"] = "tiff"
    suffixes: ClassVar[tuple[str, ...]] = (".tif", ".tiff")

    def read(self, path: Path, options: ReadOptions) -> Stored:
        import tifffile

        return Stored(tifffile.imread(path), x_fastest=True)
