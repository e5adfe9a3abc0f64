"""``uncertainty``: how far to trust each object of a result."""

from .function import Uncertainty, uncertainty

__all__ = ["Uncertainty", "uncertainty"]
