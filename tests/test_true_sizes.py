"""``psf=`` in ``outline``, ``suggest``, the filters and the command."""

import functools
import json
from pathlib import Path

import numpy as np
import pytest
import SimpleITK as sitk
import tifffile
from scenes import ball, blurred_balls
from scipy import ndimage

from itk_sobolev_rc import PsfWarning, energies, outline, segment, suggest
from itk_sobolev_rc.sitk import SobolevRegionCompetitionImageFilter

pytestmark = pytest.mark.filterwarnings("error::itk_sobolev_rc.PsfWarning")
SIGMA = 1.5


@functools.cache
def scene(ndim=3, sigma=SIGMA, contrast=1):
    image, centres, true = blurred_balls([7, 3.5], sigma, ndim, 0.01, contrast)
    return image.astype(np.float32), [tuple(centre) for centre in centres.round().astype(int).tolist()], true


def sizes(labels, clicks):
    return [np.count_nonzero(labels == labels[click]) for click in clicks]


@pytest.mark.parametrize(("ndim", "contrast", "psf"), [(3, 1, SIGMA), (3, 1, "auto"), (2, -1, "auto")])
def test_outline(ndim, contrast, psf):
    image, clicks, true = scene(ndim, SIGMA, contrast)
    seen = []
    result = outline(image, clicks, psf=psf, callback=lambda progress: seen.append(progress.iteration))
    assert sizes(result.labels, clicks) == pytest.approx(true, rel=0.1)
    assert result.psf == pytest.approx(SIGMA, rel=0.1)
    assert result.converged and seen == list(range(1, result.iterations + 1))


def test_the_blur_is_measured_along_each_axis():
    image, clicks, true = scene(3, (2.2, 1.1, 1.1))
    result = outline(image, clicks, psf="auto")
    assert result.psf == pytest.approx([2.2, 1.1, 1.1], rel=0.12)
    assert sizes(result.labels, clicks) == pytest.approx(true, rel=0.15)


def test_a_psf_that_contradicts_the_image():
    image, clicks, true = scene()
    with pytest.warns(PsfWarning, match="would make the objects collapse") as caught:
        result = outline(image, clicks, psf=1.67 * SIGMA)
    assert caught[0].filename == __file__ and sizes(result.labels, clicks) == pytest.approx(true, rel=0.1)
    with pytest.warns(PsfWarning, match="too large"):
        assert outline(image, clicks, psf=SIGMA / 2).psf == SIGMA / 2


def test_a_sharp_image_and_a_stack_of_few_slices():
    disc = ball((50, 50), (25, 25), 9)
    image = disc + np.random.default_rng(0).normal(0, 0.05, disc.shape)
    assert outline(image, [(25, 25)], psf="auto").labels.sum() == pytest.approx(disc.sum(), rel=0.02)
    image, clicks, true = scene(2)
    result = outline(np.stack([image] * 3), [(1, *clicks[0])], spacing=(2, 1, 1), psf="auto")
    assert result.psf == pytest.approx(SIGMA, rel=0.15) and result.labels.sum() == pytest.approx(3 * true[0], rel=0.1)


def test_a_point_has_no_size():
    image = ndimage.gaussian_filter(np.pad([[100.0]], 30), 3) + np.random.default_rng(0).normal(0, 0.01, (61, 61))
    with pytest.warns(PsfWarning, match="to tell the size of structure 1"):
        assert outline(image, [(30, 30)], psf=3).labels[30, 30] == 1


def test_hints_hold():
    image, clicks, _ = scene(2)
    (y, x), stroke = clicks[1], np.zeros(image.shape, bool)
    stroke[y, x : x + 6] = True
    labels = outline(image, stroke, [(y, x - 2)], psf=SIGMA).labels
    assert labels[stroke].all() and not labels[y, x - 2]


@pytest.mark.parametrize(("psf", "words"), [("wide", "psf must be"), (-1, "positive sigma"), ([1, 1, 1], "3 sigmas")])
def test_bad_psfs(psf, words):
    image, clicks, _ = scene(2)
    for function in (functools.partial(outline, inside=clicks), suggest):
        with pytest.raises(ValueError, match=words):
            function(image, psf=psf)


@pytest.mark.parametrize("own_seeds", [False, True])
def test_suggest(own_seeds):
    image, centres, true = blurred_balls([6, 5, 6, 4], 2.0, 2, 0.01)
    clicks = [tuple(centre) for centre in centres.round().astype(int)]
    seeds = sum(ball(image.shape, click, 3) for click in clicks) if own_seeds else None
    settings = suggest(image, psf="auto", initial_labels=seeds)
    (energy,) = [energy for energy in settings["energies"] if isinstance(energy, energies.Deconvolution)]
    assert energy.psf == pytest.approx(2, rel=0.1)
    assert sizes(segment(image, **settings).labels, clicks) == pytest.approx(true, rel=0.1)


def test_the_filter():
    image, clicks, _ = scene(2)
    segmenter, expected = SobolevRegionCompetitionImageFilter(), outline(image, clicks, psf="auto")
    segmenter.SetSeeds([click[::-1] for click in clicks])
    segmenter.SetPsf("auto")
    assert np.array_equal(sitk.GetArrayFromImage(segmenter.Execute(sitk.GetImageFromArray(image))), expected.labels)
    assert np.array_equal(segmenter.GetSuggestedSettings()["psf"], expected.psf)


@pytest.mark.parametrize("psf", ["auto", "1.5x1.5", "psf.tif"])
@pytest.mark.parametrize("route", ["hints", "auto", "otsu"])
def test_the_command(command, route, psf):
    image, clicks, true = scene(2)
    tifffile.imwrite("image.tif", image)
    tifffile.imwrite("psf.tif", ndimage.gaussian_filter(np.pad([[1.0]], 6), SIGMA).astype(np.float32))
    start = [word for y, x in clicks for word in ("--point", f"{x},{y}")] if route == "hints" else ["--seeds", route]
    printed = command("image.tif", "-o", "first.tif", *start, "--psf", psf, "--save-settings", "run.json")
    assert "blur:     a FWHM of 3." in printed.out and "psf" not in printed.err
    assert sizes(tifffile.imread("first.tif"), clicks) == pytest.approx(true, rel=0.1)
    assert "psf" in json.loads(Path("run.json").read_text())
    command("image.tif", "-o", "again.tif", "--settings", "run.json")
    assert np.array_equal(tifffile.imread("first.tif"), tifffile.imread("again.tif"))
