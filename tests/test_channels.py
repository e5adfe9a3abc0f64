"""Images with channels."""

import numpy as np
import pytest
from scenes import ball, dice, laid_out, random_scene, two_balls

from itk_sobolev_rc import energies, segment

DATA_TERMS = [
    energies.PiecewiseConstant(),
    energies.PiecewiseConstant("poisson"),
    energies.PiecewiseSmooth(),
    energies.Deconvolution(0.7),
]


@pytest.mark.slow
@pytest.mark.parametrize("data", DATA_TERMS, ids=repr)
@pytest.mark.parametrize("ndim", [2, 3])
def test_copies_of_a_grey_image_at_any_scale_give_its_labels(data, ndim):
    image, seeds, _ = two_balls(ndim, noise=20)
    terms = [data, energies.Curvature()]
    stack = np.stack([image, 1024.0 * image - 4096, np.full(image.shape, 255)])
    expected = segment(image, seeds, energies=terms)
    found = segment(stack, seeds, energies=terms, channel_axis=0)
    assert (found.labels == expected.labels).all()
    assert found.energy() == pytest.approx(expected.energy(), rel=1e-5)
    np.testing.assert_allclose(found.reconstruction()[1], 1024 * expected.reconstruction() - 4096, rtol=1e-5)


@pytest.mark.parametrize("data", DATA_TERMS[:3], ids=repr)
def test_colours_of_equal_brightness_are_found_and_kept_apart(data):
    shape = (40, 60)
    truth = np.where(ball(shape, (20, 30), 15), 1 + (np.indices(shape)[1] >= 30), 0)
    colours = np.array([[100, 100, 100], [100, 160, 40], [100, 40, 160]])
    image = colours[truth] + np.random.default_rng(0).normal(0, 5, (*shape, 3))
    seeds = ball(shape, (20, 23), 5) + 2 * ball(shape, (20, 37), 5)
    labels = segment(image, seeds, energies=[data, energies.Curvature(weight=0.02)], channel_axis=-1).labels
    assert dice(labels == 1, truth == 1) > 0.98 and dice(labels == 2, truth == 2) > 0.98


def test_parts_that_are_alike_in_every_channel_merge():
    truth = ball((40, 60), (20, 30), 15)
    image = np.stack([truth, ~truth], -1) + np.random.default_rng(0).normal(0, 0.1, (40, 60, 2))
    seeds = ball(truth.shape, (20, 23), 5) + 2 * ball(truth.shape, (20, 37), 5)
    labels = segment(image, seeds, channel_axis=2).labels
    assert len(np.unique(labels)) == 2 and dice(labels, truth) > 0.99


@pytest.mark.parametrize("seed", range(6))
def test_every_channels_statistics_follow_moves_splits_and_merges(seed):
    class Audit(energies.Energy):
        def difference(self, scene, moves):
            allowed = scene.labels >= 0
            values = scene.image[allowed].astype(float)
            for found, power in ((scene.counts, 0), (scene.sums, 1), (scene.squares, 2)):
                expected = np.bincount(scene.labels[allowed], values**power, len(found))
                np.testing.assert_allclose(found, expected, atol=1e-8)
            return np.zeros(len(moves.pixel))

    rng = np.random.default_rng(seed)
    image, labels, forbidden = random_scene(rng, 2 + seed % 2)
    stack = np.stack([image, rng.normal(image), -image], -1)
    terms = [energies.PiecewiseConstant(), energies.Curvature(2, weight=0.01), Audit()]
    assert (
        segment(stack, labels, energies=terms, forbidden=forbidden, channel_axis=-1, merge_threshold=1).iterations > 3
    )


def test_each_channel_takes_its_own_intensity_range():
    image, seeds, _ = two_balls(noise=20)
    stack = np.stack([image, 4.0 * image], -1)
    found = segment(stack, seeds, channel_axis=-1, intensity_range=[(20, 90), (80, 360)])
    assert (found.labels == segment(image, seeds, intensity_range=(20, 90)).labels).all()


def test_a_grey_scene_is_its_own_only_channel():
    with laid_out(*two_balls()[:2]) as (state, _):
        assert state.scene.channels == [state.scene]


@pytest.mark.parametrize(
    ("shape", "options", "message"),
    [
        ((40, 56, 3), {}, "pass channel_axis=-1"),
        ((40, 56), {"channel_axis": -1}, "needs 3 or 4 axes"),
        ((40, 56, 3), {"channel_axis": 3}, "channel_axis is 3"),
        ((40, 56, 0), {"channel_axis": 2}, "empty"),
        ((40, 56, 3), {"channel_axis": 2, "spacing": (1, 1, 1)}, "2 axes"),
        ((40, 56, 3), {"channel_axis": 2, "intensity_range": [(0, 1), (0, 1)]}, "2 pairs, for 3 channels"),
    ],
)
def test_mistakes_are_named(shape, options, message):
    with pytest.raises(ValueError, match=message):
        segment(np.zeros(shape), two_balls()[1], **options)
