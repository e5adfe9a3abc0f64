"""The iteration of Region Competition."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._base.arrays import Array
from ..energies._protocol import Moves, Scene
from .fission import MOST_NEW_REGIONS_PER_CUT, make_cuts
from .fusion import confirm, merge
from .geodesic import GeodesicSmoother
from .grid import MOVE, Grid, joined
from .merge_test import find_alike
from .mesh import MeshSmoother, suits_a_mesh
from .moves import BATCH, START, collect, deal, make_moves
from .patches import Patches
from .schedule import Schedule
from .sharing import among, choose_moves, list_moves
from .sobolev import Smoother
from .state import State
from .terms import Terms
from .whole_contour import WholeContourSmoother

# In the Sobolev flow a contour swings across its edge, which inflates small regions' variance most.
# Without an allowance, similar cells that may not fuse would fail the merge test, and one would eat the other.
_JITTER = 0.1
_MOST_WHOLE_MOVES = 3
_NO_MOVES, _NONE_ALIKE = np.empty(0, MOVE), np.empty(0, bool)


class Iteration(NamedTuple):
    """What happened in one iteration."""

    flow: str  #: "sobolev" or "l2"
    particles: int  #: particles examined; those of settled regions are not
    moves: int  #: pixels that moved
    regions: int  #: foreground regions afterwards


@dataclass(frozen=True)
class EngineSettings:
    gradient: str
    l2_finish: bool
    sobolev_scale: float | str | None
    sobolev_epsilon: float
    allow_fusion: bool
    allow_fission: bool
    allow_handles: bool
    merge_threshold: float
    sobolev_distance: str = "euclidean"
    exact: bool = True


def _make_smoother(scene: Scene, settings: EngineSettings, steady: bool) -> Callable[[Array], object] | None:
    scale, epsilon = settings.sobolev_scale, settings.sobolev_epsilon
    if settings.gradient == "l2" or scale is None:
        return None
    if isinstance(scale, str):
        if scene.ndim != 2:
            raise ValueError('sobolev_scale="contour" needs a 2D image, since a surface has no length; give a number')
        return WholeContourSmoother(scene, epsilon)
    if settings.sobolev_distance == "geodesic":
        return GeodesicSmoother(scene, scale, epsilon)
    # In a plane a particle has few partners, so the mesh pays only by letting patches rest.
    if not settings.exact and (steady or scene.ndim == 3) and suits_a_mesh(scale, epsilon):
        return MeshSmoother(scene, scale, epsilon)
    return Smoother(scene, scale, epsilon)


class Competition:
    """One run."""

    def __init__(self, state: State, terms: Terms, settings: EngineSettings) -> None:
        self.state, self.terms, self.settings = state, terms, settings
        self._smooth = _make_smoother(state.scene, settings, terms.steady)
        self.schedule = Schedule(state, self._smooth is not None, settings.l2_finish, terms.steady, settings.exact)
        if isinstance(self._smooth, MeshSmoother) and terms.steady:
            self._smooth = Patches(self._smooth, state.scene.ndim, state.grid.active, self.schedule.resting)
            self.schedule.patches_rest = True
        self._last_pixels = np.empty(0, np.int64)
        self._one_batch = np.zeros((2, 3), np.int64)

    def restart(self, smooth: bool) -> None:
        """Go on after the terms have changed: in the flow of the settings, or else in the L2 flow."""
        self.schedule.restart(smooth and self._smooth is not None, self.terms.steady)

    def iterations(self) -> Iterator[Iteration]:
        """All of them. Whenever single pixels have settled, the energies may move whole regions, and do so last."""
        for turn in range(_MOST_WHOLE_MOVES):
            if turn:
                self.terms.end_whole_move()
                self.restart(smooth=True)
            yield from self.settle()
            if not self.terms.begin_whole_move():
                return
            self.restart(smooth=False)
            yield from self.settle()

    def settle(self) -> Iterator[Iteration]:
        while not self.schedule.converged:
            yield self.step()

    def step(self) -> Iteration:
        """Propose, weigh, smooth, select and move, relabel."""
        schedule, sobolev = self.schedule, self.schedule.sobolev
        proposals, particles, contacts = self._propose()
        differences = self.terms.differences(proposals)
        moves, mergers = self._best_moves(proposals, differences, contacts, schedule.firmness(differences, particles))
        if sobolev and self._smooth:
            self._smooth(moves)
        changes, cuts = self._select_and_move(moves)
        changes = self._relabel(changes, cuts, mergers)
        self.state.follow(changes)
        self.terms.update(changes)
        made = schedule.advance(changes)
        return Iteration("sobolev" if sobolev else "l2", particles, made, schedule.region_count)

    def _propose(self) -> tuple[Moves, int, int]:
        """The moves open to the waking particles, the number of those, and of the moves between two regions."""
        state, schedule = self.state, self.schedule
        proposals, particles, contacts = list_moves(
            state.scene, state.grid, schedule.resting, schedule.iteration, self._last_pixels
        )
        self._last_pixels = proposals.pixel
        if state.movable is not None:
            proposals = among(proposals, state.movable[proposals.pixel])
            contacts = int(np.count_nonzero(np.minimum(proposals.source, proposals.target)))
        return proposals, particles, contacts

    def _best_moves(self, proposals: Moves, differences: Array, contacts: int, firm: float) -> tuple[Array, Array]:
        """Each particle's best move, and apart from them the moves between regions that should merge."""
        state, settings, schedule = self.state, self.settings, self.schedule
        alike, judged_whole = (
            self._merge_test(proposals) if contacts and settings.merge_threshold else (_NONE_ALIKE, [])
        )
        moves, mergers = choose_moves(state.scene, state.grid, schedule.resting, proposals, differences, alike, firm)
        if not (len(mergers) and settings.allow_fusion):
            return moves, _NO_MOVES
        for grid in judged_whole if schedule.swinging else ():
            mergers = confirm(grid, mergers, schedule.resting, settings.merge_threshold)
        return moves, mergers

    def _merge_test(self, proposals: Moves) -> tuple[Array, list[Grid]]:
        """The moves whose regions are alike in every channel, and the channels in which no energy judged locally."""
        jitter = _JITTER if self.schedule.swinging and not self.settings.allow_fusion else 0.0
        alike, judged_whole = _NONE_ALIKE, []
        for scene, grid in zip(self.state.scene.channels, self.state.grids, strict=True):
            local = self.terms.local_statistics(scene, proposals)
            here = find_alike(grid.regions, *proposals[1:], local, self.settings.merge_threshold, jitter)
            alike = here if alike is _NONE_ALIKE else alike & here
            judged_whole += [] if len(local) else [grid]
        return alike, judged_whole

    def _select_and_move(self, moves: Array) -> tuple[Array, Array]:
        """Returns the moves that were made, and those that wait because they may split a region."""
        state, schedule = self.state, self.schedule
        rules = schedule.stamps, schedule.iteration, self.settings.allow_fission, self.settings.allow_handles
        if len(moves) > 8 * BATCH:
            moves, batches = deal(moves, state.rows)
            state.scene.parallel(make_moves, len(moves), 100, *state.grid[:4], moves, batches, *rules)
        else:
            batches = self._one_batch
            batches[1, START] = len(moves)
            make_moves(0, 1, *state.grid[:4], moves, batches, *rules)
        made, cuts = collect(*state.grid, schedule.resting, moves, batches, schedule.all_moves_firm)
        waiting = moves[made : made + cuts]
        if schedule.sobolev and isinstance(self._smooth, Patches):
            waiting = self._smooth.lasting(waiting)
        return moves[:made], waiting

    def _relabel(self, changes: Array, cuts: Array, mergers: Array) -> Array:
        """Split and merge regions. Returns all changes of the iteration."""
        state, handles = self.state, self.settings.allow_handles
        if len(cuts):
            state.reserve(MOST_NEW_REGIONS_PER_CUT * len(cuts))
            splits, state.rows = make_cuts(state.grid, cuts, state.rows, handles)
            changes = joined(changes, splits)
        return joined(changes, merge(state.grid, mergers, handles)) if len(mergers) else changes
