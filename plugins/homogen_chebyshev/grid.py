"""The tensor-product grid, and derivatives on it."""

from collections.abc import Sequence

from homogen import Box
from homogen.plugin import Array, contract, mesh, spread
from homogen_chebyshev.axes import Axis, FourierAxis, LobattoAxis
from homogen_chebyshev.transform_derivative import TransformDerivative, beats_matrix


class Grid:
    """Lobatto nodes on bounded axes, and equally spaced ones on periodic axes."""

    def __init__(
        self, domain: Box, degrees: Sequence[int], periodic: Sequence[bool], derivative: str
    ) -> None:
        self.axes: list[Axis] = [
            (FourierAxis if tied else LobattoAxis)(degree, bounds)
            for degree, bounds, tied in zip(degrees, domain.bounds, periodic, strict=True)
        ]
        self.ndim = domain.ndim
        self.shape = tuple(axis.size for axis in self.axes)
        self.nodes = tuple(axis.nodes for axis in self.axes)
        self.points = mesh(self.nodes)
        self._transforms = {
            number: TransformDerivative(axis, self.shape, number)
            for number, axis in enumerate(self.axes)
            if isinstance(axis, LobattoAxis)
            and (derivative == "transform" or (derivative == "auto" and beats_matrix(axis.degree)))
        }

    def differentiate(self, values: Array, axis: int, out: Array) -> None:
        if axis in self._transforms:
            self._transforms[axis](values, out)
        else:
            contract(self.axes[axis].derivative, values, axis, out)

    def gradient(self, values: Array, out: Array, jumps: Sequence[float] = ()) -> Array:
        """The gradient, component first. `jumps` are those of the values across periodic axes."""
        for number in range(self.ndim):
            self.differentiate(values, number, out[number])
        for number in [number for number, jump in enumerate(jumps) if jump]:
            axis = self.axes[number]
            # The ramp is not periodic: replace its Fourier derivative by its true one.
            slope = 1 - axis.derivative @ (axis.nodes - axis.lower)
            out[number] += spread(slope * jumps[number] / axis.length, number, self.ndim)
        return out
