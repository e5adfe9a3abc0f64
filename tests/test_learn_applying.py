"""A model on other images: their scale, exposure and size, and the ways to run it."""

import subprocess
import sys
import tracemalloc

import itk
import numpy as np
import pytest
import SimpleITK as sitk
import zarr
from scenes import dice, object_f1
from specimens import balls, fluorescence, noisy
from trained import PIXEL, VOXEL, labels_of, nuclei, nuclei_model, stain_model, stained, volume, volume_model

from itk_sobolev_rc import compare, sobolev_region_competition_image_filter, suggest
from itk_sobolev_rc._automatic.network import maps
from itk_sobolev_rc.blocks import segment_blocks
from itk_sobolev_rc.sitk import SobolevRegionCompetition

pytestmark = pytest.mark.slow

IMAGE, TRUTH = nuclei(2)
CASES = {
    "plane": lambda: (nuclei(3, (300, 330))[0], nuclei_model(), {}),
    "colour": lambda: (np.tile(stained(2)[0], (2, 2, 1)), stain_model(), {"channel_axis": -1}),
    "volume": lambda: (volume(2, (20, 64, 220))[0], volume_model(), {"spacing": VOXEL}),
}


@pytest.mark.parametrize("zoom", [0.5, 3])
def test_another_pixel_size(zoom):
    image, truth = nuclei(2, (int(160 * zoom), int(192 * zoom)), 8 * zoom)
    assert object_f1(labels_of(image, nuclei_model(), spacing=np.divide(PIXEL, zoom)), truth) > 0.95


@pytest.mark.parametrize("zoom", [0.6, 2])
def test_another_size_that_nobody_tells(zoom):
    image, truth = nuclei(2, (int(160 * zoom), int(192 * zoom)), 8 * zoom)
    assert object_f1(labels_of(image, nuclei_model()), truth) > 0.95


def test_pixels_that_are_not_square():
    assert object_f1(labels_of(IMAGE[::2], nuclei_model(), spacing=(1, 0.5)), TRUTH[::2]) > 0.95


