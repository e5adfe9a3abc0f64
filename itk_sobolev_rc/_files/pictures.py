"""PNG, JPEG and other everyday picture formats. A picture is read the way up that viewers show it."""

from pathlib import Path

import numpy as np
from PIL import ExifTags, Image

from .._base.arrays import Array
from .recording import Choice, Recording, Unreadable, decoding
from .stored import Stored, turned_upright

_PNG_BIT_DEPTH, _PNG_COLOUR_TYPE = 24, 25  # Offsets in the file.
_PNG_SAMPLES = {2: 3, 4: 2, 6: 4}  # By colour type.


def _opened(path: Path) -> Image.Image:
    limit, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, None  # The check of memory takes its place.
    try:
        return Image.open(path)
    finally:
        Image.MAX_IMAGE_PIXELS = limit


def describe(path: Path, choice: Choice) -> Stored:
    with open(path, "rb") as file:
        start = file.read(_PNG_COLOUR_TYPE + 1)
    with decoding(), _opened(path) as picture:
        if getattr(picture, "is_animated", False) and picture.format != "MPO":
            raise Unreadable("it is an animation; save the frames as a TIFF time series")
        mode, kind, shape = picture.mode, picture.format, (picture.height, picture.width)
        # A PNG's own getexif would decode the pixels, in search of a tag after them.
        orientation = Image.Image.getexif(picture).get(ExifTags.Base.Orientation, 1)
    if choice.labels and kind in ("JPEG", "MPO") and mode != "L":
        raise Unreadable("JPEG blurs colours, so its labels cannot be told apart; save them as PNG")
    if mode in ("CMYK", "YCbCr") or (mode in ("P", "PA") and not choice.labels):
        mode = "RGB"
    sample = np.asarray(Image.new(mode, (1, 1)))
    deep = kind == "PNG" and start[_PNG_BIT_DEPTH] == 16 and start[_PNG_COLOUR_TYPE] in _PNG_SAMPLES
    samples = (_PNG_SAMPLES[start[_PNG_COLOUR_TYPE]],) if deep else sample.shape[2:]

    def load() -> Array:
        with decoding(), _opened(path) as picture:
            if deep:
                import imagecodecs  # Pillow would keep only the upper 8 bits.

                return np.asarray(imagecodecs.png_decode(path.read_bytes()))[..., : samples[0]]
            picture.load()
            picture.info.pop("transparency", None)
            return np.asarray(picture if picture.mode == mode else picture.convert(mode))

    stored = Stored(shape + samples, "YX" + "S" * len(samples), np.dtype(np.uint16) if deep else sample.dtype, load)
    stored.colour, stored.alpha = True, samples in ((2,), (4,))
    return turned_upright(stored, orientation)


def write(path: Path, labels: Array, like: Recording) -> None:
    Image.fromarray(labels.reshape(labels.shape[-2:])).save(path)
