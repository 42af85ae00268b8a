"""What web pages share. A page is one file, with no script and no network."""

import base64
import html
import io
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
from PIL import Image

from homogen.core.tables import Table, cell_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
# Every rule stays within one class, so that a notebook keeps its own looks.
_STYLE = """
.homogen { font: 15px/1.5 system-ui, sans-serif; color: #1f2933; background: #fff;
  max-width: 1050px; margin: 1.5em auto; padding: 0 1em; overflow-wrap: anywhere }
.homogen h1 { font-size: 1.7em; line-height: 1.2; margin: 0 0 .3em }
.homogen h2 { font-size: 1.25em; margin: 2em 0 .5em; border-bottom: 2px solid #e4e7eb }
.homogen h3 { font-size: 1em; margin: 1.5em 0 .3em }
.homogen h2, .homogen h3 { break-after: avoid }
.homogen img { max-width: 100%; height: auto; break-inside: avoid }
.homogen .table { overflow-x: auto; margin: .8em 0; break-inside: avoid }
.homogen table { border-collapse: collapse; font-variant-numeric: tabular-nums }
.homogen th, .homogen td { font-size: .9em; padding: .2em .6em; text-align: left;
  border-bottom: 1px solid #e4e7eb; overflow-wrap: normal }
.homogen footer { margin: 2em 0; color: #616e7c; font-size: .85em }
@media print {
  .homogen { font-size: 10pt; margin: 0; print-color-adjust: exact }
  .homogen .table { overflow-x: visible }
  .homogen .table th, .homogen .table td { white-space: normal; overflow-wrap: anywhere }
}
"""


def escaped(text: object) -> str:
    """Any value as text that a browser shows and never obeys."""
    return html.escape(cell_text(text))


def element(tag: str, text: object, style: str = "") -> str:
    """An element of the class `style` that holds plain text; nothing if that is empty."""
    named = f' class="{style}"' if style else ""
    return f"<{tag}{named}>{escaped(text)}</{tag}>" if text else ""


def table_html(table: Table) -> str:
    """It scrolls where the screen is narrow."""
    return f'<div class="table">{table.html()}</div>'


def _with_palette(picture: Image.Image) -> Image.Image:
    """It takes about a third of the bytes. Large plain areas keep their colour."""
    indexed = picture.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    index, channels = np.asarray(indexed).ravel(), np.asarray(picture).reshape(-1, 3).T
    means = [np.bincount(index, channel) / np.bincount(index).clip(1) for channel in channels]
    indexed.putpalette(np.rint(means).astype(np.uint8).T.tobytes())
    return indexed


def picture_html(figure: "Figure", description: str, dpi: int = 100) -> str:
    """The figure, held within the page."""
    full, small = io.BytesIO(), io.BytesIO()
    figure.savefig(full, format="png", dpi=dpi, pil_kwargs={"compress_level": 0})
    with Image.open(full) as opened:
        picture = opened.convert("RGB")
    _with_palette(picture).save(small, "png")
    source = f"data:image/png;base64,{base64.b64encode(small.getvalue()).decode()}"
    width, height = (round(n * 100 / dpi) for n in picture.size)
    return f'<img alt="{escaped(description)}" width="{width}" height="{height}" src="{source}">'


def fragment(parts: Iterable[str], style: str = "") -> str:
    """Elements and their looks, for a page or a notebook."""
    body = "\n".join(filter(None, parts))
    return f'<style>{_STYLE}{style}</style>\n<div class="homogen">\n{body}\n</div>'


def document(title: str, content: str) -> str:
    """A whole page around a `fragment`."""
    return (
        f'<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n{element("title", title)}\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"{content}\n</html>\n"
    )
