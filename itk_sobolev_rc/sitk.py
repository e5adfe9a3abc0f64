"""Region Competition for SimpleITK. This module never imports ``itk``."""

from ._filters.simpleitk import SobolevRegionCompetition, SobolevRegionCompetitionImageFilter

__all__ = ["SobolevRegionCompetition", "SobolevRegionCompetitionImageFilter"]
