"""The image that a run works on: one frame of one or more layers."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._base import checks
from .._base.arrays import BYTES_PER_PIXEL, Array
from .._files import units
from .._files.recording import Recording
from .._images import validation
from .._images.image import Image
from .._scans import Scan
from . import placement, reader

_DIGITS = 10  # Of a spacing, which napari's transforms leave with rounding errors.


class Argument(NamedTuple):
    """An argument, and the Python that yields it in napari's console."""

    value: Any
    code: str

    @classmethod
    def literal(cls, value: Any) -> "Argument":
        return cls(value, repr(value))


class ChosenImage:
    """Made on the viewer's thread, without reading a pixel. The cached properties may be read on any other.

    ``layers`` are the channels. The last ``ndim`` of their axes are space, and ``point`` chooses along the others.
    """

    def __init__(self, layers: Sequence[Any], ndim: int, point: Sequence[float]) -> None:
        self.layer, self.layers, self.point = layers[0], tuple(layers), tuple(point)
        self.name: str = self.layer.name
        self.shape = placement.shape_of(self.layer)[-ndim:]
        self.frame = self._frame_of(self.layer)
        self.origins: list[reader.Origin | None] = [layer.metadata.get(reader.ORIGIN) for layer in layers]
        path = self.origins[0].path if self.origins[0] else self.layer.source.path
        self.path = Path(path).absolute() if path else None
        self.inverted: bool = self.layer.colormap.name == "gray_r"
        self.like = self._recording()
        self._arrays = [placement.pixels_of(layer) for layer in layers]
        self._codes = [_code(layer, self.frame) for layer in layers]
        self.channel_axis = -1 if len(layers) > 1 or self.layer.rgb else None
        padding = self.layer.metadata.get(reader.PADDING)
        fits = self.origins[0] and padding is not None and padding.shape == placement.shape_of(self.layer)
        self.padding: Array | None = padding[self.frame] if fits else None

    @property
    def spacing(self) -> tuple[float, ...] | None:
        """None if the layer does not tell its pixels' size."""
        grid = self.like.grid
        return grid.spacing if grid.unit or set(grid.spacing) != {1} else None

    @cached_property
    def image(self) -> Argument:
        checks.memory(f"segmenting {self.name}", math.prod(self.shape) * BYTES_PER_PIXEL)
        arrays = [np.asarray(array[self.frame] if self.frame else array) for array in self._arrays]
        if len(arrays) > 1:
            return Argument(np.stack(arrays, axis=-1), f"np.stack([{', '.join(self._codes)}], axis=-1)")
        if self.channel_axis and arrays[0].shape[-1] == 4:
            return Argument(arrays[0][..., :3], f"np.asarray({self._codes[0]})[..., :3]")
        return Argument(arrays[0], f"np.asarray({self._codes[0]})")

    @property
    def layout(self) -> dict[str, Argument]:
        """The keywords that say what the image's axes are."""
        found = {"spacing": self.spacing, "channel_axis": self.channel_axis}
        return {name: Argument.literal(value) for name, value in found.items() if value is not None}

    @cached_property
    def keywords(self) -> dict[str, Argument]:
        """With the pixels that are no part of the picture, if there are any."""
        masks, pixels = [], self.image.value
        if self.padding is not None:
            index = str(list(self.frame)) * bool(self.frame)
            masks.append(Argument(self.padding, f"viewer.layers[{self.name!r}].metadata[{reader.PADDING!r}]{index}"))
        if (missing := validation.not_finite(pixels, len(self.shape))) is not None:
            masks.append(Argument(missing, "~np.isfinite(image)" + ".all(axis=-1)" * bool(self.channel_axis)))
        if not masks:
            return self.layout
        values, codes = zip(*masks, strict=True)
        return self.layout | {"forbidden": Argument(np.logical_or.reduce(values), " | ".join(codes))}

    @cached_property
    def scan(self) -> Scan:
        """With the channels of its file that are not segmented, to be measured too."""
        pixels, origin = self.image.value, self.origins[0]
        like = replace(self.like, frames=pixels[None], grid=self.like.grid.holding(pixels), channel_titles=())
        chosen = [one.channel for one in self.origins if one and origin and one.recording is origin.recording]
        if origin and None not in chosen and len(chosen) == len(self.layers):
            whole = origin.recording.frame(self.frame[-1] if self.frame else 0)
            if whole.grid.shape == self.shape:
                titles = whole.channel_titles
                others = {title: whole.frames[..., k] for k, title in enumerate(titles) if k not in chosen}
                like = replace(like, channel_titles=tuple(titles[k or 0] for k in chosen), other_channels=others)
        return Scan(like, self.name)

    @property
    def is_volume(self) -> bool:
        return len(self.like.grid.scene_axes) == 3

    def labels_in(self, layer: Any) -> Array:
        """A copy of what a labels layer holds in this frame."""
        if not placement.coincide(layer, self.layer, len(self.shape)):
            shape = placement.shape_of(layer)[-len(self.shape) :]
            fault = "another scale or place" if shape == self.shape else f"the shape {shape}, not {self.shape}"
            raise ValueError(f"the layer {layer.name} does not lie on the pixels of {self.name}: it has {fault}")
        frame = self._frame_of(layer)
        pixels = placement.pixels_of(layer)
        return np.array(pixels[frame] if frame else pixels)

    def indices_in(self, layer: Any, points: Array) -> tuple[Array, Array]:
        """For rows of a layer's coordinates, the indices of the nearest pixels, and which rows are in this frame."""
        indices = placement.nearest(placement.carried(points, layer, self.layer))
        return indices[:, len(self.frame) :], (indices[:, : len(self.frame)] == self.frame).all(axis=1)

    def _frame_of(self, layer: Any) -> tuple[int, ...]:
        sizes = placement.shape_of(layer)[: -len(self.shape)]
        frame = tuple(placement.nearest(layer.world_to_data(self.point))[: len(sizes)].tolist())
        if not all(0 <= index < size for index, size in zip(frame, sizes, strict=True)):
            raise ValueError(f"the layer {layer.name} has nothing where the sliders are")
        return frame

    def _recording(self) -> Recording:
        """The geometry, without pixels: the file's, unless the user has moved the layer."""
        ndim, origin = len(self.shape), self.origins[0]
        matrix = placement.to_world(self.layer)
        count = 3 if self.layer.rgb else len(self.layers)
        blank = np.broadcast_to(np.uint8(0), self.shape + (count,) * (count > 1))
        names = ("red", "green", "blue") if self.layer.rgb else tuple(layer.name for layer in self.layers)
        if origin and origin.recording.grid.shape == self.shape and _is_as_read(matrix, origin.recording):
            stated = origin.recording
            headers = stated.headers if len(stated.frames) == 1 else {}  # Those of a series describe all frames.
            grid = stated.grid.holding(blank)
            return replace(stated, frames=blank[None], grid=grid, clock=None, headers=headers, channel_names=names)
        steps = matrix[-ndim - 1 : -1, -ndim - 1 : -1]
        spacing = [float(f"{length:.{_DIGITS}g}") for length in np.linalg.norm(steps, axis=0)]
        validation.as_spacing(spacing, ndim)
        corner = matrix @ [*self.frame, *[0] * ndim, 1]
        unit = units.named(self.layer.units[-1])
        if unit in units.LENGTHS and len(set(self.layer.units[-ndim:])) > 1:
            raise ValueError(f"the axes of {self.name} have different units; give them one, or treat it as a series")
        grid = Image(blank, tuple(spacing), tuple(corner[-2 : -ndim - 2 : -1]), (steps / spacing)[::-1], unit)
        return Recording(blank[None], grid, placed=True, oriented=True, channel_names=names)


def _is_as_read(matrix: Array, recording: Recording) -> bool:
    stated = reader.placed(recording)
    expected = np.column_stack([np.diag(stated["scale"]), stated["translate"]])
    return expected.shape == matrix[:-1].shape and np.allclose(expected, matrix[:-1], 1e-6, 1e-12)


def _code(layer: Any, frame: tuple[int, ...]) -> str:
    return f"viewer.layers[{layer.name!r}].data" + "[0]" * layer.multiscale + str(list(frame)) * bool(frame)
