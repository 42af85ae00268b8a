"""The loads of a permeability: a unit pressure drop per length along each axis."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from homogen import Image
from homogen.plugin import (
    AXES,
    Equations,
    Goal,
    Loading,
    Microstructure,
    Outcome,
    SolvedLoads,
    note,
)
from homogen_flow.result import FlowResult
from homogen_flow.sample import Flow, Pores

COARSE_SHARE = 0.25
"""The throat share from which the voxels are too coarse."""


class PressureDrop(Loading):
    """Drives the fluid in `pores` along each of `axes`. The result describes `microstructure`."""

    def __init__(self, microstructure: Microstructure, pores: Pores, axes: tuple[str, ...]) -> None:
        super().__init__(pores.image, pores, axes)
        self._given = microstructure

    def equations(self, space: Any, load: str) -> Equations:
        return space.equations(AXES.index(load))

    def goal(self, space: Any, equations: Any, load: str) -> Goal | None:
        return equations.goal()

    def answer(self, load: str, outcome: Outcome, keep_fields: bool) -> Flow:
        equations: Any = outcome.operator
        return equations.answer(outcome.x, keep_fields)

    def sharper(self, outcome: Outcome, answer: Flow) -> Equations | None:
        equations: Any = outcome.operator
        failed = outcome.convergence.status in ("stagnated", "diverged")
        return equations.sharper() if failed else None

    def result(self, solved: SolvedLoads) -> FlowResult:
        given, pores = self._given, self.material
        flows: dict[str, Flow] = {axis: solved.answers[axis] for axis in self.names}
        # What the solved box holds of the sample; with a sleeve, less than the given box does.
        share = getattr(pores.image, "sample_share", 1.0)
        tensor = np.full((given.domain.ndim,) * 2, np.nan)
        for axis, flow in flows.items():
            tensor[:, AXES.index(axis)] = np.divide(flow.permeability, share) + 0.0
        sample: dict[str, Any] = {}
        if isinstance(given, Image) and given.outside is not None:
            sample = {"outside": given.outside, "sample_share": given.sample_share}
            _note_sample(given, tensor)
        fractions = pores.image.fractions
        own = {"shape": given.voxels or solved.shape, "fractions": fractions}
        if given.voxels:
            own["spacing"] = getattr(given, "spacing", None)
        _note_blocked(flows, pores.boundary)
        _note_throats({a: f for a, f in flows.items() if solved.convergence[a].converged})
        return FlowResult(
            **solved.common | own | sample,
            permeability=tensor,
            boundary=pores.boundary,
            pore=pores.labels,
            porosity=sum(fractions.get(label, 0.0) for label in pores.labels),
            percolates={axis: bool(flow.connected_fraction) for axis, flow in flows.items()},
            connected_fraction={
                axis: min(float(flow.connected_fraction) / share, 1.0)
                for axis, flow in flows.items()
            },
            hydraulic_tortuosity={a: _known(f.hydraulic_tortuosity) for a, f in flows.items()},
            throat_share={axis: _known(flow.throat_share) for axis, flow in flows.items()},
            _solutions={axis: flow.fields for axis, flow in flows.items() if flow.fields},
            _sleeve=_sleeve(given, pores.image),
        )


def _known(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def _sleeve(given: Microstructure, solved: Image) -> tuple[int, ...]:
    """Per axis, the layers that the solved box has at each end beyond the given one."""
    extra = np.subtract(solved.domain.lengths, given.domain.lengths) / np.asarray(solved.spacing)
    return tuple(round(layers / 2) for layers in extra)


def _note_sample(image: Image, tensor: Any) -> None:
    across = [axis for axis in AXES[: len(tensor)] if axis not in image.sample_axes]
    tensor[[AXES.index(axis) for axis in across]] = np.nan
    note(
        f"the permeability and the porosity refer to the sample, which fills "
        f"{100 * image.sample_share:.1f} % of the box; the fluid does not slip on its wall"
    )
    along = image.sample_axes
    if len(along) > 1:
        # With no axis across it, the sample has no wall but a few chips: seldom what was meant.
        note(
            f"the sample runs from face to face along {' and '.join(along)}, so the box's sides "
            "there are cuts through it, and the fluid slips along them; if they are walls, add a "
            "layer of the outside to them",
            warn=not across,
        )


def _note_blocked(flows: Mapping[str, Flow], boundary: str) -> None:
    if blocked := [axis for axis, flow in flows.items() if not flow.connected_fraction]:
        how = "runs on through the tiled image" if boundary == "periodic" else "crosses the sample"
        note(f"no path of pores {how} along {' or '.join(blocked)}: the permeability there is 0")


def _note_throats(flows: Mapping[str, Flow]) -> None:
    coarse = [
        f"{100 * flow.throat_share:.0f} % along {axis}"
        for axis, flow in flows.items()
        if flow.throat_share >= COARSE_SHARE
    ]
    if coarse:
        note(
            f"much of the dissipation ({', '.join(coarse)}) lies in narrow throats, under four "
            "voxels wide: the voxels are too coarse for an accurate permeability; use a finer "
            "image, or see with refine how much the grid matters",
            warn=True,
        )
