"""The Sobolev flow with shortcuts: patches of a contour rest while the rest of it travels.

In the plain flow one side of every contour always moves, so a contour that has found its edge swings across it. Here a
patch rests, until a neighbour moves, if both of its sides are clearly uphill. And where a front runs clearly downhill,
the pixels that it has just taken rest too, since they would not want to go back.

"Clearly" is measured in the run itself, against two things that are no edge. One is the scatter of dE, so that noise
stops nothing. The other is the *stiffness*: a prior charges for any single pixel's move, on both sides of a contour.
"""

import math

import numpy as np

from .._base.arrays import Array
from .._base.jit import kernel
from . import bitset
from .mesh import OPPOSITE, OWN, SCATTER, MeshSmoother

_SURE = 2.5  # Mean deviations of a patch's mean dE that count as clear. At 1, contours stall in heavy noise.
_PATCH = 6  # Particles along each axis of a contour that a mean is credited with; noise is seldom independent for more.
_OVER_STIFFNESS = 1.5
_MEASURING = 2  # Iterations. A contour that starts on an edge shows its stiffness once the first has moved it off.


class Patches:
    """A smoother that also puts particles to rest."""

    def __init__(self, mesh: MeshSmoother, ndim: int, active: Array, resting: Array) -> None:
        self._mesh, self._sets = mesh, (active, resting)
        self._sure = _SURE / math.sqrt(_PATCH ** (ndim - 1))
        self._stiffness: list[float] = []
        self._waiting_cuts = np.empty(0, np.int64)

    def __call__(self, moves: Array) -> None:
        if not len(moves):
            return
        means = self._mesh(moves)
        if len(self._stiffness) < _MEASURING:
            self._stiffness.append(max(float(means[:, [OWN, OPPOSITE]].mean(dtype=float)), 0.0))
        if len(self._stiffness) == _MEASURING:
            _rest(*self._sets, moves, means, _OVER_STIFFNESS * min(self._stiffness), self._sure)

    def lasting(self, cuts: Array) -> Array:
        """Those of the moves that may split a region which are firm, or were asked for in the last iteration too.

        A patch that swings beside a resting one hangs by a thread for a moment, and must not come off as a region.
        """
        before, self._waiting_cuts = self._waiting_cuts, cuts["pixel"].copy()
        return cuts[cuts["firm"] | np.isin(cuts["pixel"], before)] if len(cuts) else cuts


@kernel
def _rest(active: Array, resting: Array, moves: Array, means: Array, stiffness: float, sure: float) -> None:
    """Cancel the moves of the particles that rest now, and mark as firm those that will rest once they have moved."""
    doubt = 0.0
    for i in range(len(moves)):
        doubt += means[i, SCATTER]
    doubt *= sure / len(moves)
    for i in range(len(moves)):
        move, own, opposite = moves[i], means[i, OWN], means[i, OPPOSITE]
        on_an_edge = (opposite > 0) & (own + opposite > 2 * (stiffness + doubt))
        rests = (own > 0) & (on_an_edge | (opposite == 0))  # At 0, the other side rests or cannot move.
        bitset.transfer_if(rests, active, resting, move.pixel)
        move.energy = 0 if rests else move.energy
        move.firm = own < -doubt
