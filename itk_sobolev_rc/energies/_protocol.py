"""What an energy is, and what it gets to see."""

import itertools
import math
import weakref
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np

from .. import _checks
from .._checks import Array

_SPARE = 16  # Elements after the last pixel, so that a vector load at any pixel stays inside the array.
_NANOSECONDS_PER_TASK = 600_000  # Below this, waking a thread costs more than it saves.


class Moves(NamedTuple):
    """Proposed moves, in ascending pixel order. A pixel appears once for each region it could join."""

    pixel: Array  #: int64 positions in the scene's flat arrays
    source: Array  #: int32 label that the pixel has
    target: Array  #: int32 label that it would get


class Changes(NamedTuple):
    """Every change of a pixel's label in one iteration, in the order they happened."""

    pixel: Array  #: int64 positions in the scene's flat arrays
    source: Array  #: int32 label before
    target: Array  #: int32 label after
    relabelled: Array  #: bool: the pixel changed in a split or a merge, not by a move


class Scene:
    """The state of one run, read-only for energies.

    The image lies in a flat array with a margin around it, so a pixel's neighbour at offset ``o`` is at
    ``pixel + o @ strides`` and needs no bounds test. Labels here are row numbers of the statistics, not the caller's
    label values: 0 is the background, and -1 marks the margin and forbidden pixels.

    A volume one pixel thick is a 2D scene; ``axes`` says which of the input's axes the scene has.
    """

    image: Array  #: flat float32, scaled to [0, 1]; 0 where the label is -1
    labels: Array  #: flat int32
    counts: Array  #: pixels of each label. These three arrays are replaced by longer ones as regions split.
    sums: Array  #: sum of each label's pixel values
    squares: Array  #: sum of their squares

    def __init__(
        self, input_shape: tuple[int, ...], axes: tuple[int, ...], spacing: Array, margin: Array, threads: int
    ):
        self.input_shape = input_shape
        self.axes = axes
        self.shape = tuple(input_shape[axis] for axis in axes)
        self.ndim = len(axes)
        self.spacing = spacing  #: pixel size along each axis, in units of the finest
        self._padded = tuple(size + 2 * int(m) for size, m in zip(self.shape, margin, strict=True))
        self._inside = tuple(slice(int(m), int(m) + size) for size, m in zip(self.shape, margin, strict=True))
        self._size = math.prod(self._padded) + _SPARE
        self.strides = np.array([math.prod(self._padded[axis + 1 :]) for axis in range(self.ndim)], np.int64)
        self._threads = threads
        self._pool: ThreadPoolExecutor | None = None

    def unflatten(self, flat: Array) -> Array:
        """A view of a flat array, without the margin, in the scene's shape."""
        return flat[:-_SPARE].reshape(self._padded)[self._inside]

    def flatten(self, array: Array, fill: float = 0) -> Array:
        """A copy of an array of the image's shape that ``moves.pixel`` indexes, with ``fill`` in the margin."""
        array = np.asarray(array)
        if array.shape not in (self.shape, self.input_shape):
            raise ValueError(f"an array of shape {array.shape} does not match the image's shape {self.input_shape}")
        flat = np.full(self._size, fill, array.dtype.newbyteorder("="))
        self.unflatten(flat)[...] = array.reshape(self.shape)
        return flat

    def coordinates(self, pixel: Array) -> Array:
        """The array indices of flat positions, one row for each."""
        return np.stack(np.unravel_index(pixel, self._padded), axis=-1) - [part.start for part in self._inside]

    def parallel(self, function: Callable[..., Any], count: int, cost: float, *arguments: Any) -> None:
        """Call ``function(start, stop, *arguments)`` on parts of ``range(count)``, on the run's threads.

        ``cost`` is a guess of the nanoseconds that one item takes; little work stays on the calling thread.
        """
        if self._threads == 1 or count * cost < 2 * _NANOSECONDS_PER_TASK:
            function(0, count, *arguments)
            return
        parts = min(self._threads, count, int(count * cost / _NANOSECONDS_PER_TASK))
        # A pool of the run's own, unlike numba's threading layers, is safe under threads and after a fork.
        self._pool = self._pool or ThreadPoolExecutor(self._threads - 1, "itk_sobolev_rc")
        first, *others = itertools.pairwise(count * part // parts for part in range(parts + 1))
        tasks = [self._pool.submit(function, *bounds, *arguments) for bounds in others]
        try:
            function(*first, *arguments)
        finally:
            wait(tasks)
        for task in tasks:
            task.result()

    def _close(self) -> None:
        if self._pool:
            self._pool.shutdown()
            self._pool = None


@dataclass(eq=False)
class Energy:
    """A term of the energy that the contours lower. A subclass needs only :meth:`difference`.

    Each run works on a shallow copy of the object, so whatever :meth:`start` stores on ``self`` belongs to that run
    alone. The engine multiplies :meth:`difference` and :meth:`total` by ``weight``.
    """

    weight: float = field(default=1.0, kw_only=True)
    #: True promises that a move's difference changes only gradually while the pixels next to it keep their labels.
    #: If all energies say so, the engine need not ask about every particle in every iteration.
    steady: ClassVar[bool] = False

    def __post_init__(self) -> None:
        self.validate()

    def __setattr__(self, name: str, value: Any) -> None:
        """Tell the pipeline filters that use this energy when a parameter changes."""
        watchers = self.__dict__.get("_watchers")
        old = getattr(self, name, None) if watchers else None
        super().__setattr__(name, value)
        if watchers and not (np.isscalar(old) and np.isscalar(value) and old == value):
            for watcher in list(watchers):
                watcher._energy_changed(self)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in self.__dict__.items() if name != "_watchers"}

    def _watch(self, watcher: Any) -> None:
        self.__dict__.setdefault("_watchers", weakref.WeakSet()).add(watcher)

    def validate(self) -> None:
        """Raise if a parameter is wrong. Called on construction and before each run."""
        _checks.number(f"{type(self).__name__}'s weight", self.weight)

    def margin(self, spacing: Array) -> Any:
        """How many pixels from a move, along each axis, the energy reads the scene's flat arrays."""
        return 1

    def start(self, scene: Scene) -> None:
        """Prepare for a run."""

    def difference(self, scene: Scene, moves: Moves) -> Array:
        """The change of energy that each move would cause if it alone were made."""
        raise NotImplementedError(f"{type(self).__name__} must define difference(scene, moves)")

    def update(self, scene: Scene, changes: Changes) -> None:
        """Follow the changes of an iteration. The scene already shows them."""

    def local_statistics(self, scene: Scene, moves: Moves) -> Array | None:
        """What the merge test should compare at these moves, or None for the whole regions' statistics.

        The shape is ``(moves, 2, 3)``: for the source and the target, the count, mean and sample variance.
        """
        return None

    def total(self, scene: Scene) -> float | None:
        """The energy of the whole scene, or None if only differences are defined."""
        return None

    def reconstruct(self, scene: Scene) -> Array | None:
        """The noise-free image that the model expects, in the scene's shape and scale, or None."""
        return None
