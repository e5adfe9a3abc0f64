"""Call the energies of a run, and check what they return."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._checks import Array
from ..energies._protocol import Changes, Energy, Moves, Scene
from .proposals import accumulate

_NO_STATISTICS = np.empty((0, 2, 3))


def _overrides(energy: Energy, method: str) -> bool:
    return getattr(type(energy), method) is not getattr(Energy, method)


def _checked(energy: Energy, method: str, value: Any, shape: tuple[int, ...]) -> Array:
    name = f"{type(energy).__name__}.{method}"
    array = np.asarray(value)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must return an array of real numbers, not {value!r:.60}")
    if array.shape != shape:
        raise ValueError(f"{name} returned shape {array.shape} for {shape[0]} moves; it must return shape {shape}")
    return np.require(array, np.float64, ["C", "A", "W", "E"])


class Terms:
    def __init__(self, scene: Scene, energies: Sequence[Energy]) -> None:
        self._scene = scene
        self._weighted = [(energy, float(energy.weight)) for energy in energies]
        self._followers = [energy for energy in energies if _overrides(energy, "update")]
        self._local = [energy for energy in energies if _overrides(energy, "local_statistics")]
        self.steady = all(energy.steady for energy in energies)
        for energy in energies:
            energy.start(scene)

    def differences(self, moves: Moves) -> Array:
        total = np.empty(len(moves.pixel))
        for array in moves:
            array.setflags(write=False)
        if len(total) == 0:
            return total
        first = True
        for energy, weight in self._weighted:
            term = energy.difference(self._scene, moves)
            if not (
                type(term) is np.ndarray
                and term.shape == total.shape
                and term.dtype is total.dtype
                and term.flags.carray
            ):
                term = _checked(energy, "difference", term, total.shape)
            if not accumulate(total, term, weight, first):
                raise ValueError(f"{type(energy).__name__}.difference returned NaN or infinity")
            first = False
        return total

    def local_statistics(self, moves: Moves, contacts: int) -> Array:
        """For the moves between two foreground regions, from the first energy that has any."""
        if contacts and self._local:
            between = np.flatnonzero(np.minimum(moves.source, moves.target))
            moves = Moves(*(array[between] for array in moves))
            for array in moves:
                array.setflags(write=False)
            for energy in self._local:
                statistics = energy.local_statistics(self._scene, moves)
                if statistics is not None:
                    statistics = _checked(energy, "local_statistics", statistics, (contacts, 2, 3))
                    if not np.isfinite(statistics).all():
                        raise ValueError(f"{type(energy).__name__}.local_statistics returned NaN or infinity")
                    return statistics
        return _NO_STATISTICS

    def update(self, log: Array) -> None:
        for energy in self._followers:
            energy.update(self._scene, Changes(*(log[name].copy() for name in Changes._fields)))
