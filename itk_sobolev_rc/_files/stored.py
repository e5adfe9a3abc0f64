"""An image as its file stores it, known from the header alone. Each format's reader makes one."""

import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from .._base.arrays import Array
from .._base.extras import require
from .._images.image import Image
from .recording import Clock, Segment

_PIXELS_IN_A_CHUNK = 2**22
_UNEVEN_TIMES = 0.1  # Of an interval.


@dataclass(eq=False)
class Stored:
    """In ``axes``, C is channels, S the samples of a pixel, Q pages of unknown meaning, and U anything else."""

    shape: tuple[int, ...]
    axes: str
    dtype: np.dtype
    load: Callable[[], Array] | None  #: None if the pixels are always read lazily
    lazy: Callable[[], Any] | None = None  #: gives a Dask array
    steps: Array = field(default_factory=lambda: np.eye(3))  #: the columns lead to the next pixel along X, Y and Z
    origin: Array = field(default_factory=lambda: np.zeros(3))
    unit: str | None = None
    clock: Clock = Clock()
    channels: Sequence[str] = ()  #: names along C
    colour: bool = False  #: whether the samples are one true colour
    alpha: bool = False  #: whether the last sample is opacity
    channel_spent: bool = False  #: whether --channel has chosen a DICOM series, and so means no channel
    padding: Callable[[], Array | None] = lambda: None  #: of the stored shape, once the pixels are loaded
    # The rest is as in Recording. ``load`` may add to the notes and segments.
    placed: bool = False
    oriented: bool = False
    inverted: bool = False
    suv: bool = False
    is_labels: bool = False
    segments: dict[int, Segment] = field(default_factory=dict)
    files: Sequence[Path] = ()
    headers: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @property
    def nbytes(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize


def scaling(*spacing: float | None) -> Array:
    """Steps along the physical axes, from x, y (and z). One that is missing or 0 is taken to be like the first."""
    sizes = [abs(float(size)) if size and math.isfinite(size) else 0.0 for size in (*spacing, None)[:3]]
    return np.diag([size or sizes[0] or 1.0 for size in sizes])


def clock_of(times: Sequence[float], unit: str, notes: list[str]) -> Clock:
    """From the time of each frame. It has no interval unless they rise."""
    gaps = np.diff(times)
    if not len(gaps) or not (gaps > 0).all():
        return Clock(None, unit)
    if np.ptp(gaps) > _UNEVEN_TIMES * gaps.mean():
        notes.append("its frames are unevenly spaced in time; the labels get the mean interval")
    return Clock(float(f"{gaps.mean():.7g}"), unit)


def with_normal(steps: Array, thickness: float = 1.0) -> Array:
    """The first two columns, and a third at right angles to them."""
    normal = np.cross(steps[:, 0], steps[:, 1])
    return np.column_stack([steps[:, 0], steps[:, 1], normal * thickness / (np.linalg.norm(normal) or 1)])


def spans_space(steps: Array) -> bool:
    lengths = np.linalg.norm(steps, axis=0)
    return bool(np.isfinite(steps).all() and lengths.all() and abs(np.linalg.det(steps / lengths)) > 1e-6)


def volume_geometry(grid: Image) -> tuple[Array, Array]:
    """The steps and the origin of an image, as in Stored. A plane lies at z = 0."""
    steps, origin, n = np.eye(3), np.zeros(3), grid.ndim
    steps[:n, :n], origin[:n] = grid.affine[:n, n - 1 :: -1], grid.origin
    return steps, origin


def turned_upright(stored: Stored, orientation: int) -> Stored:
    """Apply the orientation tag of TIFF and EXIF, which tells where the first row and column are shown."""
    if orientation not in range(2, 9):
        return stored
    y, x = stored.axes.index("Y"), stored.axes.index("X")
    flipped = {2: [x], 3: [y, x], 4: [y], 5: [], 6: [y], 7: [y, x], 8: [x]}[orientation]
    index = tuple(slice(None, None, -1 if axis in flipped else 1) for axis in range(len(stored.shape)))
    load, lazy = stored.load, stored.lazy
    stored.load = (lambda: load()[index]) if load else None
    stored.lazy = (lambda: lazy()[index]) if lazy else None
    if orientation >= 5:
        stored.axes = stored.axes.translate(str.maketrans("XY", "YX"))
    return stored


class _Reopened:
    """An array in a file, which each process opens for itself. Pickling it copies no pixels."""

    def __init__(self, opener: Callable[[], Any], shape: tuple[int, ...], dtype: np.dtype) -> None:
        self._opener, self.shape, self.dtype, self.ndim = opener, shape, dtype, len(shape)
        self._array, self._lock = None, threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return _Reopened, (self._opener, self.shape, self.dtype)

    def __getitem__(self, box: Any) -> Array:
        with self._lock:
            array = self._array = self._opener() if self._array is None else self._array
        return np.array(array[box], self.dtype)


def lazily(opener: Callable[[], Any], shape: tuple[int, ...], dtype: np.dtype, chunks: Any = None) -> Any:
    """A Dask array of what the picklable ``opener`` returns, which can be sliced."""
    dask = require("dask.array")
    dtype = dtype.newbyteorder("=")
    chunks = dask.core.normalize_chunks("auto", shape, _PIXELS_IN_A_CHUNK * dtype.itemsize, dtype, chunks)
    source = _Reopened(opener, shape, dtype)
    return dask.from_array(source, chunks, name=False, fancy=False, meta=np.empty((0,) * len(shape), dtype))
