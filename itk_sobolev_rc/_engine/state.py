"""From the caller's arrays to the engine's, and back."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._base import checks
from .._base.arrays import BYTES_PER_PIXEL, Array, scaled_to_unit, slabs
from .._base.jit import kernel
from ..energies._protocol import Scene
from . import bitset, channels
from .components import find_regions
from .grid import REGION, WALL, Grid
from .naming import Naming

_SPARE_ROWS = 64  # For the first splits.


class Channel(NamedTuple):
    """One channel of the caller's image, in the scene's shape, and the values that map to 0 and 1."""

    pixels: Array
    low: float
    high: float


def _read_only(array: Array) -> Array:
    view = array.view()
    view.setflags(write=False)
    return view


def _longer(regions: Array, more: int) -> Array:
    longer = np.zeros(len(regions) + more, REGION)
    longer.view(np.uint8)[: regions.nbytes] = regions.view(np.uint8)  # NumPy would go field by field.
    return longer


@kernel
def _scale(values: Array, labels: Array, low: float, span: float) -> None:
    """To [0, 1], with 0 on walls."""
    for i in range(len(values)):
        scaled = min(max((np.float64(values[i]) - low) / span, 0.0), 1.0)
        values[i] = scaled if labels[i] != WALL else 0.0


class State:
    """The labels and statistics of a run. ``initial``, ``forbidden`` and ``fixed`` have the scene's shape."""

    def __init__(
        self,
        scene: Scene,
        image: Sequence[Channel],
        initial: Array,
        forbidden: Array | None,
        fixed: Array | None,
        keep_values: bool,
    ) -> None:
        needed = BYTES_PER_PIXEL + 4 * (len(image) - 1) + (fixed is not None)
        checks.memory(f"an image of shape {scene.input_shape}, with its energies' windows,", scene._size * needed)
        self.scene, self._naming = scene, Naming(initial, keep_values)
        labels, planes = self._lay_out(image, initial, forbidden)
        faces = np.array([sign * stride for stride in scene.strides.tolist()[::-1] for sign in (-1, 1)], np.int64)
        active = bitset.empty_set(scene._size)
        regions = find_regions(labels, planes[0], faces, active)
        self.rows = len(regions)  #: of the region table that are in use
        self._naming.adopt(regions)
        self.movable = None if fixed is None else scene.flatten(fixed == 0, True)
        if self.movable is not None:
            regions["anchored"][labels[~self.movable & (labels > 0)]] = True

        tables = [regions, *(channels.count_regions(labels, plane, self.rows) for plane in planes[1:])]
        #: One for each channel. They share all but the image and the table; the kernels work on the first, ``grid``.
        self.grids = [Grid(labels, plane, faces, table, active) for plane, table in zip(planes, tables, strict=True)]
        scene.labels, scene._value_of_code = _read_only(labels), self._naming.value_of_code
        scene._add_channels([_read_only(plane) for plane in planes])
        self._lengthen_tables(_SPARE_ROWS)

    def _lay_out(self, image: Sequence[Channel], initial: Array, forbidden: Array | None) -> tuple[Array, list[Array]]:
        """The initial labels' codes and the scaled channels, flat and with the margin."""
        scene = self.scene
        labels, planes = np.full(scene._size, WALL, np.int32), [np.zeros(scene._size, np.float32) for _ in image]

        def lay_out(slab: slice) -> None:
            codes = scene.unflatten(labels)[slab]
            codes[...] = self._naming.codes(initial[slab])
            if forbidden is not None:
                codes[forbidden[slab] != 0] = WALL
            part = scene._flat_range(slab)
            for plane, (pixels, low, high) in zip(planes, image, strict=True):
                if np.can_cast(pixels.dtype, np.float32):
                    scene.unflatten(plane)[slab] = pixels[slab]
                else:  # float32 could not tell these values apart before scaling.
                    scene.unflatten(plane)[slab], low, high = scaled_to_unit(pixels[slab], low, high), 0.0, 1.0
                _scale(plane[part], labels[part], low, high - low or 1.0)

        self._each_slab(lay_out)
        return labels, planes

    def _lengthen_tables(self, more: int) -> None:
        self.grids = [grid._replace(regions=_longer(grid.regions, more)) for grid in self.grids]
        self.grid = self.grids[0]
        first = _read_only(self.grid.regions)
        for scene, grid in zip(self.scene.channels, self.grids, strict=True):
            own = _read_only(grid.regions)
            scene.counts, scene._origins = first["pixels"], first["origin"]
            scene.sums, scene.squares = own["sum"], own["squares"]

    def add_background(self, moments: Sequence[tuple[int, float, float]]) -> None:
        """For each channel the count, sum and sum of squares of pixels that lie outside the image."""
        for grid, more in zip(self.grids, moments, strict=True):
            for name, amount in zip(("pixels", "sum", "squares"), more, strict=True):
                grid.regions[name][0] += amount

    def reserve(self, more: int) -> None:
        """Make room for more regions."""
        if self.rows + more > len(self.grid.regions):
            self._lengthen_tables(self.rows + more)

    def follow(self, changes: Array) -> None:
        """Bring the other channels' statistics in step with the changes that the kernels made."""
        for grid in self.grids[1:]:
            channels.follow(grid.regions, grid.image, changes)

    def export(self) -> Array:
        """The labels as the caller knows them."""
        values = self._naming.label_values(self.grid.regions[: self.rows])
        out, labels = np.empty(self.scene.shape, values.dtype), self.scene.unflatten(self.grid.labels)
        self._each_slab(lambda slab: values.take(labels[slab], out=out[slab], mode="clip"))  # WALL clips to 0.
        return out.reshape(self.scene.input_shape)

    def _each_slab(self, work: Callable[[slice], object]) -> None:
        parts = list(slabs(self.scene.shape))
        cost = self.scene._size / len(parts)
        self.scene.parallel(lambda start, stop: [work(slab) for slab in parts[start:stop]], len(parts), cost)
