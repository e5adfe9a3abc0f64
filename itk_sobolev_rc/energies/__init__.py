"""The energies that contours can lower, and the protocol for writing your own."""

from ._constant import PiecewiseConstant
from ._protocol import Changes, Energy, Moves, Scene
from ._regularity import ContourLength, Curvature
from ._smooth import PiecewiseSmooth

__all__ = [
    "Changes",
    "ContourLength",
    "Curvature",
    "Energy",
    "Moves",
    "PiecewiseConstant",
    "PiecewiseSmooth",
    "Scene",
]
