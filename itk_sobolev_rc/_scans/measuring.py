"""The public ``measure``."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._base.arrays import Array
from .._measuring import sheets, table
from . import pairing
from .scan import Scan

_TEXT_COLUMNS = ("file", "name", "series", "size_unit", "length_unit", "surface_unit")


def measure(
    labels: Any,
    image: Any = None,
    spacing: Sequence[float] | None = None,
    *,
    channel_axis: int | None = None,
    names: Any = None,
) -> dict[str, Array]:
    """Each object's size, position, intensities and shape: the command's table, as an array for each column.

    ``pandas.DataFrame(measure(labels, scan))`` has a row for each object, in the order of their labels.

    Parameters
    ----------
    labels
        Whole numbers, 0 for the background, or a :class:`Result`. For a time series, labels for each frame, or one
        label image to measure in all.
    image
        A :class:`Scan`, an array, or an ITK or SimpleITK image. Without one, the table has no intensities.
    spacing, channel_axis
        Of an array, as for :func:`segment`.
    names
        A dict such as ``{1: "liver"}``, or labels from :func:`read` whose names to take.
    """
    frames, like = pairing.paired(labels, image, spacing, channel_axis)
    segments = pairing.segments(like.segments, names)
    named = labels if image is None else image
    file, rows = named._file if isinstance(named, Scan) else "", []
    for index, frame in enumerate(frames):
        rows += table.measure(file, index, like.grid.holding(np.asarray(like.frames[index])), frame, like, segments)
    columns = [name for name in sheets.columns_of(rows) if image is not None or "_intensity" not in name]
    return {name: _column(name, rows) for name in columns}


def _column(name: str, rows: list[table.Row]) -> Array:
    if name in _TEXT_COLUMNS:
        return np.array([row.get(name, "") for row in rows], str)
    empty_type = bool if name == sheets.FIRST_ADDED else int if name in ("frame", "label", "pixels") else float
    return np.array([row.get(name, math.nan) for row in rows], None if rows else empty_type)
