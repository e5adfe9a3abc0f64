"""Read clicks, strokes and a box from their layers."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.arrays import Array
from .subject import Given, Subject

Pixel = tuple[int, ...]

STRUCTURE = "structure"  # The feature of a click that says which structure it is in.


@dataclass(frozen=True)
class Hints:
    """In one frame's array indices."""

    inside_clicks: dict[int, list[Pixel]]
    outside_clicks: list[Pixel]
    inside_strokes: Given | None
    outside_strokes: Given | None
    box: list[Pixel] | None  #: the first and the last pixel
    depth_is_guessed: bool

    @classmethod
    def read(cls, subject: Subject, layers: Mapping[str, Any]) -> "Hints":
        """``layers`` has a layer or None for each kind of hint."""
        inside, outside = (_strokes(subject, layers[f"{side}_strokes"]) for side in ("inside", "outside"))
        highest = 0 if inside is None else int(inside.value.max())
        barred = [pixel for pixels in _clicks(subject, layers["outside_clicks"], 0).values() for pixel in pixels]
        clicks = _clicks(subject, layers["inside_clicks"], highest)
        return cls(clicks, barred, inside, outside, *_box(subject, layers["box"]))

    @property
    def mark_something(self) -> bool:
        return bool(self.inside_clicks or self.inside_strokes or self.box)

    def keywords(self) -> dict[str, Given]:
        """For ``outline``."""
        found = {
            "inside": _together(self.inside_clicks, self.inside_strokes),
            "outside": _together(self.outside_clicks, self.outside_strokes),
            "box": Given.literal(self.box) if self.box else None,
        }
        return {name: given for name, given in found.items() if given}


def _together(clicks: Any, strokes: Given | None) -> Given | None:
    if not clicks:
        return strokes
    return Given([clicks, strokes.value], f"[{clicks!r}, {strokes.code}]") if strokes else Given.literal(clicks)


def _strokes(subject: Subject, layer: Any) -> Given | None:
    strokes = None if layer is None else subject.labels_in(layer)
    return strokes if strokes and strokes.value.any() else None


def _clicks(subject: Subject, layer: Any, highest: int) -> dict[int, list[Pixel]]:
    """By structure. Points that name none are a structure each. Clicks beside the image are slips, and left out."""
    found: dict[int, list[Pixel]] = {}
    if layer is None or not len(layer.data):
        return found
    indices, here = subject.indices_in(layer, layer.data)
    here &= ((indices >= 0) & (indices < subject.shape)).all(axis=1)
    named = STRUCTURE in layer.features
    values = np.asarray(layer.features[STRUCTURE]) if named else highest + np.cumsum(here)
    for value, pixel in zip(values[here].tolist(), indices[here].tolist(), strict=True):
        found.setdefault(int(value), []).append(tuple(pixel))
    return found


def _box(subject: Subject, layer: Any) -> tuple[list[Pixel] | None, bool]:
    """The box around the newest shape of each plane, and whether its depth had to be guessed."""
    newest: dict[Any, Array] = {}
    for vertices in () if layer is None else layer.data:
        corners, here = subject.indices_in(layer, vertices)
        flat = np.flatnonzero(np.ptp(corners, axis=0) == 0)
        if here.all() and len(flat) <= len(subject.shape) - 2:  # More would be a click that was not dragged.
            newest[tuple((axis, corners[0, axis]) for axis in flat)] = corners
    if not newest:
        return None, False
    corners, shape = np.vstack(list(newest.values())), np.array(subject.shape)
    low, high = corners.min(axis=0), corners.max(axis=0)
    if (high < 0).any() or (low >= shape).any():
        raise ValueError("the box lies beside the image")
    flat = (low == high) & (shape > 1)
    if flat.any():  # One rectangle in a volume: the box is as deep as it is wide.
        spacing = np.array(subject.like.grid.spacing)
        reach = np.ceil(((high - low) * spacing)[~flat].mean() / 2 / spacing).astype(int) * flat
        low, high = low - reach, high + reach
    return [tuple(corner.clip(0, shape - 1).tolist()) for corner in (low, high)], bool(flat.any())
