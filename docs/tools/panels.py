"""Pieces of the manual's pictures."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image
from skimage.segmentation import find_boundaries

_GAP = 4


def panel(pixels: np.ndarray, labels: np.ndarray | None = None, height: int = 300) -> Image.Image:
    """A grey or colour plane with its outlines, at this height."""
    low, high = np.percentile(pixels, [0.3, 99.8])
    shades = np.uint8(255 * ((pixels - low) / (high - low)).clip(0, 1))
    size = round(height * pixels.shape[1] / pixels.shape[0]), height
    picture = np.array(Image.fromarray(shades).convert("RGB").resize(size, Image.Resampling.BICUBIC))
    if labels is not None:
        enlarged = np.array(Image.fromarray(labels.astype(np.int32)).resize(size, Image.Resampling.NEAREST))
        picture[find_boundaries(enlarged, mode="inner")] = (0, 255, 255) if pixels.ndim == 3 else (255, 200, 0)
    return Image.fromarray(picture)


def save_row(path: Path, pictures: Sequence[Any]) -> None:
    """Side by side."""
    sheet = Image.new("RGB", (sum(one.width + _GAP for one in pictures) - _GAP, pictures[0].height), "white")
    left = 0
    for one in pictures:
        sheet.paste(one, (left, 0))
        left += one.width + _GAP
    sheet.save(path, quality=88, subsampling=0, optimize=True)
