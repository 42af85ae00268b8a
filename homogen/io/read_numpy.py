""".npy and .npz files."""

from pathlib import Path
from typing import ClassVar, Literal

import numpy as np

from homogen.io.reader import Reader, ReadOptions, Stored, choose_array


class NumpyReader(Reader):
    """NumPy arrays, indexed [x, y, z]. Nothing is unpickled."""

    kind: Literal["numpy"] = "numpy"
    suffixes: ClassVar[tuple[str, ...]] = (".npy", ".npz")

    def read(self, path: Path, options: ReadOptions) -> Stored:
        content = np.load(path, allow_pickle=False)
        if isinstance(content, np.ndarray):
            return Stored(content, x_fastest=False)
        with content:
            return Stored(content[choose_array(content.files, options.dataset)], x_fastest=False)
