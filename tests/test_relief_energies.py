"""LocalContrast and Walls, from seeds that are only nearly right."""

import numpy as np
import pytest
import specimens as make
from scenes import all_moves, ball, dice, laid_out, object_f1
from scipy import ndimage
from skimage.segmentation import expand_labels

from itk_sobolev_rc import segment
from itk_sobolev_rc.energies import ContourLength, Curvature, LocalContrast, Walls

FLOW = {"gradient": "l2", "allow_fusion": False, "merge_threshold": 0}


def contrasted(image, seeds, **options):
    return segment(image, seeds, energies=[LocalContrast(10), Curvature(weight=0.5)], **FLOW, **options).labels


def test_local_contrast_is_the_excess_over_the_level():
    inside = ball((90, 90), (45, 45), 14)
    energy = LocalContrast(14, sigma=0, level=0.3, sharpening=0)
    with laid_out(20.0 + 50 * inside, inside.astype(int), [energy], (1, 1), None) as (state, (own,)):
        own.start(state.scene)
        moves = all_moves(state)
        found = own.difference(state.scene, moves)
    # Leaving loses 1 - 0.3, which is clipped to a half; joining costs 0.3 - 0.
    np.testing.assert_allclose(found, np.where(moves.source > 0, 0.5, 0.3), atol=0.01)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("ndim", [2, 3])
def test_dim_and_bright_objects_get_their_own_outlines_on_a_slope(ndim, sign):
    shape = (40, 40, 160)[-ndim:]
    truth = sum(label * ball(shape, (20, 20, x)[-ndim:], 10) for label, x in ((1, 30), (2, 130)))
    image = ndimage.gaussian_filter(np.choose(truth, [0, 1, 2.5]), 1) + np.linspace(0, 1, 160)
    labels = contrasted(sign * make.noisy(image), ndimage.grey_erosion(truth, 3))
    assert all(dice(labels == label, truth == label) > 0.94 for label in (1, 2))


def test_the_glow_between_close_objects_stays_empty():
    truth = ball((60, 90), (30, 32), 11) + 2 * ball((60, 90), (30, 58), 11)
    image = (truth > 0) + 1.2 * ndimage.gaussian_filter((truth > 0) * 1.0, 4)
    assert not contrasted(make.noisy(image, 0.03), expand_labels(truth, 2))[:, 45].any()


def test_a_border_between_objects_slides_into_their_valley():
    y, x = np.indices((60, 100))
    inside = (np.abs(y - 30) < 12) & (np.abs(x - 50) < 30)
    image = inside * (1 - 0.35 * np.exp(-0.5 * ((x - 50) / 3) ** 2))
    labels = contrasted(make.noisy(image, 0.02), inside * (1 + (x > 45)))
    assert (labels[25:35, 47] == 1).all() and (labels[25:35, 53] == 2).all()


@pytest.mark.parametrize("dark", [True, False])
@pytest.mark.parametrize("shape", [(120, 140), (40, 40, 40)])
def test_walls_draw_borders_to_their_crests(shape, dark):
    truth, walls = make.tissue(shape, 20)
    shifted = ndimage.shift(truth, (2, 1, 0)[: len(shape)], order=0, mode="nearest")
    energies = [Walls(1.2, dark), ContourLength(weight=0.03)]
    labels = segment(make.noisy(walls if dark else -walls), shifted, energies=energies, keep_values=True, **FLOW).labels
    assert labels.all() and object_f1(labels, truth) == 1
    assert (labels != truth).mean() < 0.4 * (shifted != truth).mean()


def test_bad_parameters():
    for energy, name, value in (
        (LocalContrast, "radius", 0),
        (LocalContrast, "level", 2),
        (LocalContrast, "sigma", -1),
        (Walls, "sigma", 0),
        (Walls, "dark", "yes"),
    ):
        with pytest.raises((TypeError, ValueError), match=f"{energy.__name__}'s? {name}"):
            energy(**{name: value})
