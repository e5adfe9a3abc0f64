"""Call the energies of a run, and check what they return."""

import copy
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import Array
from .._base.jit import kernel
from ..energies._protocol import Changes, Energy, Moves, Scene
from .sharing import among

_NO_STATISTICS, _FLOAT = np.empty((0, 2, 3)), np.dtype(np.float64)
_LARGEST = 1e30  # Energies are ranked and smoothed in float32.


@kernel
def add_weighted(total: Array, term: Array, weight: float) -> bool:
    """Returns whether the term is finite."""
    finite = True
    for i in range(len(total)):
        finite &= abs(term[i]) < math.inf
        value = weight * term[i]
        value = value if value < _LARGEST else _LARGEST
        total[i] += value if value > -_LARGEST else -_LARGEST
    return finite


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


class Term(NamedTuple):
    """An energy with the scene that it runs on, and its weight there."""

    energy: Energy
    scene: Scene
    weight: float


def spread_over_channels(scene: Scene, energies: Sequence[Energy]) -> list[Term]:
    """Channels weigh the same. One that is 0 all over, as a constant one is after scaling, takes no share."""
    channels = scene.channels
    counted = [bool(channel.sums.any()) for channel in channels] if len(channels) > 1 else [True]
    terms = []
    for energy in energies:
        if len(channels) == 1 or not energy.per_channel:
            terms.append(Term(energy, scene, float(energy.weight)))
            continue
        for channel, counts in zip(channels, counted, strict=True):
            share = counts / sum(counted) if any(counted) else 1 / len(channels)
            terms.append(Term(copy.copy(energy), channel, float(share * energy.weight)))
    return terms


class Terms:
    def __init__(self, scene: Scene, energies: Sequence[Energy]) -> None:
        self._own = spread_over_channels(scene, energies)
        self._use(self._own)
        for energy, channel, _ in self._terms:
            energy.start(channel)

    def _use(self, terms: list[Term]) -> None:
        self._terms = terms
        self._followers = [term for term in terms if _overrides(term.energy, "update")]
        self._local = [term for term in terms if _overrides(term.energy, "local_statistics")]
        self.steady = all(term.energy.steady for term in terms)

    def begin_whole_move(self) -> bool:
        """Put in the stand-ins of the energies that want to move whole regions. False if none does."""
        terms = list(self._own)
        for k, term in enumerate(self._own):
            stand_in = term.energy.whole_move(term.scene)
            if stand_in is None:
                continue
            if not isinstance(stand_in, Energy):
                name = type(term.energy).__name__
                raise TypeError(f"{name}.whole_move must return an Energy or None, not {stand_in!r:.60}")
            stand_in.start(term.scene)
            terms[k] = term._replace(energy=stand_in)
        self._use(terms)
        return any(now is not own for now, own in zip(terms, self._own, strict=True))

    def end_whole_move(self) -> None:
        for now, own in zip(self._terms, self._own, strict=True):
            if now is not own:
                own.energy.start(own.scene)
        self._use(self._own)

    def differences(self, moves: Moves) -> Array:
        """The weighted sum over all terms, for each move."""
        shape = moves.pixel.shape
        total = np.zeros(shape)
        for energy, scene, weight in self._terms if shape[0] else ():
            term = energy.difference(scene, moves)
            if not (type(term) is np.ndarray and term.shape == shape and term.dtype is _FLOAT and term.flags.carray):
                term = _checked(energy, "difference", term, shape)
            if not add_weighted(total, term, weight):
                raise ValueError(f"{type(energy).__name__}.difference returned NaN or infinity")
        return total

    def local_statistics(self, channel: Scene, moves: Moves) -> Array:
        """For the moves between two foreground regions, from the first energy that has any; otherwise empty."""
        energies = [energy for energy, scene, _ in self._local if scene is channel]
        if energies:
            contacts = among(moves, np.flatnonzero(np.minimum(moves.source, moves.target)))
        for energy in energies:
            statistics = energy.local_statistics(channel, contacts)
            if statistics is not None:
                statistics = _checked(energy, "local_statistics", statistics, (len(contacts.pixel), 2, 3))
                if not np.isfinite(statistics).all():
                    raise ValueError(f"{type(energy).__name__}.local_statistics returned NaN or infinity")
                return statistics
        return _NO_STATISTICS

    def update(self, log: Array) -> None:
        for energy, scene, _ in self._followers:
            energy.update(scene, Changes._make([log[name].copy() for name in Changes._fields]))
