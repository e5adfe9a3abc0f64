"""Segmentation of 2D and 3D images by Region Competition with Sobolev gradients."""

from . import energies
from ._result import Progress, Result
from ._segment import segment

__version__ = "0.1.0"
__all__ = ["Progress", "Result", "energies", "segment"]
