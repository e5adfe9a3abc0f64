"""Segmentation of 2D and 3D images by Region Competition with Sobolev gradients."""

import importlib
from typing import TYPE_CHECKING, Any

from . import energies
from ._base.version import __version__ as __version__
from ._core.collapse import PsfWarning
from ._core.noise import NoiseWarning
from ._core.result import Progress, Result
from ._core.segment import segment
from ._core.vanishing import VanishedWarning

if TYPE_CHECKING:
    from . import seeds
    from ._automatic.learn import Model, learn
    from ._automatic.outline import OutlineWarning, outline
    from ._automatic.suggest import suggest, suggest_batch
    from ._comparison import Comparison, compare
    from ._filters.itk import SobolevRegionCompetitionImageFilter, sobolev_region_competition_image_filter
    from ._scans import Scan, measure, read, write
    from ._uncertainty import Uncertainty, uncertainty

__all__ = [
    "Comparison",
    "Model",
    "NoiseWarning",
    "OutlineWarning",
    "Progress",
    "PsfWarning",
    "Result",
    "Scan",
    "SobolevRegionCompetitionImageFilter",
    "Uncertainty",
    "VanishedWarning",
    "compare",
    "energies",
    "learn",
    "measure",
    "outline",
    "read",
    "seeds",
    "segment",
    "sobolev_region_competition_image_filter",
    "suggest",
    "suggest_batch",
    "uncertainty",
    "write",
]

# What would load a large library is imported on first use.
_LAZY_MODULES = ("blocks", "seeds", "sitk")
_LAZY_NAMES = {
    "Comparison": "_comparison",
    "compare": "_comparison",
    "Model": "_automatic.learn",
    "learn": "_automatic.learn",
    "outline": "_automatic.outline",
    "OutlineWarning": "_automatic.outline",
    "suggest": "_automatic.suggest",
    "suggest_batch": "_automatic.suggest",
    "Scan": "_scans",
    "measure": "_scans",
    "read": "_scans",
    "write": "_scans",
    "Uncertainty": "_uncertainty",
    "uncertainty": "_uncertainty",
    "SobolevRegionCompetitionImageFilter": "_filters.itk",
    "sobolev_region_competition_image_filter": "_filters.itk",
}


def __getattr__(name: str) -> Any:
    if name in _LAZY_MODULES:
        return importlib.import_module(f".{name}", __name__)
    if name in _LAZY_NAMES:
        return getattr(importlib.import_module(f".{_LAZY_NAMES[name]}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *_LAZY_MODULES, *_LAZY_NAMES})
