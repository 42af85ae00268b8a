"""Microstructures that stand for an image yet to be read or generated."""

from abc import abstractmethod

from homogen.core.arrays import Array, Points
from homogen.geometry.box import Box
from homogen.geometry.image import Image
from homogen.geometry.microstructure import Microstructure


class Recipe(Microstructure):
    """A way to make an image.

    It keeps nothing: each use makes the image anew, so call `resolve` once and keep that.
    """

    @abstractmethod
    def make(self) -> Image:
        """Read or generate the image.

        Returns:
            A new `Image` at each call, with the same content.
        """

    def resolve(self) -> Image:
        return self.make()

    def _pictures(self) -> str:
        # Making the image may take long.
        return "<div>Not yet made: <code>resolve()</code> gives the image.</div>"

    @property
    def domain(self) -> Box:
        return self.make().domain

    @property
    def phases(self) -> tuple[int, ...]:
        return self.make().phases

    def label_at(self, points: Points) -> Array:
        return self.make().label_at(points)
