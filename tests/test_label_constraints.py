"""Fixed pixels, kept values, cost maps, and the warning about vanished seeds."""

import warnings

import numpy as np
import pytest
from scenes import ball, count_holes, dice, random_scene, two_balls
from scipy import ndimage
from skimage.measure import euler_number

from itk_sobolev_rc import VanishedWarning, segment
from itk_sobolev_rc.energies import CostMap, Curvature


@pytest.mark.parametrize("seed", range(16))
def test_fixed_pixels_keep_their_values_through_splits_and_merges(seed):
    rng = np.random.default_rng(seed)
    image, initial, _ = random_scene(rng, 2 + seed % 2)
    initial = initial.astype(np.uint64) << np.uint64(40 * (seed % 3 == 0))
    fixed = rng.random(image.shape) < 0.03
    labels = segment(image, initial, fixed=fixed, merge_threshold=1, gradient=("l2", "sobolev")[seed // 8]).labels
    assert (labels[fixed] == initial[fixed]).all() and (labels != initial).any()


def test_a_fixed_single_pixel_grows():
    image, _, truth = two_balls()
    click = ball(image.shape, (14, 15), 0)
    terms = [CostMap(np.where(truth == 3, -1, 1))]
    assert (segment(image, click, energies=terms, fixed=click, gradient="l2").labels == (truth == 3)).all()


def test_kept_values_survive_a_split():
    image, _, truth = two_balls()
    box = np.pad(np.full((34, 50), 9), 3)
    assert set(np.unique(segment(image, box).labels)) == {0, 1, 9}
    labels = segment(image, box, keep_values=True).labels
    assert set(np.unique(labels)) == {0, 9} and dice(labels, truth) > 0.99


def classes():
    """Noisy probabilities of three classes, of which class 2 has two objects and touches class 1; and the truth."""
    shape = (48, 64)
    truth = np.where(ball(shape, (24, 31), 9) | ball(shape, (24, 54), 7), 2, ball(shape, (24, 17), 11).astype(int))
    scores = np.exp(3 * (truth == np.arange(3)[:, None, None]) + np.random.default_rng(0).normal(0, 1, (3, *shape)))
    return scores / scores.sum(0), truth


@pytest.mark.parametrize("form", [lambda p: p, lambda p: dict(enumerate(p)), lambda p: {1: p[1], 2: p[2]}])
def test_probabilities_are_refined_class_by_class(form):
    probabilities, truth = classes()
    start, terms = probabilities.argmax(0), [CostMap.from_probabilities(form(probabilities)), Curvature(weight=0.2)]
    labels = segment(truth * 0, start, energies=terms, keep_values=True, merge_threshold=0, gradient="l2").labels
    assert (labels != truth).sum() < (start != truth).sum() / 3


def test_one_probability_map_with_a_guarantee_of_no_holes():
    disc = ball((40, 40), (20, 20), 14)
    probability = np.where(disc & ~ball(disc.shape, (20, 27), 3), 0.9, 0.1)
    seed, terms = ball(disc.shape, (20, 14), 3), [CostMap.from_probabilities(probability)]
    assert count_holes(segment(probability, seed, energies=terms).labels) == 1
    labels = segment(probability, seed, energies=terms, allow_handles=False).labels
    assert count_holes(labels) == 0 and dice(labels, disc) > 0.95


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("shape", [(60, 64), (20, 22, 24)])
def test_competing_classes_stay_balls_under_any_costs(seed, shape):
    costs = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(3, *shape)), (0, *[1.5] * len(shape)))
    costs[0] += costs.std()
    start = ball(shape, np.divide(shape, 4), 3) + 2 * ball(shape, np.multiply(shape, 0.75), 3)
    forbidden_changes = dict.fromkeys(("allow_fusion", "allow_fission", "allow_handles"), False)
    labels = segment(costs[0], start, energies=[CostMap(costs)], merge_threshold=0, **forbidden_changes).labels
    assert np.mean(labels > 0) > 0.5
    for label in np.unique(labels[labels > 0]):
        assert ndimage.label(labels == label)[1] == euler_number(labels == label, connectivity=1) == 1


def test_the_total_is_the_sum_of_the_costs_paid_and_cropping_keeps_them():
    costs, truth = classes()
    box = (slice(5, 40), slice(10, 50))
    energy = CostMap(costs, weight=2).cropped(box)
    result = segment(truth[box], truth[box], energies=[energy], max_iterations=0, keep_values=True)
    assert result.energy() == pytest.approx(2 * np.take_along_axis(costs, truth[None], 0)[0][box].sum())


def test_wrong_cost_maps_are_named():
    image, seeds, _ = two_balls()
    for costs, message in ((image[1:], "have shape"), ({3: image}, "no map for the initial label 7")):
        with pytest.raises(ValueError, match=message):
            segment(image, seeds, energies=[CostMap(costs)])
    with pytest.raises(ValueError, match="from 0 to 1"):
        CostMap.from_probabilities(image)
    with pytest.raises(ValueError, match="NaN"):
        CostMap(image * np.nan)


def test_vanished_seeds_get_their_likely_cause():
    image, seeds, _ = two_balls(noise=1)
    with_metal = image.astype(float)
    with_metal[0, 0] = 5000
    for words, arguments, options in (
        ("Narrow intensity_range", (with_metal, seeds), {}),
        ("too small", (image, ball(image.shape, (2, 2), 0)), {}),
        ("forbidden pixels", (image, seeds), {"forbidden": seeds}),
        ("prior outweighs", (image, seeds), {"energies": [Curvature()]}),
    ):
        with pytest.warns(VanishedWarning, match=words):
            assert not segment(*arguments, **options).labels.any()
    with warnings.catch_warnings(action="error"):
        assert not segment(image, 0 * seeds).labels.any()
