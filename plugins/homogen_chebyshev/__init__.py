"""Chebyshev collocation with general boundary conditions (Quecedo and Segurado)."""

from homogen.plugin import hookimpl
from homogen_chebyshev.options import Chebyshev


@hookimpl
def homogen_discretizations() -> list[type]:
    return [Chebyshev]
