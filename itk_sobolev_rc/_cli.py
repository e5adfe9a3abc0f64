"""The ``sobolev-rc`` command."""

import argparse

import SimpleITK as sitk

from .sitk import SobolevRegionCompetition


def main() -> None:
    parser = argparse.ArgumentParser(prog="sobolev-rc", description="Segment an image, from a smoothed Otsu threshold.")
    parser.add_argument("image")
    parser.add_argument("-o", "--output", required=True, metavar="LABELS")
    arguments = parser.parse_args()
    image = sitk.ReadImage(arguments.image, sitk.sitkFloat32)
    seeds = sitk.OtsuThreshold(sitk.SmoothingRecursiveGaussian(image, 2 * min(image.GetSpacing())), 0, 1)
    sitk.WriteImage(SobolevRegionCompetition(image, seeds), arguments.output)
