"""The forms in which ``outline`` takes points, strokes and boxes."""

import numbers
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..._base import checks
from ..._base.arrays import Array
from ..._images import toolkits, validation
from ..._images.image import Image
from ..._images.image_file import ImageFile
from .marking import Marking
from .places import Places


def as_marking(image: Image, inside: Any, outside: Any, box: Any, physical: bool, correcting: bool) -> Marking:
    marking = Marking(Places(image))
    for side, given in (("inside", inside), ("outside", outside)):
        for value, mark in _marks(side, given, None, marking.places, physical):
            if mark.ndim == 1:
                marking.add_point(side, mark, value, physical)
                continue
            marking.add_strokes(side, side, mark, value)
            if correcting and side == "inside" and mark.dtype == bool and value is None and mark.any():
                marking.inside[-1] = marking.inside[-1]._replace(key=None)  # It is for the object that it lies on.
    for value, one in each_box(box):
        marking.add_box(as_rows(one), value, physical)
    return marking


def each_box(given: Any) -> list[tuple[int | None, Any]]:
    """Of one box, a list of them or a dict, with its label value."""
    if given is None:
        return []
    if isinstance(given, Mapping):
        return [(checks.whole("a key of box", key, 1), box) for key, box in given.items() if box is not None]
    if isinstance(given, Sequence) and len(given) and all(map(_is_box, given)):
        return [(None, box) for box in given]
    return [(None, given)]


def _is_box(item: Any) -> bool:
    """As opposed to a slice or a corner."""
    return isinstance(item, Sequence | np.ndarray) and all(isinstance(p, slice) or np.ndim(p) == 1 for p in item)


def as_rows(given: Any) -> Any:
    """A table, such as pandas has, as a list of points. Anything else stays as it is."""
    if not hasattr(given, "to_numpy") or hasattr(given, "dims"):  # An xarray is an image.
        return given
    names = [str(name) for name in getattr(given, "columns", ())]
    axes = sorted(name for name in names if name.startswith("axis-"))  # napari's files have further columns.
    try:
        rows = np.array(given.to_numpy()[:, [names.index(name) for name in axes]] if axes else given.to_numpy(), float)
    except (TypeError, ValueError):
        raise TypeError(f"a table of points must hold only their coordinates, but has the columns {names}") from None
    return rows.tolist()


def on_grid(name: str, given: Any, image: Image) -> Array:
    """The pixels of an array or of another image, which must lie where the image's do."""
    if not toolkits.toolkit(given):
        return validation.matching(name, given, image)
    other = validation.as_image(name, given, channels=False)
    if image.source is not None and not other.same_space(image):
        raise ValueError(f"{name} has {other.describe_space()}, but the image has {image.describe_space()}")
    return validation.matching(name, other.pixels, image)


def _marks(
    side: str, given: Any, value: int | None, places: Places, physical: bool
) -> Iterator[tuple[int | None, Array]]:
    """Every point and every image in a hint, with the value that a dict gave it."""
    if given is None:
        return
    _refuse_reversed_columns(given, "xyz" if places.counts_xyz(physical) else "zyx")
    given, image = as_rows(given), places.image
    if isinstance(given, Mapping):
        for key, item in given.items():
            marks = list(_marks(side, item, checks.whole(f"a key of {side}", key, 1), places, physical))
            if side == "inside" and not any(mark.ndim == 1 or mark.any() for _, mark in marks):
                raise ValueError(f"{side}[{key}] marks no pixel")
            yield from marks
    elif isinstance(given, ImageFile) or hasattr(given, "GetOutput") or hasattr(given, "GetNumberOfComponentsPerPixel"):
        yield value, on_grid(side, given, image)
    elif hasattr(given, "shape") and not _lists_points(given, image):
        yield value, on_grid(side, given, image)
    elif isinstance(given, (str, bytes)) or not hasattr(given, "__len__"):
        raise TypeError(f"{side} must be points, a mask, a label image or a list of these, not {given!r:.60}")
    elif len(given) and all(isinstance(item, numbers.Real) for item in given):
        yield value, np.array(list(given), float)
    else:
        for item in given:
            yield from _marks(side, item, value, places, physical)


def _refuse_reversed_columns(table: Any, order: str) -> None:
    """Columns are read by their position, so names that say otherwise would be misread."""
    names = "".join(str(name).lower() for name in getattr(table, "columns", ()))
    wanted = "".join(axis for axis in order if axis in names)
    if sorted(names) == sorted(wanted) and names != wanted:
        raise ValueError(f"the table's columns are {', '.join(names)}, but this image counts {', '.join(wanted)}")


def _lists_points(array: Any, image: Image) -> bool:
    if tuple(array.shape) == image.shape or array.dtype == np.bool_:
        return False
    return len(array.shape) == 1 or (len(array.shape) == 2 and array.shape[1] <= 3)
