"""What ``outline`` finds, on generated scenes."""

import tracemalloc

import numpy as np
import pytest
from outline_scenes import abdomen, hints_for, noisy, tissue
from scenes import ball, count_holes, dice
from scipy import ndimage
from skimage.measure import euler_number

from itk_sobolev_rc import outline

KINDS = ["click", "stray click", "box", "box alone", "one slice", "dabs", "far stroke", "inside only"]


def moved(before, after):
    """The farthest that an outline has moved, in pixels."""
    depth = sum(ndimage.distance_transform_cdt(side) for side in (before > 0, before == 0))
    return depth[before != after].max(initial=0)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("ndim", [2, 3])
def test_every_kind_of_hint_finds_an_organ_among_air_and_bone(ndim, kind):
    image, organ, centre = abdomen(ndim)
    result = outline(image, **hints_for(organ, centre, kind))
    assert dice(result.labels, organ) > 0.93
    assert result.converged and ndimage.label(result.labels)[1] == 1


def test_units_and_polarity_do_not_matter():
    image, _, centre = abdomen()
    plain = outline(image, [centre]).labels
    for changed in (image * 1e-9, 5e4 - 3.0 * image):
        assert dice(outline(changed, [centre]).labels, plain) > 0.99


@pytest.mark.parametrize("radius", [2.5, 6, 20, 70])
def test_a_click_finds_any_size(radius):
    truth = ball((200, 220), (90, 120), radius)
    assert dice(outline(noisy(truth * 100, 10), [(90, 120)]).labels, truth) > 0.9


def test_a_dark_lesion_in_speckle():
    truth = ball((150, 180), (70, 60), 30, (1.5, 1))
    speckle = ndimage.gaussian_filter(np.random.default_rng(0).exponential(size=truth.shape), (0.7, 1.5))
    image = np.where(truth, 0.4, 1) * speckle * np.linspace(1.4, 0.6, 150)[:, None]
    assert dice(outline(image, [(72, 57)]).labels, truth) > 0.93


def test_a_tumour_keeps_its_dead_core():
    truth = ball((40, 40, 40), (20, 20, 20), 12)
    image = noisy(truth * 10.0 - 8 * ball(truth.shape, (20, 20, 22), 5), 0.5, blur=1.2)
    assert dice(outline(image, [(20, 20, 12)], box=(slice(6, 35),) * 3).labels, truth) > 0.93


def test_thick_slices():
    spacing = (4, 0.8, 0.8)
    truth = ball((14, 70, 70), (7, 30, 38), 13, spacing)
    assert dice(outline(noisy(truth * 80, 10, (0, 0.7, 0.7)), [(7, 30, 38)], spacing=spacing).labels, truth) > 0.93


def test_a_faint_channel_counts_beside_a_loud_one():
    truth = ball((80, 90), (40, 40), 15)
    image = np.stack([noisy(0 * truth, 3000, seed=1), noisy(truth * 0.01, 0.002), np.ones(truth.shape)])
    assert dice(outline(image, [(40, 40)], channel_axis=0).labels, truth) > 0.95


@pytest.mark.parametrize("seed", range(6))
def test_marks_are_binding_whatever_the_image_says(seed):
    random = np.random.default_rng(seed)
    shape = (40, 50) if seed % 2 else (12, 20, 24)
    marks = random.choice([0, 3, 9, -1], shape, p=[0.97, 0.005, 0.005, 0.02])
    labels = outline(noisy(random.normal(size=shape), 0.05, 2), marks.clip(0), marks < 0).labels
    assert (labels[marks != 0] == marks.clip(0)[marks != 0]).all()
    assert set(np.unique(labels)) == {0, 3, 9}


def test_nothing_leaves_the_box():
    image, organ, centre = abdomen()
    labels = outline(image, [centre], box=np.s_[28:50, 24:60]).labels
    assert labels.sum() == labels[28:50, 24:60].sum() and dice(labels[:50], organ[:50]) > 0.9