@pytest.mark.parametrize("spacing", [(1, 1, 1), (4, 1, 1)])
def test_slices_of_another_thickness(spacing):
    image, truth = volume(2, (48 // spacing[0], 64, 64), spacing)
    assert object_f1(labels_of(image, volume_model(), spacing=spacing), truth) > 0.9


@pytest.mark.parametrize(("gain", "offset"), [(1e-3, 0), (40, -1e5), (1, 1e9), (1e30, 0)])
def test_another_exposure(gain, offset):
    labels = labels_of(gain * IMAGE.astype(float) + offset, nuclei_model())
    assert compare(labels, labels_of(IMAGE, nuclei_model())).differing_pixels < 10


def test_few_photons_and_hot_pixels():
    rng = np.random.default_rng(0)
    image = rng.poisson(6 + 12 * (IMAGE.clip(500) - 500) / 400).astype(np.uint16)
    image.flat[rng.choice(image.size, 20)] = 65535
    assert object_f1(labels_of(image, nuclei_model()), TRUTH) > 0.9


def test_noise_is_not_taken_for_ever_smaller_objects():
    truth = balls((200, 200), 4, 30)
    assert object_f1(labels_of(fluorescence(truth, noise=0.35), nuclei_model()), truth) > 0.9


@pytest.mark.parametrize(
    "image",
    [noisy(0 * TRUTH), noisy(0 * TRUTH + np.linspace(0, 1, 192)), np.full((50, 60), 7), np.full((50, 60), np.nan)],
    ids=["noise", "uneven light", "constant", "NaN"],
)
def test_an_empty_field_has_no_objects(image):
    assert not labels_of(image, nuclei_model()).any()


def test_a_lone_object_in_a_large_field():
    truth = np.zeros((1100, 1200), np.uint8)
    y, x = np.ogrid[:1100, :1200]
    truth[np.hypot(y - 700, x - 333) < 8] = 1
    assert object_f1(labels_of(noisy(truth), nuclei_model()), truth) == 1


@pytest.mark.parametrize("shape", [(2, 2), (3, 40), (1, 30, 40), (30, 1, 40)])
def test_tiny_images_and_single_slices(shape):
    plane = IMAGE[tuple(slice(size) for size in shape if size > 1)]
    labels = labels_of(plane.reshape(shape), nuclei_model())
    assert labels.shape == shape and (labels.squeeze() == labels_of(plane, nuclei_model())).all()


def test_forbidden_pixels_stay_empty_and_affect_nothing():
    forbidden = np.zeros(IMAGE.shape, bool)
    forbidden[:, :60] = True
    labels = labels_of(np.where(forbidden, 1e6, IMAGE), nuclei_model(), forbidden=forbidden)
    assert not labels[forbidden].any() and dice(labels, TRUTH * ~forbidden) > 0.95
    assert (labels_of(np.where(forbidden, np.nan, IMAGE), nuclei_model()) == labels).all()


@pytest.mark.parametrize("case", CASES)
def test_threads_tiles_and_blocks_change_nothing(case, monkeypatch):
    image, model, layout = CASES[case]()
    whole = labels_of(image, model, threads=1, **layout)
    assert whole.max() > 20 and (labels_of(image, model, threads=3, **layout) == whole).all()

    wide = np.concatenate([image] * 2, axis=whole.ndim - 1)  # Blocks are at least as wide as the network's reach.
    lazy = segment_blocks(zarr.array(wide), model=model, overlap=16, chunks=200, **layout)
    assert lazy.npartitions > 1 and compare(lazy.compute(), labels_of(wide, model, **layout)).identical

    monkeypatch.setattr(maps, "_TILE", 70)
    assert (labels_of(image, model, **layout) == whole).all()


@pytest.mark.parametrize("case", ["plane", "volume"])
def test_memory_stays_within_40_bytes_a_pixel(case):
    image, model, layout = CASES[case]()
    labels_of(image, model, **layout)  # Loading the kernels takes memory too.
    image = np.tile(image, (4, 4) if case == "plane" else (2, 3, 1))
    tracemalloc.start()
    try:
        labels = labels_of(image, model, **layout)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert labels.any() and peak < 40 * image.size


@pytest.mark.parametrize("toolkit", [sitk, itk], ids=["SimpleITK", "ITK"])
def test_a_toolkit_brings_its_pixel_size(toolkit):
    function = SobolevRegionCompetition if toolkit is sitk else sobolev_region_competition_image_filter
    image = toolkit.GetImageFromArray(IMAGE[::2].copy())
    image.SetSpacing((0.5, 1))
    labels = function(image, **suggest(image, model=nuclei_model()))
    assert tuple(labels.GetSpacing()) == (0.5, 1)
    assert (toolkit.GetArrayFromImage(labels) == labels_of(IMAGE[::2], nuclei_model(), spacing=(1, 0.5))).all()


def test_neither_learning_nor_applying_needs_a_framework(tmp_path):
    nuclei_model().save(tmp_path / "model.npz")
    np.save(tmp_path / "image.npy", IMAGE)
    code = """
import sys
sys.modules.update(sklearn=None, torch=None, onnx=None)
import numpy as np
from itk_sobolev_rc import Model, learn, segment, suggest
image = np.load("image.npy")
labels = segment(image, **suggest(image, model=Model.load("model.npz"))).labels
np.save("labels.npy", labels)
from itk_sobolev_rc._automatic.learn import tuning
tuning._STEPS = 2
learn(image, labels)
"""
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert (np.load(tmp_path / "labels.npy") == labels_of(IMAGE, nuclei_model())).all()


def test_mistakes_are_named():
    colour = stained(2)[0]
    with pytest.raises(ValueError, match="from 2D images with 1 channel, but this image is 2D with 3 channels"):
        suggest(colour, channel_axis=-1, model=nuclei_model())
    with pytest.raises(ValueError, match="with 3 channels, but this image is 2D with 1 channel"):
        suggest(IMAGE, model=stain_model())
    with pytest.raises(ValueError, match="3D with 1 channel; pass channel_axis"):
        suggest(np.moveaxis(colour, -1, 0), model=stain_model())
    with pytest.raises(ValueError, match="from 3D images"):
        suggest(IMAGE, model=volume_model())
    with pytest.raises(ValueError, match="give both spacings in the same unit"):
        suggest(IMAGE, (500, 500), model=nuclei_model())
    with pytest.raises(ValueError, match="leave out objects and dark"):
        suggest(IMAGE, dark=True, model=nuclei_model())
    with pytest.raises(ValueError, match="leave out diameter"):
        suggest(IMAGE, diameter=9, model=nuclei_model())
    with pytest.raises(TypeError, match=r"Model.load\(path\), not str"):
        suggest(IMAGE, model="cells.npz")
