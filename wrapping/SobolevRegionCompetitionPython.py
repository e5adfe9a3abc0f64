"""Stands in for a SWIG module. ``itk`` executes it, twice, when one of its names is first used."""

import itk_sobolev_rc as _package

swig: dict[str, object] = {}
itkSobolevRegionCompetitionImageFilter = _package.SobolevRegionCompetitionImageFilter
sobolev_region_competition_image_filter = _package.sobolev_region_competition_image_filter


def sobolev_region_competition_image_filter_init_docstring() -> None:
    """ITK calls this for every snake-case function. Ours has its docstring, and only lacks the link to its class."""
    vars(sobolev_region_competition_image_filter)["process_object"] = itkSobolevRegionCompetitionImageFilter
