"""A regression test for a segmentation of your own. Run it with: pytest examples/test_against_baseline.py"""

from pathlib import Path

import SimpleITK as sitk

from itk_sobolev_rc import compare
from itk_sobolev_rc.sitk import SobolevRegionCompetition

DATA = Path(__file__).parent.parent / "Testing" / "Data"


def test_spheres(tmp_path):
    image = sitk.ReadImage(DATA / "Input" / "spheres.tif")
    seeds = sitk.ReadImage(DATA / "Input" / "spheres_init.tif")
    baseline = sitk.ReadImage(DATA / "Baseline" / "spheres_truth.tif")

    found = compare(SobolevRegionCompetition(image, seeds), baseline)

    sitk.WriteImage(found.difference, tmp_path / "difference.nrrd")  # To lay over the image when the test fails.
    assert not found.missed and not found.extra, found
    assert found.dice > 0.98, found
    assert found.boundary_distance < 2 * max(image.GetSpacing()), found
