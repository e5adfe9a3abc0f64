"""The SimpleITK filter, and the agreement of the three interfaces."""

import itertools
import subprocess
import sys

import itk
import numpy as np
import pytest
import SimpleITK as sitk
from scenes import two_balls

import itk_sobolev_rc
from itk_sobolev_rc import energies, segment
from itk_sobolev_rc.sitk import SobolevRegionCompetition, SobolevRegionCompetitionImageFilter

IMAGE, SEEDS, TRUTH = two_balls()
TYPES = ["u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f4", "f8"]


def placed(array, spacing=(0.5, 0.5)):
    image = sitk.GetImageFromArray(array)
    image.SetSpacing(spacing)
    image.SetOrigin((3, -4, 5)[: array.ndim])
    image.SetDirection((0.6, -0.8, 0.8, 0.6) if array.ndim == 2 else (0.6, -0.8, 0, 0.8, 0.6, 0, 0, 0, 1))
    return image


def test_every_pixel_type_with_geometry_kept():
    for image_type, label_type in itertools.product(TYPES, TYPES):
        image = placed(IMAGE.astype(image_type))
        labels = SobolevRegionCompetition(image, placed(SEEDS.astype(label_type)))
        assert labels.GetPixelID() == sitk.sitkUInt32 and (sitk.GetArrayViewFromImage(labels) == TRUTH).all()
        assert labels.IsSameImageGeometryAs(image)


def test_large_label_values_are_kept():
    for value, pixel in ((2**32 - 1, sitk.sitkUInt32), (2**63 + 1, sitk.sitkUInt64)):
        labels = SobolevRegionCompetition(placed(IMAGE), placed((SEEDS == 3) * np.uint64(value)))
        assert labels.GetPixelID() == pixel and labels[15, 14] == value


def test_output_feeds_the_label_filters():
    labels = SobolevRegionCompetition(placed(IMAGE), placed(SEEDS), allowFusion=False, max_nb_iterations=50)
    statistics = sitk.LabelShapeStatisticsImageFilter()
    statistics.Execute(labels)
    assert statistics.GetLabels() == (3, 7) and statistics.GetPhysicalSize(3) == (TRUTH == 3).sum() / 4
    assert sitk.LabelOverlay(placed(IMAGE), labels).GetNumberOfComponentsPerPixel() == 3


def test_commands_progress_and_abort():
    segmenter, log, progress, labels = SobolevRegionCompetitionImageFilter(), [], [], []
    for name in ("Start", "Iteration", "Abort", "End"):
        segmenter.AddCommand(getattr(sitk, f"sitk{name}Event"), lambda name=name: log.append(name))
    segmenter.AddCommand(sitk.sitkProgressEvent, lambda: progress.append(segmenter.GetProgress()))
    segmenter.AddCommand(sitk.sitkIterationEvent, lambda: labels.append(segmenter.GetCurrentLabels()))
    segmenter.Execute(placed(IMAGE), placed(SEEDS))
    assert log == ["Start", *["Iteration"] * segmenter.GetElapsedIterations(), "End"]
    assert progress == sorted(progress) and (progress[0], progress[-1]) == (0, 1)
    assert (sitk.GetArrayViewFromImage(labels[0]) == segment(IMAGE, SEEDS, max_iterations=1).labels).all()

    log.clear()
    segmenter.AddCommand(sitk.sitkIterationEvent, segmenter.Abort)
    with pytest.raises(RuntimeError, match="aborted"):
        segmenter.Execute(placed(IMAGE), placed(SEEDS))
    assert log == ["Start", "Iteration", "Abort"]
    segmenter.RemoveAllCommands()
    assert (sitk.GetArrayFromImage(segmenter.Execute(placed(IMAGE), placed(SEEDS))) == TRUTH).all()
    assert segmenter.GetConverged() and "AllowFusion: True" in str(segmenter)


def test_mistakes_are_named():
    for arguments, message in (
        ((placed(IMAGE), placed(SEEDS, (1, 1))), "same physical space"),
        ((placed(IMAGE), placed(SEEDS), placed(SEEDS[1:])), "forbidden and the image"),
        ((IMAGE, placed(SEEDS)), "GetImageFromArray"),
        ((placed(IMAGE), sitk.Compose([placed(SEEDS)] * 3)), "3 components"),
        ((placed(IMAGE), sitk.LabelImageToLabelMap(placed(SEEDS))), "LabelMapToLabel"),
        ((placed(IMAGE + 0j), placed(SEEDS)), "components|real numbers"),
    ):
        with pytest.raises((TypeError, ValueError), match=message):
            SobolevRegionCompetition(*arguments)
    with pytest.raises(TypeError, match="must be a NumPy array"):
        segment(placed(IMAGE), SEEDS)


