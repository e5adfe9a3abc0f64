"""Seeds, masks and cost maps on other grids than the image's."""

import itertools

import numpy as np
import pytest
import SimpleITK as sitk
import tifffile
from scenes import dice, rows, two_balls

PIXELS, SEEDS, TRUTH = two_balls(3)
TURNED = (0.6, -0.8, 0, 0.8, 0.6, 0, 0, 0, 1)
ORIGIN = np.array([-341.66461, -493.99991, -1789.123456])
RUN = ("image.nrrd", "-o", "labels.nrrd")


def placed(array, origin=ORIGIN, spacing=(0.9765625, 0.9765625, 1.25), direction=TURNED):
    image = sitk.GetImageFromArray(array, isVector=array.ndim == 4)
    image.SetOrigin(tuple(origin))
    image.SetSpacing(spacing)
    image.SetDirection(direction)
    return image


@pytest.fixture(autouse=True)
def image(tmp_path):
    sitk.WriteImage(placed(PIXELS), tmp_path / "image.nrrd")


def labels():
    return sitk.GetArrayFromImage(sitk.ReadImage("labels.nrrd"))


def as_placed(command, seeds, name="seeds.nrrd"):
    sitk.WriteImage(seeds, name)
    err = command(*RUN, "--init", name, "--max-iterations", 0).err
    return labels(), err


def test_flipped_permuted_and_cropped_seeds(command):
    rng = np.random.default_rng(0)
    for order, name in zip(itertools.permutations(range(3)), itertools.cycle(("s.nrrd", "s.nii.gz", "s.mha"))):
        seeds = sitk.PermuteAxes(sitk.Flip(placed(SEEDS)[4:36, 3:, 2:17], (rng.random(3) < 0.5).tolist()), order)
        assert (as_placed(command, seeds, name)[0] == SEEDS).all(), order


def test_rounded_headers(command):
    assert (as_placed(command, placed(SEEDS, ORIGIN.round(1), (0.977, 0.977, 1.25)))[0] == SEEDS).all()


def test_one_slice_of_any_thickness(command):
    seeds = placed(SEEDS)[:, :, 9:10]
    seeds.SetSpacing((*seeds.GetSpacing()[:2], 5))
    found = as_placed(command, seeds)[0]
    assert (found[9] == SEEDS[9]).all() and np.count_nonzero(found) == np.count_nonzero(SEEDS[9])


def test_seeds_of_the_scan_that_the_image_was_cropped_from(command):
    sitk.WriteImage(placed(PIXELS)[:20], "image.nrrd")
    found, err = as_placed(command, placed(SEEDS))
    assert (found == SEEDS[..., :20]).all() and f"{(SEEDS == 7).sum()} of its marked pixels lie beyond" in err


@pytest.mark.parametrize("ending", [".nrrd", ".nii", ".mha"])
@pytest.mark.parametrize(
    "seeds",
    [
        placed(SEEDS, ORIGIN + (0, 0, 2.5)),
        placed(SEEDS, ORIGIN + (0, 0, 0.6)),
        placed(SEEDS[:15], ORIGIN + (0, 0, 125)),
        placed(SEEDS[:15], ORIGIN + (0, 0, 12.5)),
        placed(SEEDS, spacing=(1, 1, 2)),
        placed(SEEDS, direction=np.eye(3).ravel()),
    ],
    ids=["shifted", "half a pixel", "far", "partly beyond", "spacing", "direction"],
)
def test_seeds_from_another_place(refused, seeds, ending):
    sitk.WriteImage(seeds, "seeds" + ending)
    for flag in ("--init", "--forbidden", "--inside"):
        refused(f"seeds{ending} does not occupy the same physical space", *RUN, flag, "seeds" + ending)


def test_ome_zarr_says_where_it_lies_but_not_its_direction(command, refused):
    sitk.WriteImage(placed(PIXELS, ORIGIN + 30), "other.nrrd")
    command("other.nrrd", "-o", "other.ome.zarr", "--seeds", "otsu")
    refused("same physical space", *RUN, "--init", "other.ome.zarr")
    command("other.nrrd", "-o", "labels.nrrd", "--init", "other.ome.zarr")
    assert dice(labels(), TRUTH) > 0.99


def test_tiffs_whose_pixel_sizes_contradict(command, refused):
    def write(name, array, size, unit):
        tifffile.imwrite(name, array[9], imagej=True, resolution=(1 / size,) * 2, metadata={"unit": unit})

    write("image.tif", PIXELS, 0.5, "um")
    write("same.tif", SEEDS, 500, "nm")
    write("other.tif", SEEDS, 2, "um")
    command("image.tif", "-o", "l.tif", "--init", "same.tif")
    refused("its pixels measure 2 x 2 um, not 0.5 x 0.5 um", "image.tif", "-o", "l.tif", "--init", "other.tif")
    command("image.tif", "-o", "l.tif", "--init", "other.tif", "--spacing", 2, 2)


def test_a_cropped_mask_and_nan_are_forbidden_also_in_blocks(command):
    sitk.WriteImage(placed(np.where(np.indices(PIXELS.shape)[0] < 6, np.nan, PIXELS)), "image.nrrd")
    sitk.WriteImage(placed(np.ones_like(SEEDS))[:19:-1], "mask.nrrd")
    sitk.WriteImage(placed(SEEDS)[:20], "seeds.nrrd")
    expected = (TRUTH == 3) & (np.indices(PIXELS.shape)[0] >= 6)
    for more in ((), ("--init", "seeds.nrrd"), ("--chunks", 20), ("--chunks", 20, "--init", "seeds.nrrd")):
        command(*RUN, "--forbidden", "mask.nrrd", "--table", "t.csv", *more)
        assert dice(labels(), expected) > 0.98 and not labels()[:6].any()
        assert float(rows("t.csv")[0]["mean_intensity"]) == pytest.approx(90, abs=2)


@pytest.mark.parametrize("blocks", [(), ("--chunks", 20)])
def test_cost_maps_from_files(command, blocks):
    sitk.WriteImage(placed(0 * PIXELS), "image.nrrd")
    sitk.WriteImage(placed(np.where(SEEDS == 7, 2, SEEDS > 0).astype("u1")), "seeds.nrrd")
    each = np.stack([TRUTH == value for value in (0, 3, 7)], axis=-1) * 0.85 + 0.05
    sitk.WriteImage(sitk.Flip(placed(each), (True, False, False)), "each.nrrd")
    sitk.WriteImage(placed(0.5 - (TRUTH > 0)), "one.nii")
    for energy in ("cost-map:probabilities=each.nrrd", "cost-map:costs=one.nii,weight=2"):
        command(*RUN, "--init", "seeds.nrrd", "--energy", energy, "--no-fusion", *blocks)
        assert (labels() == np.searchsorted([0, 3, 7], TRUTH)).all()


@pytest.mark.parametrize("blocks", [(), ("--chunks", 20)])
def test_fixed_pixels_and_kept_values(command, blocks):
    sitk.WriteImage(placed((SEEDS > 0) * np.uint8(5)), "seeds.nrrd")
    sitk.WriteImage(placed(np.ones_like(SEEDS))[:, :, :4], "fixed.nrrd")
    command(*RUN, "--init", "seeds.nrrd", "--fixed", "fixed.nrrd", "--keep-values", *blocks)
    assert TRUTH[:4].any() and not labels()[:4].any() and (labels()[4:] == 5 * (TRUTH[4:] > 0)).all()
