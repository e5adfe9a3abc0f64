"""SeveralTissues, EdgeAttraction and Smoothness: each against its formula, on a scene, and in the other interfaces."""

import pickle

import dask.array as da
import numpy as np
import pytest
import SimpleITK as sitk
import tifffile
from outline_scenes import noisy
from scenes import all_moves, ball, dice, laid_out, random_scene
from scipy import ndimage

from itk_sobolev_rc import blocks, segment
from itk_sobolev_rc.energies import Curvature, EdgeAttraction, Moves, SeveralTissues, Smoothness
from itk_sobolev_rc.sitk import SobolevRegionCompetitionImageFilter

SPACINGS = pytest.mark.parametrize("spacing", [(1, 1), (2.5, 1, 1)])


def check_costs(energy, image, labels, spacing, make_cost):
    """``make_cost`` takes the image in units of its noise, and returns each pixel's cost for a region's mean."""
    with laid_out(image, labels, [energy], spacing) as (state, (own,)):
        scene, moves = state.scene, all_moves(state)
        own.start(scene)
        values, rows = scene.unflatten(scene.image).astype(float), scene.unflatten(scene.labels)
        values /= max(np.median(np.abs(np.diff(values))) / 0.954, 0.01 * values.std())
        cost = make_cost(values)
        costs = [0 * values] + [cost(values[rows == row].mean()) for row in range(1, rows.max() + 1)]
        at = [tuple(scene.coordinates(pixel)) for pixel in moves.pixel]
        expected = [costs[b][x] - costs[a][x] for x, a, b in zip(at, moves.source, moves.target, strict=True)]
        assert np.abs(expected).max() > 0.5
        np.testing.assert_allclose(own.difference(scene, moves), expected, atol=1e-3)
        assert own.total(scene) == pytest.approx(sum(costs[k][rows == k].sum() for k in range(len(costs))), rel=1e-3)


@SPACINGS
def test_several_tissues_formula(spacing):
    shape = (4,) * (len(spacing) - 2) + (12, 30)
    image = np.broadcast_to(np.repeat([0.0, 30, 45, 60, 100], 6), shape)
    labels = np.zeros(shape, int)
    labels[..., 11:18], labels[..., 18:23] = 1, 2
    labels[..., :6, 11], labels[..., 23] = 0, 2

    def make_cost(values):
        to_tissue = np.min([(values - values.flat[k]) ** 2 for k in (0, 6, 24)], axis=0)
        return lambda mean: ((values - mean) ** 2 - to_tissue) / ((values - mean) ** 2 + to_tissue + 2)

    check_costs(SeveralTissues(3), image, labels, spacing, make_cost)


@SPACINGS
def test_edge_attraction_formula(spacing):
    image, labels = (part[:9, :12] for part in random_scene(np.random.default_rng(0), len(spacing))[:2])

    def make_cost(values):
        fine, wide = (
            ndimage.gaussian_filter(values, sigma / np.array(spacing), mode="nearest", truncate=2.5) for sigma in (1, 2)
        )
        return lambda mean: -2 * (fine - wide) * (mean - wide) / ((fine - wide) ** 2 + (mean - wide) ** 2 + 1)

    check_costs(EdgeAttraction(1), image, labels, spacing, make_cost)


@SPACINGS
def test_smoothness_formula(spacing):
    image, labels, forbidden = random_scene(np.random.default_rng(0), len(spacing))
    with laid_out(image, labels, [Smoothness(3), Curvature(3)], spacing, forbidden) as (state, terms):
        scene, moves = state.scene, all_moves(state)
        for term in terms:
            term.start(scene)
        rows = np.concatenate([moves.source, moves.target])
        losses = Moves(np.tile(moves.pixel, 2)[rows > 0], rows[rows > 0], 0 * rows[rows > 0])
        charges = terms[1].difference(scene, losses)
        on_rim = scene.labels[losses.pixel] == losses.source
        sides = [[(losses.source == row) & side for side in (on_rim, ~on_rim)] for row in range(1, rows.max() + 1)]
        means = np.array([0] + [np.mean([charges[side].mean() for side in both if side.any()]) for both in sides])
        expected = terms[1].difference(scene, moves) - means[moves.source] + means[moves.target]
        np.testing.assert_allclose(terms[0].difference(scene, moves), expected, atol=1e-6)


def lesion():
    """Beside air and bone, with a seed."""
    truth = ball((96, 112), (44, 44), 14)
    image = np.where(ball(truth.shape, (48, 56), 46), -90, -1000) + 150 * truth + 990 * ball(truth.shape, (74, 60), 8)
    return noisy(image, 15, 0).astype(np.float32), ball(truth.shape, (44, 44), 4).astype(np.uint8), truth


def test_air_does_not_make_a_region_take_the_body():
    image, seed, truth = lesion()
    assert dice(segment(image, seed, energies=[SeveralTissues(), Smoothness(weight=0.5)]).labels, truth) > 0.97
    assert dice(segment(image, seed).labels, truth) < 0.5


def test_a_contour_goes_to_an_edge_of_either_sign():
    truth = ball((60, 60), (30, 30), 16)
    image = noisy(np.where(truth, 50, np.where(np.arange(60) < 30, 0, 100)), 2, 1)
    for radius in (13.5, 18.5):
        start = ball(truth.shape, (30, 30), radius)
        found = segment(image, start, energies=[EdgeAttraction(1.5), Smoothness(weight=0.5)], gradient="l2").labels
        assert dice(found, truth) > 0.95 > 0.87 > dice(start, truth)


@pytest.mark.parametrize("gradient", ["l2", "sobolev"])
@pytest.mark.parametrize("ndim", [2, 3])
def test_smoothness_removes_a_spike_and_keeps_the_size(ndim, gradient):
    small = ball((24,) * ndim, (12,) * ndim, 4.2)
    spiked = small.copy()
    spiked[(12,) * (ndim - 1)][12:21] = True
    found = segment(np.zeros(small.shape), spiked, energies=[Smoothness()], gradient=gradient).labels
    assert found.sum() == pytest.approx(spiked.sum(), rel=0.2) and not found[..., 19:].any()


def test_they_work_in_every_interface(command):
    image, seed, truth = lesion()
    terms = pickle.loads(pickle.dumps([SeveralTissues(), Smoothness(weight=0.5), EdgeAttraction(weight=0.3)]))
    segmenter = SobolevRegionCompetitionImageFilter()
    segmenter.SetEnergies(terms)
    tifffile.imwrite("ct.tif", image)
    tifffile.imwrite("seed.tif", seed)
    flags = [part for name in ("tissues", "smoothness:weight=0.5", "edges:weight=0.3") for part in ("--energy", name)]
    command("ct.tif", "-o", "first.tif", "--seeds", "file:path=seed.tif", *flags, "--save-settings", "stored.json")
    command("ct.tif", "-o", "again.tif", "--settings", "stored.json")
    found = [
        segment(np.stack([image, -image], -1), seed, energies=terms, channel_axis=-1).labels,
        sitk.GetArrayFromImage(segmenter.Execute(*map(sitk.GetImageFromArray, (image, seed)))),
        blocks.segment_blocks(da.from_array(image, 56), da.from_array(seed, 56), overlap=30, energies=terms).compute(),
        *map(tifffile.imread, ("first.tif", "again.tif")),
    ]
    assert min(dice(labels, truth) for labels in found) > 0.97


def test_wrong_parameters_are_refused():
    for make, value in ((SeveralTissues, 0), (SeveralTissues, 65), (EdgeAttraction, 0), (Smoothness, np.nan)):
        with pytest.raises(ValueError, match=make.__name__):
            make(value)
