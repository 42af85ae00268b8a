"""What a study of conduction measures its errors against."""

from typing import Any, Literal

from homogen.conduction.effective.estimates import estimates
from homogen.conduction.materials.composite import Composite
from homogen.core.errors import InputError
from homogen.core.numbers import Finite, Positive, per_axis
from homogen.core.value import Value
from homogen.driver.study import Record, Reference, Several
from homogen.geometry.fractions import volume_fractions


class ConductionReference(Reference):
    """What errors are measured against."""

    kind: Literal[  # type: ignore[assignment]
        "exact",
        "run",
        "maxwell",
        "voigt",
        "reuss",
        "hashin-shtrikman-lower",
        "hashin-shtrikman-upper",
    ]
    conductivity: Several[Finite] | None = None
    """For "exact": K, or its diagonal."""
    temperature: Value | None = None
    """For "exact": the solution of the study's problem."""
    half_rise_time: Positive | None = None
    """For "exact": that of the face that a problem in time names as `half_rise`."""
    matrix: int | None = None
    """For "maxwell": the matrix's label. By default the largest phase."""

    def expected(self, physics: Any) -> Record:
        if self.kind == "run":
            return {}
        if hasattr(physics, "problem"):
            if self.kind == "exact" and self.half_rise_time and self.temperature is None:
                if not getattr(physics.problem, "half_rise", None):
                    raise InputError("reference: a half_rise_time needs the problem's `half_rise`")
                return {"half_rise_time": self.half_rise_time}
            if self.kind != "exact" or self.temperature is None:
                raise InputError(
                    'reference: a problem takes "run", or "exact" with a `temperature`'
                )
            # The run measures this error itself, while it has the field.
            return {}
        geometry = physics.microstructure
        if self.kind == "exact":
            if self.conductivity is None or min(self.conductivity) <= 0:
                raise InputError('reference: "exact" needs a positive `conductivity`')
            ndim = geometry.domain.ndim
            return {"conductivity": per_axis(self.conductivity, ndim, "reference.conductivity")}
        composite = Composite(geometry, physics.materials, interfaces=physics.interfaces)
        if self.matrix not in (None, *geometry.phases):
            raise InputError(f"reference.matrix: there is no label {self.matrix}")
        if not (values := estimates(composite, volume_fractions(geometry), self.matrix)):
            raise InputError(
                f"reference: {self.kind} needs one scalar k a phase, and no interface resistance"
            )
        return {"conductivity": values[self.kind]}
