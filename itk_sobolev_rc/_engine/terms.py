"""Call the energies of a run, and check what they return."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._base.arrays import Array
from ..energies._protocol import Changes, Energy, Moves, Scene
from .proposals import weighted_sum

_NO_VALUES, _NO_STATISTICS, _FLOAT = np.empty(0), np.empty((0, 2, 3)), np.dtype(np.float64)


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
        self._energies, self._weights = energies, [float(energy.weight) for energy in energies]
        self._last: list[Array] = []
        self._followers = [energy for energy in energies if _overrides(energy, "update")]
        self._local = [energy for energy in energies if _overrides(energy, "local_statistics")]
        self.steady = all(energy.steady for energy in energies)
        for energy in energies:
            energy.start(scene)

    def differences(self, moves: Moves) -> tuple[Array, float, Array, float]:
        """Two terms and their weights, which is what most runs have. The kernel that adds them tests their values."""
        for array in moves:
            array.setflags(False)  # type: ignore[call-arg]  # Read-only; three times as fast by position.
        shape, self._last = moves.pixel.shape, []
        if not shape[0]:
            return _NO_VALUES, 0.0, _NO_VALUES, 0.0
        for energy in self._energies:
            term = energy.difference(self._scene, moves)
            if not (type(term) is np.ndarray and term.shape == shape and term.dtype is _FLOAT and term.flags.carray):
                term = _checked(energy, "difference", term, shape)
            self._last.append(term if term.base is None else term.copy())  # It may lie in a buffer that is reused.
        terms, weights = self._last, self._weights
        total, weight = terms[0], weights[0]
        for k in range(1, len(terms) - 1):
            (total, finite), weight = weighted_sum(total, weight, terms[k], weights[k]), 1.0
            if not finite:
                raise self.not_finite()
        return total, weight, terms[-1], weights[-1] if len(terms) > 1 else 0.0

    def not_finite(self) -> ValueError:
        """The error that names the energy at fault in the last differences."""
        at_fault = self._energies[[bool(np.isfinite(term).all()) for term in self._last].index(False)]
        return ValueError(f"{type(at_fault).__name__}.difference returned NaN or infinity")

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
