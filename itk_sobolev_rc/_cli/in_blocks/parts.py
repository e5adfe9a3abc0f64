"""Go through labels that do not fit in memory, in parts that hold whole objects."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..._base import checks
from ..._base.arrays import Array
from ..._blocks.layout import BlockLayout
from ..._images.image import Image
from ..._images.regions import regions

_BYTES_PER_PIXEL = 24


def parts(image: Image, labels: Any) -> Iterator[tuple[Image, Array]]:
    """Each object is in exactly one part. ``labels`` is a Dask array, and the image's pixels may be lazy."""
    bounds, groups = _bounds(labels), defaultdict(list)
    for label, (first, _) in bounds.items():
        groups[tuple(first // labels.chunksize)].append(label)
    for members in groups.values():
        ends = np.array([bounds[label] for label in members])
        # With a margin, so that no part of a volume is a single slice and measured as a plane.
        first, last = np.maximum(ends[:, 0].min(axis=0) - 1, 0), np.minimum(ends[:, 1].max(axis=0) + 1, image.shape)
        checks.memory(
            "measuring the largest objects for --table", _BYTES_PER_PIXEL * math.prod((last - first).tolist())
        )
        box = tuple(map(slice, first.tolist(), last.tolist()))
        own = np.asarray(labels[box])
        part = replace(image, pixels=np.asarray(image.pixels[box]), origin=tuple(image.points_at(first)))
        yield part, own * np.isin(own, np.array(members, own.dtype))


def _bounds(labels: Any) -> dict[int, tuple[Array, Array]]:
    """Each label's first index along each axis, and one past its last."""
    found: dict[int, tuple[Array, Array]] = {}
    for block in BlockLayout(labels.chunks, [0] * labels.ndim).boxes([0] * labels.ndim):
        corner = np.array([span.start for span in block])
        for label, box, _ in regions(np.asarray(labels[block])):
            first, last = corner + [span.start for span in box], corner + [span.stop for span in box]
            known = found.get(label, (first, last))
            found[label] = np.minimum(known[0], first), np.maximum(known[1], last)
    return found
