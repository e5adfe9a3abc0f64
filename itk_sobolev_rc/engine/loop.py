"""The iteration of Region Competition."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._checks import Array
from ..energies._protocol import Moves, Scene
from . import bitset
from .fission import MOST_NEW_REGIONS_PER_CUT, make_cuts
from .fusion import confirm, merge
from .moves import make_moves
from .proposals import choose, propose
from .selection import select
from .settling import review
from .sobolev import Smoother
from .state import State
from .terms import Terms

_DRIFT = 0.05  # Change of the background's mean or standard deviation, as a share of the latter, that wakes all.
# A contour in the Sobolev flow swings a pixel to either side of its edge, which inflates small regions' variance most.
# Without an allowance, similar cells that may not fuse would fail the merge test, and one would eat the other.
_JITTER = 0.1


class Iteration(NamedTuple):
    """What happened in one iteration."""

    flow: str  #: "sobolev" or "l2"
    particles: int  #: particles examined; those of settled regions are not
    moves: int  #: pixels that moved
    regions: int  #: foreground regions afterwards


@dataclass(frozen=True)
class Settings:
    gradient: str
    l2_finish: bool
    sobolev_scale: float
    sobolev_epsilon: float
    allow_fusion: bool
    allow_fission: bool
    allow_handles: bool
    merge_threshold: float


class Competition:
    """One run. Call :meth:`step` until ``converged``."""

    def __init__(self, state: State, terms: Terms, settings: Settings) -> None:
        self.state, self.terms, self.settings = state, terms, settings
        self.converged = False
        self.iteration = self._swinging_until = 0
        self.region_count = state.rows - 1
        scene: Scene = state.scene
        self.smoother = None
        if settings.gradient == "sobolev":
            self.smoother = Smoother(scene, settings.sobolev_scale, settings.sobolev_epsilon)
        self.resting = bitset.empty_set(len(scene.labels))
        self._stamps = np.zeros(len(scene.labels), np.uint16)
        self._wake_all()
        self._propose()

    def step(self) -> Iteration:
        state, settings, smoother, particles = self.state, self.settings, self.smoother, self._particles
        self.iteration += 1

        energy = self.terms.differences(self.proposals)
        local = self.terms.local_statistics(self.proposals, self._contacts)
        if smoother:
            self._swinging_until = self.iteration + 2  # The L2 flow first has to put the contours back on their edges.
        swinging = self.iteration <= self._swinging_until
        jitter = _JITTER if swinging and not settings.allow_fusion else 0.0
        moves, similar = choose(state.grid.regions, *self.proposals, energy, local, settings.merge_threshold, jitter)
        if swinging and len(similar) and settings.allow_fusion and not len(local):
            similar = confirm(state.grid, similar, *self.proposals[:2], settings.merge_threshold)
        if smoother:
            smoother(moves)
        changes = self._apply(select(state.grid, moves), similar)
        self.terms.update(changes)

        last_flow = not (smoother and settings.l2_finish)
        made, born, busy, travelling = review(state.grid, self._stamps, changes, self.iteration, last_flow)
        self.region_count += born
        if busy:
            if travelling and self._woken_at + 1 < self.iteration and self._background_drifted():
                self._wake_all()
        elif not last_flow:
            self.smoother = None
            state.grid.regions["quiet"] = 0
            self._wake_all()
        elif (smoother or not swinging) and (self._woken_at + 1 == self.iteration or bitset.is_empty(self.resting)):
            self.converged = True
        else:
            self._wake_all()  # Nothing moved, but the sleeping regions have yet to confirm that.
        self._propose()
        return Iteration("sobolev" if smoother else "l2", particles, made, self.region_count)

    def _propose(self) -> None:
        pixel, source, target, self._particles, self._contacts = propose(
            self.state.grid, self.resting, self.iteration + 1
        )
        self.proposals = Moves(pixel, source, target)

    def _apply(self, moves: Array, similar: Array) -> Array:
        state, settings = self.state, self.settings
        changes, cuts = make_moves(state.grid, moves, settings.allow_fission, settings.allow_handles)
        if len(cuts):
            state.reserve(MOST_NEW_REGIONS_PER_CUT * len(cuts))
            splits, state.rows = make_cuts(state.grid, cuts, state.rows, settings.allow_handles)
            changes = np.concatenate([changes, splits], dtype=changes.dtype)
        if len(similar) and settings.allow_fusion:
            changes = np.concatenate([changes, merge(state.grid, similar, settings.allow_handles)], dtype=changes.dtype)
        return changes

    def _wake_all(self) -> None:
        self.state.grid.regions["awake_until"] = self.iteration + 1
        self._woken_at, self._background = self.iteration, self._describe_background()
        bitset.pour(self.resting, self.state.grid.active)

    def _describe_background(self) -> tuple[float, float]:
        scene = self.state.scene
        count = max(scene.counts.item(0), 1)
        mean = scene.sums.item(0) / count
        return mean, math.sqrt(max(scene.squares.item(0) / count - mean * mean, 0))

    def _background_drifted(self) -> bool:
        """Every region competes with the background, so one that settled against another background must look again."""
        (mean, deviation), (new_mean, new_deviation) = self._background, self._describe_background()
        return max(abs(new_mean - mean), abs(new_deviation - deviation)) > _DRIFT * deviation + 1e-6
