"""Which method and solver can take a problem. Checked before any work."""

from collections.abc import Mapping
from typing import Any

from homogen.core.errors import InputError, UnsupportedError
from homogen.core.registry import current_registry
from homogen.driver.discretization import Discretization
from homogen.linalg.solvers.base import Solver

_TRAIT_WORDS = {
    "linear": "linear",
    "symmetric": "symmetric positive definite",
    "self-adjoint": "symmetric",
    "hierarchy": "available at other resolutions",
}


def describe(features: frozenset[str], physics: str) -> str:
    words = {"distributed": "several MPI ranks"} | current_registry().get(
        "physics", physics
    ).features
    return " or ".join(words.get(feature, feature) for feature in sorted(features))


def choose_discretization(choice: Any, features: frozenset[str], physics: str) -> Discretization:
    """The method asked for, if it can take the features; by default the first that can.

    A table of options with no `kind` is for the default method.
    """
    entries = current_registry().entries("discretizations", physics)
    able = [entry.kind for entry in entries if features <= entry.cls.supports]
    if not entries:
        raise UnsupportedError(f"no installed method serves {physics}")
    if choice is None or isinstance(choice, Mapping):
        default = max(entries, key=lambda entry: (entry.kind in able, entry.cls.priority))
        choice = {"kind": default.kind, **(choice or {})}
    choice = Discretization.expand(choice)
    method = Discretization.of(
        choice | {"physics": physics} if isinstance(choice, dict) else choice
    )
    if method.physics != physics:
        raise UnsupportedError(f"this {method.kind} serves {method.physics}, not {physics}")
    if missing := features - method.supports:
        advice = f"use {' or '.join(able)}" if able else "no installed method takes this problem"
        raise UnsupportedError(f"{method.kind} cannot take {describe(missing, physics)}; {advice}")
    return method


def with_implied(traits: frozenset[str]) -> frozenset[str]:
    """Both "symmetric", which means positive too, and "indefinite" imply "self-adjoint"."""
    return traits | {"self-adjoint"} if traits & {"symmetric", "indefinite"} else traits


def choose_solver(
    choice: Any, method: Discretization, features: frozenset[str], max_iter: int | None = None
) -> Solver:
    """The solver asked for, if it suits the method's operator; by default the method's own."""
    solver = Solver.of(method.default_solver(features) if choice is None else choice)
    traits = with_implied(method.traits(features) | {"linear"})
    if "nonlinear" in features:
        traits -= {"linear", "symmetric", "indefinite", "self-adjoint"}
    if missing := solver.requirements - traits:
        able = [e.kind for e in current_registry().entries("solvers") if e.cls.needs <= traits]
        wanted = " and ".join(_TRAIT_WORDS.get(t, f"of the form {t!r}") for t in sorted(missing))
        raise UnsupportedError(
            f"{solver.kind} needs an operator that is {wanted}, and "
            f"{method.kind}'s is not, for this problem; use {' or '.join(able)}"
        )
    return solver if max_iter is None else solver.replace(max_iter=max_iter)


def check_tolerance(tol: float) -> None:
    if isinstance(tol, str | bool) or not 1e-15 <= tol < 1:
        raise InputError(f"tol must be at least 1e-15 and below 1, not {tol!r}")


def discretization(kind: str, **options: Any) -> Discretization:
    """A registered method by name.

    Args:
        kind: Its name, as `homogen plugins` lists it.
        **options: Its options. `physics` names whose method it is; by default conduction's.

    Returns:
        The method, with its options checked.
    """
    return Discretization.of({"kind": kind, **options})


def solver(kind: str, **options: Any) -> Solver:
    """A registered solver strategy by name.

    Args:
        kind: Its name, as `homogen plugins` lists it.
        **options: Its options.

    Returns:
        The solver, with its options checked.

    Examples:
        >>> solver("gmres", restart=20).restart
        20
    """
    return Solver.of({"kind": kind, **options})
