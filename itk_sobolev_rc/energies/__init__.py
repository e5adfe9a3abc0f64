"""The energies that contours can lower, and the protocol for writing your own."""

from ._constant import PiecewiseConstant
from ._cost_map import CostMap
from ._deconvolution import Deconvolution
from ._edges import EdgeAttraction
from ._flows import Balloon, OutwardFlow, VectorFieldFlow
from ._local_contrast import LocalContrast
from ._particles import ParticlePotential
from ._protocol import Changes, Energy, Moves, Scene
from ._regularity import ContourLength, Curvature
from ._shape import ShapePrior
from ._smooth import LocalBinaryFitting, PiecewiseSmooth
from ._smoothness import Smoothness
from ._tissues import SeveralTissues
from ._walls import Walls

__all__ = [
    "Balloon",
    "Changes",
    "ContourLength",
    "CostMap",
    "Curvature",
    "Deconvolution",
    "EdgeAttraction",
    "Energy",
    "LocalBinaryFitting",
    "LocalContrast",
    "Moves",
    "OutwardFlow",
    "ParticlePotential",
    "PiecewiseConstant",
    "PiecewiseSmooth",
    "Scene",
    "SeveralTissues",
    "ShapePrior",
    "Smoothness",
    "VectorFieldFlow",
    "Walls",
]
