"""PNG, BMP and JPEG."""

import warnings
from pathlib import Path
from typing import ClassVar, Literal

import numpy as np

from homogen.core.errors import InputError, note
from homogen.io.binary import check_size
from homogen.io.reader import Components, Reader, ReadOptions, Stored
from homogen.io.volume import channel_of


def _has_deep_colours(path: Path) -> bool:
    """Whether a PNG has several samples of 16 bits, of which Pillow keeps the upper 8."""
    with path.open("rb") as file:
        return file.read(26)[24:] in (b"\x10\x02", b"\x10\x04", b"\x10\x06")


class PictureReader(Reader):
    """PNG, BMP and JPEG: column x, row y. Grey values and palette indices are the labels."""

    kind: Literal["picture"] = "picture"
    suffixes: ClassVar[tuple[str, ...]] = (".png", ".bmp", ".jpg", ".jpeg")

    def read(self, path: Path, options: ReadOptions) -> Stored:
        from PIL import Image

        ignoring = warnings.catch_warnings(action="ignore", category=Image.DecompressionBombWarning)
        with ignoring, Image.open(path, formats=["PNG", "BMP", "JPEG"]) as picture:
            if getattr(picture, "n_frames", 1) > 1:
                raise InputError(
                    "it is an animation; save the frames as slices, or as a TIFF stack"
                )
            check_size((*picture.size, len(picture.getbands())), np.uint16)
            values, palette = np.asarray(picture), None
            if picture.mode == "P" and (colours := picture.getpalette()) is not None:
                palette = np.reshape(colours, (-1, 3))
            lossy = picture.format == "JPEG"
            if picture.format == "PNG" and _has_deep_colours(path):
                import imagecodecs

                values = np.asarray(imagecodecs.png_decode(path.read_bytes()))
            if lossy and values.ndim == 3 and options.channel is None:
                note("the colours are read as their brightness; --channel takes one of them")
                values = np.asarray(picture.convert("L"))
        if options.channel is not None:
            values = np.atleast_3d(values)
            values = values[..., channel_of(values.shape[-1], options)]
        components: Components = "colour" if values.ndim == 3 else None
        return Stored(values, x_fastest=True, components=components, palette=palette, lossy=lossy)
