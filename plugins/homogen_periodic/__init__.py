"""The classic Fourier schemes for periodic cells."""

from homogen.plugin import hookimpl
from homogen_periodic.options import Dbfft, MoulinecSuquet
from homogen_periodic.solvers import EyreMilton, FixedPoint


@hookimpl
def homogen_discretizations() -> list[type]:
    return [MoulinecSuquet, Dbfft]


@hookimpl
def homogen_solvers() -> list[type]:
    return [FixedPoint, EyreMilton]
