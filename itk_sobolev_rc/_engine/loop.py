"""The iteration of Region Competition."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._base.arrays import Array
from ..energies._protocol import Moves, Scene
from . import bitset
from .fission import MOST_NEW_REGIONS_PER_CUT, make_cuts
from .fusion import confirm, merge
from .geodesic import GeodesicSmoother
from .grid import MOVE, joined
from .moves import BATCH, START, collect, deal, make_moves
from .proposals import largest_magnitude
from .settling import review
from .sharing import choose_moves, list_moves
from .sobolev import Smoother
from .state import State
from .terms import Terms
from .whole_contour import WholeContourSmoother

_DRIFT = 0.05  # Change of the background's mean or standard deviation, as a share of the latter, that wakes all.
# In the Sobolev flow a contour swings across its edge, which inflates small regions' variance most.
# Without an allowance, similar cells that may not fuse would fail the merge test, and one would eat the other.
_JITTER = 0.1
# In the L2 flow, a particle whose dE exceeds this share of the largest |dE| rests until a neighbour moves.
# All are examined again once the others have cost as much as a few full passes, and before the run may end.
_FIRM, _PASSES_BETWEEN_FULL = 0.1, 3
_NONE = np.empty(0, MOVE)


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
    sobolev_scale: float | str
    sobolev_epsilon: float
    allow_fusion: bool
    allow_fission: bool
    allow_handles: bool
    merge_threshold: float
    sobolev_distance: str = "euclidean"


def _make_smoother(scene: Scene, settings: Settings) -> Callable[[Array], None] | None:
    if settings.gradient == "l2":
        return None
    if not isinstance(settings.sobolev_scale, str):
        kind = GeodesicSmoother if settings.sobolev_distance == "geodesic" else Smoother
        return kind(scene, settings.sobolev_scale, settings.sobolev_epsilon)
    if scene.ndim != 2:
        raise ValueError('sobolev_scale="contour" needs a 2D image, since a surface has no length; give a number')
    return WholeContourSmoother(scene, settings.sobolev_epsilon)


class Competition:
    """One run. Call :meth:`step` until ``converged``."""

    def __init__(self, state: State, terms: Terms, settings: Settings) -> None:
        self.state, self.terms, self.settings = state, terms, settings
        self.converged = False
        self.iteration = self._swinging_until = self._credit = 0
        self._firm = math.inf
        self.region_count = state.rows - 1
        scene = state.scene
        self.smoother = _make_smoother(scene, settings)
        self.resting = bitset.empty_set(len(scene.labels))
        self._stamps = np.zeros(len(scene.labels), np.uint16)
        self._one_batch = np.zeros((2, 3), np.int64)
        self.proposals = Moves(_NONE, _NONE, _NONE)
        self._wake_all()
        self._propose()

    def step(self) -> Iteration:
        smoother, particles = self.smoother, self._particles
        self.iteration += 1
        if smoother:
            self._swinging_until = self.iteration + 2  # The L2 flow first has to put the contours back on their edges.

        moves, similar = self._choose()
        if smoother:
            smoother(moves)
        changes = self._apply(moves, similar)
        self.terms.update(changes)
        made = self._plan(changes)
        self._propose()
        return Iteration("sobolev" if smoother else "l2", particles, made, self.region_count)

    def _propose(self) -> None:
        self.proposals, self._particles, self._contacts = list_moves(
            self.state.scene, self.state.grid, self.resting, self.iteration + 1, self.proposals.pixel
        )

    def _choose(self) -> tuple[Array, Array]:
        """Each particle's best move, and apart from them the moves between regions that should merge."""
        grid, settings, swinging = self.state.grid, self.settings, self.iteration <= self._swinging_until
        proposals = self.proposals
        terms, local = self.terms.differences(proposals), self.terms.local_statistics(proposals, self._contacts)
        if self._woken_at + 1 == self.iteration:
            self._firm = _FIRM * largest_magnitude(*terms) if self.terms.steady and not self.smoother else math.inf
            self._credit = -_PASSES_BETWEEN_FULL * self._particles
        else:
            self._credit += self._particles
        jitter = _JITTER if swinging and not settings.allow_fusion else 0.0
        rules = settings.merge_threshold, jitter, self._firm
        chosen = choose_moves(self.state.scene, grid, self.resting, proposals, terms, local, *rules)
        if chosen is None:
            raise self.terms.not_finite()
        moves, similar = chosen
        if not (len(similar) and settings.allow_fusion):
            return moves, _NONE
        if swinging and not len(local):
            similar = confirm(grid, similar, self.resting, settings.merge_threshold)
        return moves, similar

    def _apply(self, moves: Array, similar: Array) -> Array:
        """Make the moves, splits and merges. Returns all changes."""
        state, handles = self.state, self.settings.allow_handles
        rules = self._stamps, self.iteration, self.settings.allow_fission, handles
        if len(moves) > 8 * BATCH:
            moves, batches = deal(moves, state.rows)
            state.scene.parallel(make_moves, len(moves), 100, *state.grid[:4], moves, batches, *rules)
        else:
            batches = self._one_batch
            batches[1, START] = len(moves)
            make_moves(0, 1, *state.grid[:4], moves, batches, *rules)
        made, cuts = collect(*state.grid, moves, batches)
        changes = moves[:made]
        if cuts:
            state.reserve(MOST_NEW_REGIONS_PER_CUT * cuts)
            splits, state.rows = make_cuts(state.grid, moves[made : made + cuts], state.rows, handles)
            changes = joined(changes, splits)
        return joined(changes, merge(state.grid, similar, handles)) if len(similar) else changes

    def _plan(self, changes: Array) -> int:
        """Decide what the next iteration examines, and in which flow. Returns the number of moves made."""
        grid, last_flow = self.state.grid, not (self.smoother and self.settings.l2_finish)
        made, born, busy, travelling = review(grid.regions, self._stamps, changes, self.iteration, last_flow)
        self.region_count += born
        examined_all = self._woken_at + 1 == self.iteration
        if busy:
            if travelling and not examined_all and (self._background_drifted() if self.smoother else self._credit >= 0):
                self._wake_all()
        elif not last_flow:
            self.smoother = None
            grid.regions["quiet"] = 0
            self._wake_all()
        elif examined_all and (self.smoother or self.iteration > self._swinging_until):
            self.converged = True
        else:
            self._wake_all()  # Nothing moved, but the resting particles have yet to confirm that.
        return made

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
