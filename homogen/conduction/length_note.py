"""Name the length unit where a result depends on it."""

from homogen.conduction.boundary import Dirichlet, Neumann, Periodic
from homogen.conduction.materials.composite import Composite
from homogen.conduction.materials.material import Material
from homogen.conduction.patch import parts_of
from homogen.conduction.problem import Problem
from homogen.core.errors import note
from homogen.geometry.image import Image


def note_length_unit(material: Material, problem: Problem | None = None) -> None:
    """Only an image's lengths can come from a file, in a unit that the user has not seen."""
    if not (
        isinstance(material, Composite) and isinstance(image := material.microstructure, Image)
    ):
        return
    data = {"the interface resistance": any(film.resistance for film in material.interfaces)}
    data["the interface's reaction"] = any(film.reaction for film in material.interfaces)
    if problem:
        data["the source"] = problem.has_source
        data["the faces' flux or h"] = any(
            not isinstance(part, Dirichlet | Periodic) and part != Neumann()
            for face in problem.boundary.values()
            for part in parts_of(face)
        )
    if not (names := ", ".join(name for name, given in data.items() if given)):
        return
    size = " x ".join(f"{step:g}" for step in image.spacing)  # type: ignore[union-attr]
    if image.unit:
        advice = "" if image.unit == "m" else "; for SI values, read the image with --unit m"
        note(
            f"lengths are in {image.unit} (a voxel is {size}): "
            f"so must be those in k and {names}{advice}"
        )
    elif image.sources:
        note(f"the length unit is not known: a voxel is taken as {size} in that of k and {names}")
