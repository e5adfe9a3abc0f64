"""Decide which particles an iteration examines, in which flow, and when the run has converged."""

import math

import numpy as np

from .._base.arrays import Array
from . import bitset
from .settling import review
from .state import State

_DRIFT = 0.05  # Change of the background's mean or standard deviation, as a share of the latter, that wakes all.
_FIRM = 0.1  # In the L2 flow, a particle whose dE exceeds this share of the largest |dE| rests until a neighbour moves.
_FIRM_IN_A_FINISH = 0.03  # The same with shortcuts, once the Sobolev flow has brought the contours to their edges.
_PASSES_BETWEEN_FULL = 3  # All are examined again once the others have cost as much as this many full passes.
_SWING = 2  # Iterations that the L2 flow needs to put the contours back on their edges after the Sobolev flow.
_FEW = 0.2  # With shortcuts, a full pass still holds after this many changes for each particle that it examined.


class Schedule:
    """Settled regions sleep and firm particles rest. All are woken now and then, and before the run may end.

    Unless it is ``exact``, more particles rest, and a recent full pass may stand for the last one.
    """

    def __init__(self, state: State, sobolev: bool, l2_finish: bool, steady: bool, exact: bool) -> None:
        self._state, self._l2_finish, self._steady, self._exact = state, l2_finish, steady, exact
        self.patches_rest = False  #: in the Sobolev flow; set by the loop if it smooths with ``Patches``
        self.sobolev = sobolev  #: the flow of the current iteration
        self.iteration = 1  #: the current one
        self.converged = False
        self.region_count = state.rows - 1
        self.resting = bitset.empty_set(len(state.grid.labels))
        self.stamps = np.zeros(len(state.grid.labels), np.uint16)  #: of each pixel's last move; see ``settling``
        self._swinging_until = 1 + _SWING if sobolev else 0
        self._firm, self._credit = math.inf, 0
        self._tolerated = 0.0  # Changes, until the last full pass is out of date.
        self._wake_all(1)

    def restart(self, sobolev: bool, steady: bool) -> None:
        """Go on as at the start of a run, because the energies have changed."""
        regions = self._state.grid.regions
        regions["quiet"] = regions["halvings"] = 0
        self.stamps = np.zeros(len(self.stamps), np.uint16)
        self.sobolev, self._steady, self.converged = sobolev, steady, False
        self._swinging_until = self.iteration + _SWING if sobolev else 0
        self._wake_all(self.iteration)

    @property
    def swinging(self) -> bool:
        """Whether the contours swing across their edges, as they do in the Sobolev flow."""
        return self.iteration <= self._swinging_until

    @property
    def all_moves_firm(self) -> bool:
        """Whether each pixel rests once it has moved. In the L2 flow it has gone downhill, and would seldom return."""
        return self._steady and not (self._exact or self.sobolev)

    def firmness(self, differences: Array, particles: int) -> float:
        """The dE above which a particle of this iteration rests."""
        if self._examining_all == self.iteration:
            may_rest = self._steady and not self.sobolev
            share = _FIRM_IN_A_FINISH if self.patches_rest else _FIRM
            self._firm = share * float(np.abs(differences).max(initial=0)) if may_rest else math.inf
            self._credit = -_PASSES_BETWEEN_FULL * particles
            self._tolerated = 0.0 if self._exact or not self._steady else _FEW * particles
        else:
            self._credit += particles
        return self._firm

    def advance(self, changes: Array) -> int:
        """Plan the next iteration from the changes of this one. Returns the number of moves among them."""
        regions, last_flow = self._state.grid.regions, not (self.sobolev and self._l2_finish)
        power = 1 - 1 / self._state.scene.ndim if self.sobolev and self.patches_rest else 0.0
        made, born, busy, travelling = review(regions, self.stamps, changes, self.iteration, last_flow, power)
        self.region_count += born
        self._tolerated -= len(changes)
        examined_all, following = self._examining_all == self.iteration, self.iteration + 1
        if busy:
            if travelling and not examined_all and self._full_pass_is_due():
                self._wake_all(following)
        elif not last_flow:
            self.sobolev = False
            regions["quiet"] = 0
            self._wake_all(following)
        elif (examined_all or self._tolerated > 0) and (self.sobolev or not self.swinging):
            self.converged = True
        else:
            self._wake_all(following)  # Nothing moved, but the resting particles have yet to confirm that.
        self.iteration = following
        if self.sobolev:
            self._swinging_until = following + _SWING
        return made

    def _full_pass_is_due(self) -> bool:
        if not self.sobolev:
            return self._credit >= 0
        return (self._credit >= 0 or not self.patches_rest) and self._background_drifted()

    def _wake_all(self, iteration: int) -> None:
        grid = self._state.grid
        grid.regions["awake_until"] = self._examining_all = iteration
        self._background = self._describe_background() if self.sobolev else []
        bitset.pour(self.resting, grid.active)

    def _describe_background(self) -> list[tuple[float, float]]:
        """Its mean and standard deviation in each channel."""
        found = []
        for scene in self._state.scene.channels:
            count = max(scene.counts.item(0), 1)
            mean = scene.sums.item(0) / count
            found.append((mean, math.sqrt(max(scene.squares.item(0) / count - mean * mean, 0))))
        return found

    def _background_drifted(self) -> bool:
        """Every region competes with the background, so one that settled against another background must look again."""
        for (mean, spread), (new_mean, new_spread) in zip(self._background, self._describe_background(), strict=True):
            if max(abs(new_mean - mean), abs(new_spread - spread)) > _DRIFT * spread + 1e-6:
                return True
        return False
