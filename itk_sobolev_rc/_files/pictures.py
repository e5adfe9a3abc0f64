"""PNG, JPEG and other everyday picture formats."""

from pathlib import Path

import numpy as np
from PIL import Image

from .._base import checks
from .._base.arrays import Array
from .._images import image
from .recording import Choice, Recording, Unreadable, to_frames

_PNG_BIT_DEPTH = 24  # Offset in the file.


def read(path: Path, choice: Choice) -> Recording:
    limit, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, None  # The memory check below takes its place.
    try:
        picture: Image.Image = Image.open(path)
    finally:
        Image.MAX_IMAGE_PIXELS = limit
    with picture:
        checks.memory(f"reading an image of size {picture.size}", 8 * picture.width * picture.height)
        if getattr(picture, "is_animated", False) and picture.format != "MPO":
            raise Unreadable("it is an animation; save the frames as a TIFF time series")
        picture.load()
        if (
            picture.format == "PNG"
            and picture.mode in ("RGB", "RGBA", "LA")
            and path.read_bytes()[_PNG_BIT_DEPTH] == 16
        ):
            import imagecodecs  # Pillow would keep only the upper 8 bits.

            array = imagecodecs.png_decode(path.read_bytes())
        elif picture.mode in ("CMYK", "YCbCr") or (picture.mode in ("P", "PA") and not choice.labels):
            array = np.asarray(picture.convert("RGBA"))
        else:
            array = np.asarray(picture)
    if array.ndim == 3 and array.shape[2] in (2, 4):
        array = array[..., :-1]
    frames = to_frames(array, "YXS"[: array.ndim], choice)[0]
    return Recording(frames, image.Image.plain(frames[0], (1.0, 1.0)))


def write(path: Path, labels: Array, like: Recording) -> None:
    Image.fromarray(labels.reshape(labels.shape[-2:])).save(path)
