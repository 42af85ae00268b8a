"""What every physics asks of its sample: its labels, and the axes that it can be loaded along."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from homogen.core.errors import InputError, UnsupportedError, note
from homogen.core.numbers import parse_axes
from homogen.geometry.core_hint import core_hint
from homogen.geometry.grey import MANY_LABELS, looks_grey, threshold_advice
from homogen.geometry.image import Image
from homogen.geometry.labels import as_label, listing
from homogen.geometry.microstructure import Microstructure
from homogen.geometry.signed import signed_label
from homogen.geometry.slab import SharedImage


def require_labels(microstructure: Microstructure, labels: Sequence[int], name: str) -> None:
    """Refuse labels that are not the sample's, and a grey scan that has no labels yet.

    Args:
        microstructure: A shape or an image, resolved.
        labels: Those that the user has named.
        name: What an error calls them, such as "pore".

    Raises:
        InputError: A label is absent or marks the outside, or the image looks grey.
    """
    present, outside = microstructure.phases, getattr(microstructure, "outside", None)
    if len(present) > MANY_LABELS and isinstance(microstructure, Image | SharedImage):
        values = (
            microstructure if isinstance(microstructure, Image) else microstructure.local
        ).labels
        advice = [threshold_advice(values) if looks_grey(values) else ""]
        if isinstance(microstructure, SharedImage):
            advice = microstructure.slab.communicator.gather(advice[0])
        if any(advice):
            raise InputError(f"the image has {len(present)} values; {next(filter(None, advice))}")
    if outside in labels:
        raise InputError(f"{name}: label {outside} marks the outside, which is not sample")
    if absent := [label for label in labels if label not in present]:
        others = [label for label in present if label != outside]
        raise InputError(f"{name}: the sample has no {listing(absent)}; it has {listing(others)}")


def named_labels(microstructure: Microstructure, given: Iterable[Any], name: str) -> list[int]:
    """The labels that a user has named as numbers or text, if the sample has them all."""
    labels = {signed_label(microstructure, as_label(label)) for label in given}
    numbers = sorted(label for label in labels if isinstance(label, int))
    if not numbers or len(numbers) < len(labels):
        raise InputError(f"{name}: name one label or more, each by its number")
    require_labels(microstructure, numbers, name)
    return numbers


def sample_axes(
    microstructure: Microstructure, axes: Any, boundary: str, quantity: str = "K"
) -> tuple[str, ...]:
    """The axes to load. A sample with an outside can be loaded only along its length.

    Args:
        microstructure: A shape or an image, resolved.
        axes: The user's choice, as `parse_axes` takes it. None means all that can be loaded.
        boundary: The boundary's name. With an outside, only "through" is taken.
        quantity: What an error calls the effective property.

    Returns:
        The axes' names.

    Raises:
        InputError: The sample does not run straight from face to face along a chosen axis.
    """
    image = microstructure
    if not isinstance(image, Image) or image.outside is None:
        return parse_axes(axes, microstructure.domain.ndim)
    if boundary != "through":
        raise UnsupportedError(
            f"the boundary {boundary} acts on the sides of the box, which are not the sample's; "
            "with an outside, use through"
        )
    obstacles, along = image._obstacles, image.sample_axes
    if not along:
        reasons = "; ".join(f"along {axis} {why}" for axis, why in obstacles.items())
        raise InputError(
            f"{quantity} needs a straight sample of even cross-section from face to face, but "
            f"{reasons}. Crop to a part that is so, or to a box within the sample"
        )
    chosen = parse_axes(along if axes is None else axes, len(image.shape))
    for axis in chosen:
        if obstacles[axis]:
            raise InputError(
                f"the sample has no {quantity} along {axis}, where {obstacles[axis]}; solve along "
                f"{' or '.join(along)}, or crop to a box within the sample"
            )
    return chosen


def note_core(
    microstructure: Microstructure, empty: Callable[[int], bool] = lambda label: True
) -> None:
    """Note an image that looks like a core, and was given no outside.

    Args:
        microstructure: A shape or an image, resolved. Only a whole image is looked at.
        empty: Whether a label may be the empty space around a core that has no pores.
    """
    if isinstance(microstructure, Image) and (text := core_hint(microstructure, empty)):
        note(text)