@pytest.mark.parametrize("kind", ["Coordinate", "Direction"])
@pytest.mark.parametrize(("tolerance", "error"), [(0.1, 0.01), (0.1, 0.15), (1e-6, 0.01), (1e-9, 1e-7), (1e-6, 1e-7)])
def test_it_accepts_the_geometries_that_simpleitk_does(kind, tolerance, error):
    def accepts(function):
        try:
            function(image, seeds)
        except (RuntimeError, ValueError) as refusal:
            assert "same physical space" in str(refusal)
            return False
        return True

    image, seeds = placed(IMAGE), placed(SEEDS)
    seeds.SetOrigin((3 + error / 2, -4)) if kind == "Coordinate" else seeds.SetDirection((0.6 + error, -0.8, 0.8, 0.6))
    usual = getattr(sitk.ProcessObject, f"GetGlobalDefault{kind}Tolerance")()
    getattr(sitk.ProcessObject, f"SetGlobalDefault{kind}Tolerance")(tolerance)
    try:
        assert accepts(SobolevRegionCompetition) == accepts(sitk.Mask) == (error < tolerance)
    finally:
        getattr(sitk.ProcessObject, f"SetGlobalDefault{kind}Tolerance")(usual)


def test_three_interfaces_agree_on_unequal_spacing_and_take_each_others_images():
    spacing = (2.5, 1.3, 1.0)
    image, seeds, _ = two_balls(3, noise=35, spacing=spacing)
    forbidden = (np.indices(image.shape)[2] == 14).astype(np.uint8)
    terms = [energies.PiecewiseConstant(), energies.Curvature(weight=0.02)]
    options = {"energies": terms, "l2_finish": False, "sobolev_scale": 9, "intensity_range": (5, 120)}
    expected = segment(image, seeds, forbidden=forbidden, spacing=spacing, **options).labels
    assert (expected != segment(image, seeds, forbidden=forbidden, spacing=spacing[::-1], **options).labels).any()

    simple = [placed(array, spacing[::-1]) for array in (image, seeds, forbidden)]
    full = [itk.image_from_array(array) for array in (image, seeds, forbidden)]
    for one in full:
        one.SetSpacing(spacing[::-1])
    function = itk_sobolev_rc.sobolev_region_competition_image_filter
    for inputs in (simple, full):
        assert (sitk.GetArrayFromImage(SobolevRegionCompetition(*inputs, **options)) == expected).all()
        assert (itk.array_from_image(function(*inputs, **options)) == expected).all()
    assert tuple(function(*simple, **options).GetOrigin()) == (3, -4, 5)
    ignored = SobolevRegionCompetition(*simple, useImageSpacing=False, **options)
    assert (sitk.GetArrayViewFromImage(ignored) == segment(image, seeds, forbidden=forbidden, **options).labels).all()


@pytest.mark.parametrize(
    ("name", "option"),
    [("SobolevDistance", {"sobolev_distance": "geodesic"}), ("SobolevLengthScale", {"sobolev_scale": "contour"})],
)
def test_every_interface_reaches_the_other_sobolev_gradients(command, name, option):
    ((keyword, value),), image = option.items(), two_balls(noise=40)[0]
    expected = segment(image, SEEDS, max_iterations=8, **option).labels
    assert (expected != segment(image, SEEDS, max_iterations=8).labels).any()
    parameters = {name: value, "MaxNbIterations": 8}
    assert (
        sitk.GetArrayFromImage(SobolevRegionCompetition(placed(image), placed(SEEDS), **parameters)) == expected
    ).all()
    assert (itk_sobolev_rc.sobolev_region_competition_image_filter(image, SEEDS, **parameters) == expected).all()
    for file, array in {"image.mha": image, "seeds.mha": SEEDS}.items():
        sitk.WriteImage(placed(array), file)
    command(
        "image.mha",
        "-o",
        "a.mha",
        "--init",
        "seeds.mha",
        "--max-iterations",
        8,
        "--" + keyword.replace("_", "-"),
        value,
    )
    assert (sitk.GetArrayFromImage(sitk.ReadImage("a.mha")) == expected).all()


@pytest.mark.slow
def test_never_imports_itk():
    code = """
import sys, SimpleITK, itk_sobolev_rc.sitk
image = SimpleITK.Image(8, 8, SimpleITK.sitkUInt8)
itk_sobolev_rc.sitk.SobolevRegionCompetition(image, image)
print("itk" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
