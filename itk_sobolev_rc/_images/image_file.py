"""What ``read`` returns, as the layers below the file formats know it."""

from abc import ABC, abstractmethod
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._base.arrays import Array
from .image import Image

if TYPE_CHECKING:
    from .overlay import OverlayStyle


class ImageFile(ABC):
    """The methods are for this package; users see only what a subclass adds."""

    @abstractmethod
    def _image(self, name: str) -> Image:
        """With itself as the source, and pixels that may be lazy. A time series is refused under this name."""

    @abstractmethod
    def _placed_on(self, name: str, image: Image) -> Any:
        """Its pixels on the grid of an image that has a geometry."""

    @abstractmethod
    def _padding(self) -> Array | None:
        """Where the file says that nothing was measured."""

    @abstractmethod
    def _look(self) -> "OverlayStyle":
        """How viewers show it."""

    @abstractmethod
    def _protect(self, output: Path) -> None:
        """Raise if writing this file would overwrite a part of the image."""


def as_array_and_options(value: Any, options: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """For work on lazy arrays: a file's pixels, with the options of ``segment`` that describe them."""
    if not isinstance(value, ImageFile):
        return value, options
    image, padding = value._image("image"), value._padding()
    own: dict[str, Any] = {"spacing": image.spacing, "channel_axis": image.channel_axis}
    if padding is not None:
        own["forbidden"] = padding if options.get("forbidden") is None else padding | (options["forbidden"] != 0)
    return image.pixels, options | own
