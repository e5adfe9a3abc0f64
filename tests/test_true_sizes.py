"""``psf=`` in ``outline``, ``suggest``, the filters and the command."""

import functools

import numpy as np
import pytest
from scenes import ball, blurred_balls
from scipy import ndimage

from itk_sobolev_rc import PsfWarning, outline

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