def test_an_added_hint_mends_its_place_and_leaves_the_rest():
    body, lobe = ball((100, 130), (50, 50), 24), ball((100, 130), (50, 80), 11)
    image, box = noisy(100 * (body | lobe), 10), np.s_[22:79, 22:95]
    away = np.s_[:, :60]
    before = outline(image, [(50, 50)], box=box).labels
    after = outline(image, [(50, 50)], [(50, 82)], box=box).labels
    assert before[lobe & ~body].mean() > 0.9 and after[lobe & ~body].mean() < 0.2
    assert moved(before[away], after[away]) <= 1

    image = noisy(100 * body + 35 * (lobe & ~body), 5)
    before = outline(image, [(50, 50)]).labels
    after = outline(image, {1: [(50, 50), (50, 82)]}).labels
    assert before[lobe & ~body].mean() < 0.2 and after[lobe & ~body].mean() > 0.8
    assert moved(before[away], after[away]) <= 1


def test_one_hint_leaves_a_twin_alone():
    own, twin = ball((70, 100), (35, 30), 14), ball((70, 100), (35, 64), 14)
    labels = outline(noisy(100 * (own | twin), 15), [(35, 30)]).labels
    assert dice(labels, own) > 0.95 and not labels[twin].any()


def test_touching_structures_share_their_border_and_keep_their_values():
    left, right = ball((70, 100), (35, 36), 18), ball((70, 100), (35, 63), 18)
    labels = outline(noisy(100 * (left | right), 10), {700: (35, 36), 4: (35, 63)}).labels
    assert labels.dtype == np.uint16 and (labels[35, 22:47] == 700).all() and (labels[35, 53:78] == 4).all()
    assert labels[30:41, 40:60].all() and dice(labels, left | right) > 0.96


def test_organs_keep_the_fat_between_them():
    image, organ, centre = abdomen()
    labels = outline(image, [centre, (44, 68)]).labels
    assert dice(labels == 1, organ) > 0.93 and dice(labels == 2, ball(image.shape, (44, 68), 13)) > 0.93


@pytest.mark.slow
@pytest.mark.parametrize("stain", ["walls", "cytoplasm", "nuclei too"])
@pytest.mark.parametrize("side", [4, 8])
def test_cells_grow_from_their_nuclei(side, stain):
    image, nuclei, cells = tissue(side, stain)
    labels = outline(image, nuclei).labels
    assert (labels[nuclei > 0] == nuclei[nuclei > 0]).all()
    shared, found, true = (np.bincount(part.ravel())[1:] for part in (cells[labels == cells], labels, cells))
    scores = 2 * shared / (found + true)
    assert scores.mean() > 0.93 and scores.min() > 0.6


@pytest.mark.slow
@pytest.mark.parametrize("ndim", [2, 3])
def test_without_handles_a_ring_has_no_hole_or_tunnel(ndim):
    *z, y, x = np.indices((21,) * (ndim - 2) + (61, 61))
    ring = (np.hypot(y - 30, x - 30) - 17) ** 2 + sum((level - 10) ** 2 for level in z) < 36
    strokes, middle = ndimage.binary_erosion(ring, iterations=3) & (x % 8 < 2), (10,) * (ndim - 2) + (30, 30)
    image = noisy(ring * 100, 8)
    assert euler_number(outline(image, strokes, [middle]).labels, 1) == 0
    for outside in (None, [middle]):
        labels = outline(image, strokes, outside, allow_handles=False).labels
        assert euler_number(labels, 1) == 1 and ndimage.label(labels)[1] == 1 and count_holes(labels) == 0
        assert labels[strokes].all() and labels[ring].mean() > 0.85
    assert not labels[middle]


@pytest.mark.slow
def test_a_large_scan_is_neither_copied_nor_searched():
    lesion = ball((40, 60, 60), (20, 30, 30), 10)
    crop = noisy(40 + 60 * lesion, 10).astype(np.int16)
    scan = np.pad(crop, [(100, 60), (300, 152), (100, 352)], constant_values=40)
    alone = outline(crop, [(20, 30, 30)]).labels
    tracemalloc.start()
    labels = outline(scan, [(120, 330, 130)]).labels
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2.5 * scan.size  # The labels and the outside marks, whose pages are never touched.
    assert labels.sum() == labels[100:140, 300:360, 100:160].sum()
    assert moved(alone, labels[100:140, 300:360, 100:160]) <= 1 and dice(alone, lesion) > 0.95
