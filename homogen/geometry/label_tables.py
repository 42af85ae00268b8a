"""Users' tables of one material per label."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from pydantic import ValidationError

from homogen.core.component import explain
from homogen.core.errors import InputError, note
from homogen.geometry.grey import MANY_LABELS, looks_grey, threshold_advice
from homogen.geometry.image import Image
from homogen.geometry.labels import OTHER, as_label, listing
from homogen.geometry.microstructure import Microstructure
from homogen.geometry.signed import signed_label

T = TypeVar("T")


def parse_by_label(table: Any, parse: Callable[[Any], T], example: str) -> dict[int | str, T]:
    """Read a table of materials. An error names the label whose material is wrong.

    Args:
        table: Maps labels, which may be text, or "other" to what `parse` takes.
        parse: Makes one material.
        example: A right table, for an error to show.

    Returns:
        The materials, keyed by whole numbers and "other".
    """
    if not isinstance(table, Mapping):
        raise InputError(f"must map labels to materials, such as {example}, not {table!r:.60}")
    materials: dict[int | str, T] = {}
    for key, value in table.items():
        label = as_label(key)
        if label in materials:
            raise InputError(f"label {label} is given twice")
        try:
            materials[label] = parse(value)
        except ValidationError as error:
            raise InputError(f"label {label}: {explain(error)}") from None
        except InputError as error:
            raise InputError(f"label {label}: {error}") from None
    return materials


def with_signed_labels(
    microstructure: Microstructure, table: Mapping[int | str, T]
) -> dict[int | str, T]:
    """The table, with the label that is meant in place of a number that ImageJ stores."""
    meant = {signed_label(microstructure, label): value for label, value in table.items()}
    if len(meant) < len(table):
        raise InputError("a label is given twice, once as the number that ImageJ stores")
    return meant


def require_cover(
    microstructure: Microstructure, table: Mapping[int | str, Any], what: str, grey: bool = False
) -> None:
    """Refuse a table that leaves a label out, and note the labels that the sample lacks."""
    present = microstructure.phases
    unnamed = [label for label in present if label not in table]
    advice = ""
    if isinstance(microstructure, Image) and len(unnamed) > MANY_LABELS and not grey:
        if (is_grey := looks_grey(microstructure.labels)) or OTHER not in table:
            advice = f"; {threshold_advice(microstructure.labels)}"
        if is_grey:
            raise InputError(f"the image has {len(present)} values{advice}")
    if unnamed and OTHER not in table:
        raise InputError(
            f"no {what} is given for {listing(unnamed)}; "
            f"name each label, or cover the rest with 'other'{advice}"
        )
    if absent := sorted(table.keys() - {OTHER, *present}, key=int):
        # Together with "other", a mistyped label would pass for a result.
        text = f"the microstructure has no {listing(absent)}; it has {listing(present)}"
        note(text, warn=bool(unnamed))


def by_phase(
    microstructure: Microstructure, table: Mapping[int | str, T], what: str
) -> dict[int, T]:
    """The material of each label that occurs. Labels that the sample lacks get a note.

    Args:
        microstructure: A shape or an image, resolved.
        table: What `parse_by_label` gave. A material that is given per voxel has `voxels`.
        what: What an error calls a material, such as "stiffness".

    Returns:
        The materials, by ascending label.

    Raises:
        InputError: A label has no material, or the image looks grey.
    """
    table = with_signed_labels(microstructure, table)
    require_cover(microstructure, table, what, bool(getattr(table.get(OTHER), "voxels", None)))
    phases = sorted(microstructure.phases)
    return {label: table[label if label in table else OTHER] for label in phases}
