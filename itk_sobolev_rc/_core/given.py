"""What a result was made from, as far as it bears on how sure the result is."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

from .._base.arrays import Array, Box
from .._images.image import Image


class ObjectHints(Protocol):
    """A user's hints for one object, on the scene's axes."""

    @property
    def box(self) -> Box | None:
        """The one that the user has drawn."""

    @property
    def encloses(self) -> bool:
        """Whether they tell how large it is."""

    def binding(self, box: Box) -> Array:
        """The box's pixels that the object must have, or may not have."""


class Given(NamedTuple):
    image: Image
    forbidden: Array | None
    fixed: Array | None
    hints: Mapping[int, ObjectHints]  #: by label value
    expected_dice: Mapping[int, float]  #: of the objects that a network has outlined, its own opinion
