"""Volumes larger than memory, block by block on Dask. Needs the extra ``[dask]``."""

from collections.abc import Sequence
from typing import Any

from ._base.extras import require
from ._blocks import CutShortWarning

__all__ = ["CutShortWarning", "segment_blocks"]


def segment_blocks(
    image: Any,
    initial_labels: Any,
    overlap: int | Sequence[int] = 32,
    *,
    chunks: int | Sequence[int] | None = None,
    **options: Any,
) -> Any:
    """Segment overlapping blocks independently, and join the objects that cross their faces.

    Returns a lazy Dask array of labels (uint32; uint64 for 64-bit initial labels), which runs on whatever scheduler is
    active. Computing any part of it segments every block, once, so store it whole or ``persist`` it before taking
    slices. It warns with :class:`CutShortWarning` if the overlap was too small for an object.

    Parameters
    ----------
    image
        A 2D or 3D Dask, Zarr or NumPy array. A Zarr array is read three times and never held; a Dask array is
        computed once, and the scheduler holds it, in memory or on disk, until its blocks are segmented.
    initial_labels
        An array of the same shape, whose values survive as in :func:`segment`. Or a function that takes a block with
        its overlap as a NumPy array and returns its initial labels; the objects are then numbered from 1.
    overlap
        Pixels by which each block reaches into its neighbours, for all axes or for each. It should exceed the distance
        from any pixel of an object to its seed by a few pixels.
    chunks
        The blocks' size without overlap. None: that of a Dask array; otherwise about 16 million pixels.
    **options
        Those of :func:`segment`, except ``callback``. ``forbidden`` may be lazy too. ``threads`` defaults to 1.
    """
    require("dask.array")
    from ._blocks.graph import build

    return build(image, initial_labels, overlap, chunks, options)[0]
