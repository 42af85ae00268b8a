"""A bracket around the exact K of the voxel geometry. docs/theory.md gives the argument."""

from dataclasses import replace

from homogen.conduction.effective.loadings import CellLoading
from homogen.core.arrays import AXES
from homogen.core.errors import UnsupportedError, note
from homogen.core.registry import current_registry
from homogen.driver.choice import describe
from homogen.driver.driver import Driver
from homogen.driver.loading import SolvedLoads
from homogen.linalg.solvers.convergence import Convergence

SIDES = ("lower", "upper")
# Ends further apart than this factor are not yet closing in at a steady rate.
_WIDE = 1.2


Bounds = dict[str, tuple[float, float]]


def bounding_drivers(driver: Driver, loading: CellLoading) -> list[Driver]:
    """Those that bound a loading on voxels from below and above; the given one may be either."""
    if not all(m.uniform or m.voxels for m in loading.material.constituents.values()):
        raise UnsupportedError("bounds need a k that is constant in each voxel, not a function")
    own, entries = driver.choose(loading)[0], current_registry().entries("discretizations")
    drivers = []
    for side in SIDES:
        method = next((entry.cls for entry in entries if entry.cls.bound == side), None)
        if method is None:
            raise UnsupportedError(f"no installed method gives the {side} bound")
        if missing := loading.features - method.supports:
            raise UnsupportedError(f"bounds do not hold with {describe(missing, driver.physics)}")
        chosen = driver
        if own.bound != side:
            chosen = replace(driver, discretization=method(), solver=None)
        drivers.append(replace(chosen, keep_fields=False))
    return drivers


def bracket(
    drivers: list[Driver], loading: CellLoading, known: SolvedLoads | None = None
) -> tuple[Bounds | None, dict[str, Convergence]]:
    """The bounds, unless a solve behind them did not converge; and the records of new solves."""
    ends, convergence = [], dict[str, Convergence]()
    for side, sign, driver in zip(SIDES, (-1, 1), drivers, strict=True):
        solved = known if known and known.discretization.bound == side else driver.run(loading)
        diagonal = {a: float(solved.answers[a].values[AXES.index(a)]) for a in loading.axes}
        ends.append([k + sign * loading.margin(solved, a) for a, k in diagonal.items()])
        if solved is not known:
            convergence |= {f"{a}, {side} bound": how for a, how in solved.convergence.items()}
    records = [*convergence.values(), *(known.convergence.values() if known else ())]
    bounds = {a: (max(low, 0.0), high) for a, low, high in zip(loading.axes, *ends, strict=True)}
    return bounds if all(record.converged for record in records) else None, convergence


def _meeting_point(coarse: tuple[float, float], fine: tuple[float, float]) -> float:
    """Where the two bounds would meet, if each kept closing in at the same rate. An estimate."""
    if not fine[0]:
        return 0.0
    gain = (fine[0] - coarse[0]) + (coarse[1] - fine[1])
    share = (fine[0] - coarse[0]) / gain if gain > 0 else 0.5
    return fine[0] + min(max(share, 0.0), 1.0) * (fine[1] - fine[0])


def extrapolate(coarse: Bounds, fine: Bounds, boundary: str) -> dict[str, float]:
    """An estimate of each exact diagonal entry, from the bounds before and after refinement."""
    for name, (lower, upper) in fine.items():
        # With no path through faces the exact K is 0. Only neumann's margin can reach 0 otherwise.
        if upper > _WIDE * lower and (lower or boundary == "neumann"):
            note(
                f"the bracket along {name}, {lower:.4g} to {upper:.4g}, is too wide to extrapolate "
                "from: the exact K may lie anywhere in it; raise refine",
                warn=True,
            )
    return {axis: _meeting_point(coarse[axis], fine[axis]) for axis in fine}
