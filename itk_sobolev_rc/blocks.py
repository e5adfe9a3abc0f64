"""Volumes larger than memory, block by block on Dask. Needs the extra ``[dask]``."""

from collections.abc import Sequence
from typing import Any

from ._base.extras import require
from ._blocks import CutShortWarning
from ._images import image_file

__all__ = ["CutShortWarning", "segment_blocks"]


def segment_blocks(
    image: Any,
    initial_labels: Any = None,
    overlap: int | Sequence[int] = 32,
    *,
    chunks: int | Sequence[int] | None = None,
    model: Any = None,
    **options: Any,
) -> Any:
    """Segment overlapping blocks independently, and join the objects that cross their faces.

    Returns a lazy Dask array of labels (uint32; uint64 for 64-bit initial labels), which runs on whatever scheduler is
    active. Computing any part of it segments every block, once, so store it whole or ``persist`` it before taking
    slices. It warns with :class:`CutShortWarning` if the overlap was too small for an object.

    Parameters
    ----------
    image
        A 2D or 3D array: Zarr, Dask, NumPy, a memory map, an xarray of any of these, or what :func:`read` gave.
        What lies in a file is read three times and never held; a Dask array is computed once, and the scheduler
        holds it, in memory or on disk, until its blocks are segmented.
    initial_labels
        An array of the same shape, whose values survive as in :func:`segment`. Or a function that takes a block with
        its overlap as a NumPy array, channels last, and returns its initial labels; the objects are then numbered
        from 1.
    overlap
        Pixels by which each block reaches into its neighbours, for all axes or for each. It should exceed the distance
        from any pixel of an object to its seed by a few pixels.
    chunks
        The blocks' size without overlap. None: that of a Dask array; otherwise about 16 million pixels.
    model
        From :func:`learn`, in place of ``initial_labels``. Its reach is added to the overlap, and any ``energies``
        to its own.
    **options
        Those of :func:`segment`, except ``callback``. ``forbidden`` and ``fixed`` may be lazy too. ``threads``
        defaults to 1.
    """
    require("dask.array")
    from ._automatic.learn import Model
    from ._blocks import graph, learned, sources

    if model is None and isinstance(initial_labels, Model):
        initial_labels, model = None, initial_labels
    if (initial_labels is None) == (model is None):
        raise TypeError("segment_blocks needs either initial_labels or a model")

    image, options = image_file.as_array_and_options(image, options)

    def settled(array: Any) -> Any:
        """The work is done later, so it must not see what the caller changes in the meantime."""
        return array.copy() if sources.is_in_memory(array) else sources.aligned(array, image)

    options |= {name: settled(options[name]) for name in ("forbidden", "fixed") if name in options}
    if model is not None:
        return learned.build_with_model(settled(image), model, overlap, chunks, options).labels
    return graph.build(settled(image), settled(initial_labels), overlap, chunks, options).labels
