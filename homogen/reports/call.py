"""A report, from Python."""

from collections.abc import Sequence
from os import PathLike
from typing import Any

from homogen.core.arrays import Array
from homogen.core.errors import InputError, collect_notes, unknown
from homogen.core.registry import installed_sections
from homogen.driver.driver import Progress
from homogen.geometry.image import Image
from homogen.geometry.microstructure import Microstructure
from homogen.geometry.sampling import microstructure_of
from homogen.reports.making import Request, keywords_of, make_report, name_of
from homogen.reports.result import Report


def report(
    image: Microstructure | Array | str | PathLike[str],
    pore: int | Sequence[int],
    *,
    axes: str | int | Sequence[str | int] | None = None,
    tol: float | None = None,
    max_iter: int | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Report:
    """What `homogen report` finds for a porous image in 2D or 3D.

    A part that fails gives a warning and an entry in `failures`, and the others go on. After
    Ctrl-C, the `KeyboardInterrupt` has the report so far as its `partial`, if anything was solved.

    Args:
        image: An `Image`, a path, or an array of labels indexed [x, y, z].
        pore: The label of the pores, or several.
        axes: Those to solve along, such as "z" or "xy". By default all that can be loaded.
        tol: The relative error wanted of the solver. By default each physics' own.
        max_iter: The most iterations for one load.
        threads: How many to use. By default one per core.
        progress: Called with the load, the iteration and the estimated error.
        **settings: What adds a section: `k`, the conductivities by label; `active`, the labels of
            an electrode's active material, with `separator`; and the keywords of plugins.

    Returns:
        The report. A notebook shows its page, and `save` writes it.

    Raises:
        InputError: The image, a pore label or a keyword is wrong.

    Examples:
        >>> import numpy as np
        >>> labels = np.zeros((4, 20), int)
        >>> labels[:, 2:18] = 1
        >>> found = report(labels, pore=1, axes="x").to_dict()
        >>> found["porosity"], round(found["sections"]["tortuosity"]["tortuosity"]["x"], 4)
        (0.8, 1.0)
    """
    sections = [entry.cls() for entry in installed_sections()]
    known = [keyword for section in sections for keyword in keywords_of(section)]
    if wrong := [keyword for keyword in settings if keyword not in known]:
        raise InputError(unknown("keyword", wrong[0], known))
    with collect_notes() as notes:
        sample = microstructure_of(image).resolve()
    if not isinstance(sample, Image):
        raise InputError("a report is about one whole image; `rasterize` makes one of a shape")
    solving = {"tol": tol, "max_iter": max_iter}
    given = {"pore": pore, "axes": axes, **solving, **settings}
    words = ", ".join(f"{key}={value!r}" for key, value in given.items() if value is not None)
    first, name = "image", sample.sources[0].name if sample.sources else "Image"
    if isinstance(image, str | PathLike):
        first, name = repr(str(image)), name_of(image)
    command = f"homogen.report({first}, {words})"
    request = Request(sample, name, pore, axes, solving, threads, progress, command, False, notes)
    made = make_report(request, sections, lambda _: settings)
    if interruption := made._interruption:
        vars(interruption)["partial"] = made
        raise interruption
    return made
