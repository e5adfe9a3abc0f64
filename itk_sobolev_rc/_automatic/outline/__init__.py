"""Outline the structures that a user points at."""

from .function import outline
from .result import OutlineWarning

__all__ = ["OutlineWarning", "outline"]
