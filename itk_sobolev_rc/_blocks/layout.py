"""How an image is cut into blocks."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import dask.array as da
import numpy as np

from .._base import checks
from .._base.arrays import Box

_BLOCK_PIXELS = 2**24


def per_axis(name: str, value: Any, ndim: int) -> list[int]:
    values = list(value) if np.ndim(value) else [value] * ndim
    if len(values) != ndim:
        raise ValueError(f"{name} must be one number, or one for each of the image's {ndim} axes, not {value!r}")
    return [checks.whole(name, item, 1) for item in values]


@dataclass(frozen=True)
class BlockLayout:
    sizes: tuple[tuple[int, ...], ...]  #: along each axis, of the blocks without their overlap
    overlap: list[int]

    @classmethod
    def of(cls, image: Any, chunks: Any, overlap: list[int]) -> "BlockLayout":
        """No block is thinner than the overlap, so it only ever reaches into its direct neighbours."""
        ndim = len(overlap)
        shape = image.shape[:ndim]
        if chunks is not None:
            sizes = da.core.normalize_chunks(tuple(per_axis("chunks", chunks, ndim)), shape)
        elif isinstance(image, da.Array):
            sizes = image.chunks[:ndim]
        else:
            stored = (getattr(image, "chunks", None) or ())[:ndim]
            fitting = stored if stored and math.prod(stored) <= _BLOCK_PIXELS and min(stored) > 1 else None
            sizes = da.core.normalize_chunks("auto", shape, _BLOCK_PIXELS, np.dtype("u1"), fitting)
        wide_enough = (
            da.overlap.ensure_minimum_chunksize(min(depth, sum(along)), along)
            for depth, along in zip(overlap, sizes, strict=True)
        )
        return cls(tuple(wide_enough), overlap)

    @property
    def grid(self) -> tuple[int, ...]:
        return tuple(map(len, self.sizes))

    @property
    def depths(self) -> list[int]:
        """The overlap along the axes that are cut at all."""
        return [depth * (count > 1) for depth, count in zip(self.overlap, self.grid, strict=True)]

    @property
    def largest(self) -> int:
        """The pixels of the largest block with its overlap."""
        return math.prod(max(along) + 2 * depth for along, depth in zip(self.sizes, self.depths, strict=True))

    def boxes(self, depths: list[int]) -> list[Box]:
        """Every block with this overlap, with the last axis running fastest."""
        spans = [
            [
                slice(max(start - depth, 0), min(stop + depth, sum(along)))
                for start, stop in itertools.pairwise(itertools.accumulate(along, initial=0))
            ]
            for along, depth in zip(self.sizes, depths, strict=True)
        ]
        return list(itertools.product(*spans))

    def faces(self) -> list[tuple[int, int, int]]:
        """The numbers of each two blocks that share a face, and the axis that crosses it."""
        return [
            (number, number + math.prod(self.grid[axis + 1 :]), axis)
            for number, place in enumerate(np.ndindex(self.grid))
            for axis in range(len(place))
            if place[axis] + 1 < self.grid[axis]
        ]
