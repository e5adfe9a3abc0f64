"""Tells ``import itk`` which class this module provides. It must import nothing."""

depends = ("ITKPyBase", "ITKCommon")
templates = (
    (
        "SobolevRegionCompetitionImageFilter",
        "itk::SobolevRegionCompetitionImageFilter",
        "itkSobolevRegionCompetitionImageFilter",
        True,
    ),
)
factories = ()
