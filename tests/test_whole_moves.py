"""The engine's move of whole regions: for true sizes under blur, and for a user's energy."""

import warnings

import numpy as np
import pytest
from scenes import ball, blurred_balls, count_holes
from scipy import ndimage

from itk_sobolev_rc import PsfWarning, energies, segment


def seeded(image, centres, radii):
    return sum(k * ball(image.shape, *each) for k, each in enumerate(zip(centres, radii, strict=True), 1))


def deconvolved(image, seeds, psf, resize=True, more=(), **options):
    terms = [energies.Deconvolution(psf, resize=resize), energies.Smoothness(2, weight=0.1), *more]
    return segment(image, seeds, energies=terms, gradient="l2", **options)


def sizes(result):
    return np.bincount(result.labels.ravel())[1:]


@pytest.mark.parametrize("ndim", [2, 3])
@pytest.mark.parametrize("contrast", [1, -1])
def test_small_objects_get_their_true_size(ndim, contrast):
    image, centres, true = blurred_balls([6, 3.5], 1.6, ndim, 0.01, contrast)
    seeds = seeded(image, centres, [7, 5])
    result = deconvolved(image, seeds, 1.6)
    assert result.converged and sizes(result) == pytest.approx(true, rel=0.1)
    assert sizes(deconvolved(image, seeds, 1.6, resize=False))[1] > 1.2 * true[1]


def test_a_measured_psf_and_channels():
    image, centres, true = blurred_balls([4], 1.6, 2, 0.01)
    psf = ndimage.gaussian_filter(np.pad([[1.0]], 7), 1.6)
    result = deconvolved(np.stack([image, -image]), seeded(image, centres, [6]), psf, channel_axis=0)
    assert sizes(result) == pytest.approx(true, rel=0.1)


def test_fixed_pixels_and_other_energies_hold():
    image, centres, _ = blurred_balls([4], 1.6, 2)
    seeds = seeded(image, centres, [6.5])
    right = (seeds > 0) & (np.arange(image.shape[1]) > centres[0][1])
    assert not deconvolved(image, seeds, 1.6).labels[right].all()
    assert deconvolved(image, seeds, 1.6, fixed=right).labels[right].all()
    assert deconvolved(image, seeds, 1.6, more=[energies.CostMap(-10.0 * right)]).labels[right].all()


def test_the_limit_counts_the_iterations_of_whole_moves():
    image, centres, _ = blurred_balls([4], 1.6, 2)
    seeds, seen = seeded(image, centres, [6]), []
    whole = deconvolved(image, seeds, 1.6, callback=lambda progress: seen.append(progress.iteration))
    assert seen == list(range(1, whole.iterations + 1))
    cut = deconvolved(image, seeds, 1.6, max_iterations=whole.iterations - 1)
    assert not cut.converged and cut.iterations == whole.iterations - 1


class Jump(energies.Energy):
    """Holds every contour still, and then asks for another mask."""

    def __init__(self, answer):
        super().__init__()
        self.answer = answer

    def difference(self, scene, moves):
        return np.ones(len(moves.pixel))

    def whole_move(self, scene):
        return self.answer


def test_a_users_energy_moves_whole_regions_under_the_engines_rules():
    disc = ball((30, 30), (15, 15), 10)
    ring, seed = disc & ~ball((30, 30), (15, 15), 4), ball((30, 30), (15, 8), 2)
    jump = Jump(energies.CostMap(np.where(ring, -1, 1)))
    assert np.array_equal(segment(disc, seed, energies=[jump], gradient="l2").labels, ring)
    open_ring = segment(disc, seed, energies=[jump], gradient="l2", allow_handles=False).labels
    assert count_holes(open_ring) == 0 and open_ring.sum() > 0.9 * ring.sum()
    with pytest.raises(TypeError, match="Jump.whole_move must return an Energy"):
        segment(disc, seed, energies=[Jump(ring)])


@pytest.mark.parametrize("resize", [False, True])
def test_a_psf_that_is_too_wide_is_named(resize):
    image, centres, _ = blurred_balls([5, 4], 1.2)
    seeds = seeded(image, centres, [5, 4])
    with pytest.warns(PsfWarning, match="the psf has a FWHM of 5.7 x 5.7 x 5.7"):
        deconvolved(image, seeds, 2.4, resize)
    with warnings.catch_warnings(action="error", category=PsfWarning):
        deconvolved(image, seeds, 1.2, resize)
