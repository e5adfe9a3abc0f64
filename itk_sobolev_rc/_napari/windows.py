"""The usual windows for CT."""

from typing import Any

import numpy as np

from . import reader

#: The level and the width, in Hounsfield units.
PRESETS = {
    "Soft tissue": (40, 400),
    "Liver": (60, 160),
    "Mediastinum": (50, 350),
    "Lung": (-600, 1500),
    "Bone": (400, 1800),
    "Brain": (40, 80),
}
_FAT = -80  # Most formats do not name the modality, but few images other than CT have values below this.


def is_ct(layer: Any) -> bool:
    origin = layer.metadata.get(reader.ORIGIN)
    if origin and (planes := origin.recording.headers.get("dicom")):
        return bool(planes[0].get("Modality") == "CT")
    pixels = layer.data[-1] if layer.multiscale else layer.data
    if layer.rgb or np.dtype(pixels.dtype).kind not in "if":
        return False
    middle = np.asarray(pixels[tuple(size // 2 for size in pixels.shape[:-2])])
    return bool((middle < _FAT).any())


def show(layer: Any, preset: str | None) -> None:
    """None stands for all of the image's values."""
    if preset is None:
        layer.reset_contrast_limits("data")
        return
    level, width = PRESETS[preset]
    layer.contrast_limits = level - width / 2, level + width / 2
