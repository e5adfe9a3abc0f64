"""An energy that draws the contours to given labels."""

from dataclasses import dataclass

import numpy as np

from .._base.arrays import Array
from ._protocol import Energy, Moves, Scene


@dataclass(eq=False)
class Pull(Energy):
    """A pixel pays ``strength`` for any label but the wanted one. The engine then goes there under its own rules."""

    wanted: Array  #: flat, as the scene's labels
    strength: float = 1.0
    steady = True
    per_channel = False

    def difference(self, scene: Scene, moves: Moves) -> Array:
        wanted = self.wanted[moves.pixel]
        return np.where(moves.target == wanted, -self.strength, self.strength)
