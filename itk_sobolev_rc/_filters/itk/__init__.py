"""The ITK interface. Nothing here touches an attribute of ``itk`` on import, since ``itk`` may be importing us."""

from .filter import SobolevRegionCompetitionImageFilter
from .function import sobolev_region_competition_image_filter

__all__ = ["SobolevRegionCompetitionImageFilter", "sobolev_region_competition_image_filter"]
