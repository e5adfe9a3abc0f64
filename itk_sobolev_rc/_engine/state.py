"""From the caller's arrays to the engine's, and back."""

from collections.abc import Callable

import numpy as np

from .._base import checks
from .._base.arrays import BYTES_PER_PIXEL, Array, scaled_to_unit, slabs
from ..energies._protocol import Scene
from . import bitset
from .components import find_regions
from .grid import REGION, WALL, Grid, joined


def _read_only(array: Array) -> Array:
    view = array.view()
    view.setflags(write=False)
    return view


class State:
    """The labels and statistics of a run. ``image``, ``initial`` and ``forbidden`` have the scene's shape."""

    def __init__(
        self, scene: Scene, image: Array, initial: Array, forbidden: Array | None, intensities: tuple[float, float]
    ) -> None:
        checks.memory(
            f"an image of shape {scene.input_shape}, with its energies' windows,", scene._size * BYTES_PER_PIXEL
        )
        self.scene = scene
        self._dtype = initial.dtype.newbyteorder("=") if initial.dtype.kind in "iu" else np.dtype(np.uint8)
        labels, values = np.full(scene._size, WALL, np.int32), np.zeros(scene._size, np.float32)
        self._values = _code_values(initial)
        codes, scaled = scene.unflatten(labels), scene.unflatten(values)

        def lay_out(slab: slice) -> None:
            scaled[slab] = scaled_to_unit(image[slab], *intensities)
            codes[slab] = (
                initial[slab] if self._values is None else self._values.searchsorted(initial[slab].astype(np.uint64))
            )
            if forbidden is not None:
                walls = forbidden[slab] != 0
                codes[slab][walls], scaled[slab][walls] = WALL, 0

        self._each_slab(lay_out)
        faces = np.array([sign * stride for stride in scene.strides.tolist()[::-1] for sign in (-1, 1)], np.int64)
        active = bitset.empty_set(scene._size)
        regions = find_regions(labels, values, faces, active)
        self.rows = len(regions)  #: of the region table that are in use
        self._keep_one_part_of_each_seed(regions)
        self.grid = Grid(labels, values, faces, regions, active)
        scene.labels, scene.image = _read_only(labels), _read_only(values)
        self._use(joined(regions, np.zeros(64, REGION)))

    def _keep_one_part_of_each_seed(self, regions: Array) -> None:
        seeds = regions["seed"]
        order = np.lexsort((-regions["pixels"], seeds))
        ranked = seeds[order]
        self._taken = self._values[ranked] if self._values is not None else ranked.astype(np.uint64)
        seeds[order[1:][ranked[1:] == ranked[:-1]]] = 0

    def _use(self, regions: Array) -> None:
        self.grid = self.grid._replace(regions=regions)
        view = _read_only(regions)
        self.scene.counts, self.scene.sums, self.scene.squares = view["pixels"], view["sum"], view["squares"]

    def add_background(self, pixels: int, total: float, squares: float) -> None:
        background = self.grid.regions[0]
        for name, more in (("pixels", pixels), ("sum", total), ("squares", squares)) if pixels else ():
            background[name] += more

    def reserve(self, more: int) -> None:
        """Make room for more regions."""
        regions = self.grid.regions
        if self.rows + more > len(regions):
            self._use(joined(regions, np.zeros(self.rows + more, REGION)))

    def label_values(self) -> Array:
        """The caller's value for each row. New regions take the lowest values that no initial region had."""
        regions = self.grid.regions[: self.rows]
        seeds = np.where(regions["pixels"] > 0, regions["seed"], 0)
        values = seeds.astype(np.uint64) if self._values is None else self._values[seeds]
        new = np.flatnonzero((regions["pixels"] > 0) & (seeds == 0))
        new = new[new > 0]
        if len(new):
            free = np.ones(len(new) + len(self._taken) + 1, bool)
            free[self._taken[self._taken < len(free)]] = False
            values[new] = np.flatnonzero(free)[: len(new)]
        largest = int(values.max())
        fits = largest <= np.iinfo(self._dtype).max
        return values.astype(self._dtype if fits else np.promote_types(self._dtype, np.min_scalar_type(largest)))

    def export(self) -> Array:
        """The labels as the caller knows them."""
        values = self.label_values()
        out, labels = np.empty(self.scene.shape, values.dtype), self.scene.unflatten(self.grid.labels)
        self._each_slab(lambda slab: values.take(labels[slab], out=out[slab], mode="clip"))  # WALL clips to 0.
        return out.reshape(self.scene.input_shape)

    def _each_slab(self, work: Callable[[slice], object]) -> None:
        parts = list(slabs(self.scene.shape))
        cost = self.scene._size / len(parts)
        self.scene.parallel(lambda start, stop: [work(slab) for slab in parts[start:stop]], len(parts), cost)


def _code_values(initial: Array) -> Array | None:
    """The label value that each int32 code stands for, or None if the values can be their own codes."""
    if int(initial.max()) < 2**31:
        return None
    parts = [np.unique(initial[slab]).astype(np.uint64) for slab in slabs(initial.shape)]
    return np.unique(np.concatenate([np.zeros(1, np.uint64), *parts]))
