"""The regions of a label image, one at a time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._base.arrays import Array


class Region(NamedTuple):
    label: int
    box: tuple[slice, ...]
    mask: Array  #: of the box


def regions(labels: Array) -> Iterator[Region]:
    """In the order of their values, however large those are."""
    from scipy import ndimage

    numbers, values = labels, None
    if labels.max() > min(labels.size, 2**20):
        values = np.union1d(labels, np.zeros(1, labels.dtype))
        numbers = np.searchsorted(values, labels)
    for number, box in enumerate(ndimage.find_objects(numbers), 1):
        if box is not None:
            yield Region(number if values is None else int(values[number]), box, numbers[box] == number)
