"""Segmentation of 2D and 3D images by Region Competition with Sobolev gradients."""

import importlib
from typing import TYPE_CHECKING, Any

from . import energies
from ._result import Progress, Result
from ._segment import segment

if TYPE_CHECKING:
    from . import seeds
    from ._itk import SobolevRegionCompetitionImageFilter, sobolev_region_competition_image_filter
    from ._suggest import suggest

__version__ = "0.1.0"
__all__ = [
    "Progress",
    "Result",
    "SobolevRegionCompetitionImageFilter",
    "energies",
    "seeds",
    "segment",
    "sobolev_region_competition_image_filter",
    "suggest",
]

# What would load a large library is imported on first use.
_LAZY_MODULES = ("blocks", "seeds", "sitk")
_LAZY_NAMES = {
    "suggest": "_suggest",
    "SobolevRegionCompetitionImageFilter": "_itk",
    "sobolev_region_competition_image_filter": "_itk",
}


def __getattr__(name: str) -> Any:
    if name in _LAZY_MODULES:
        return importlib.import_module(f".{name}", __name__)
    if name in _LAZY_NAMES:
        return getattr(importlib.import_module(f".{_LAZY_NAMES[name]}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *_LAZY_MODULES, *_LAZY_NAMES})
