"""Outline the structures that a user points at."""

from .function import outline

__all__ = ["outline"]
