"""What an energy is, and the moves that it is asked about."""

import weakref
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from .._base import checks
from .._base.arrays import Array
from ._scene import Scene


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
    #: On an image with channels, a copy of the energy runs on each channel's grey scene and the results are averaged.
    #: An energy that reads no pixels, or reads all of ``scene.channels`` itself, says False and runs once.
    per_channel: ClassVar[bool] = True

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
        checks.number(f"{type(self).__name__}'s weight", self.weight)

    def margin(self, spacing: Array) -> Any:
        """How many pixels from a move, along each axis, the energy reads the scene's flat arrays."""
        return 1

    def cropped(self, box: tuple[slice, ...]) -> Self:
        """The energy for the part ``image[box]``. One that holds arrays of the image's size returns a cut copy."""
        return self

    def start(self, scene: Scene) -> None:
        """Prepare for a run."""

    def difference(self, scene: Scene, moves: Moves) -> Array:
        """The change of energy that each move would cause if it alone were made."""
        raise NotImplementedError(f"{type(self).__name__} must define difference(scene, moves)")

    def update(self, scene: Scene, changes: Changes) -> None:
        """Follow the changes of an iteration. The scene already shows them."""

    def whole_move(self, scene: Scene) -> "Energy | None":
        """A change of whole regions that moves of single pixels cannot find, or None. Asked once those have settled.

        The answer is an energy whose minimum is the wanted labels. It stands in for this one, with this one's weight,
        while the engine goes there as far as its rules and the other energies allow. Then :meth:`start` is called anew.
        """
        return None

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
