"""``uncertainty``: its figures follow the evidence, and its outlines keep the hints and the topology."""

import numpy as np
import pytest
import SimpleITK as sitk
import tifffile
from scenes import ball, count_holes, rows, two_balls
from scipy import ndimage

from itk_sobolev_rc import outline, segment, uncertainty
from itk_sobolev_rc._uncertainty.outlines import PlausibleOutlines


def as_they_are(image, labels, **options):
    return segment(image, labels, keep_values=True, max_iterations=0, **options)


def noise(shape, strength=1.0):
    return np.random.default_rng(0).normal(0, strength, shape)


def clear_and_blind(width=100):
    """Object 5 lies on a disc, and object 900 on nothing."""
    labels = 5 * ball((50, width), (25, 25), 12) + 900 * ball((50, width), (25, 75), 12)
    return (labels == 5) + noise(labels.shape, 0.05), labels


@pytest.mark.parametrize("width", [100, 2000])  # The objects are treated together, and each in its own window.
def test_an_outline_without_an_edge_is_doubted(width):
    image, labels = clear_and_blind(width)
    doubt = uncertainty(as_they_are(image, labels))
    assert doubt.confidence[5] > 0.9 and doubt.confidence[900] < 0.65
    size = np.count_nonzero(labels == 5)
    (low, high), (lower, higher) = doubt.sizes[5], doubt.sizes[900]
    assert lower < low < size < high < higher and high / low < 1.6
    unsure = (doubt.probability > 0) & (doubt.probability < 1)
    assert 0 < unsure[:, :50].sum() < unsure[:, 50:].sum() / 2
    assert doubt.probability[25, 25] == 1 and doubt.probability[0, 50] == 0


@pytest.mark.parametrize("ndim", [2, 3])
def test_sizes_have_the_unit_of_the_spacing_and_hold_the_truth(ndim):
    spacing = (1.0, 0.5, 0.5)[-ndim:]
    image, seeds, truth = two_balls(ndim, 15, np.divide(spacing, 0.5).tolist())
    doubt = uncertainty(segment(image, seeds, spacing=spacing))
    assert doubt.sizes.keys() == doubt.confidence.keys() == {3, 7}
    for label, (low, high) in doubt.sizes.items():
        assert low < np.count_nonzero(truth == label) * np.prod(spacing) < high < 2.5 * low


def test_it_is_seeded():
    result = as_they_are(*clear_and_blind())
    first, again, other = (uncertainty(result, seed=seed) for seed in (0, 0, 1))
    assert first.sizes == again.sizes and np.array_equal(first.probability, again.probability)
    assert not np.array_equal(first.probability, other.probability)


def test_hints_hold():
    image = ball((70, 70), (35, 35), 14) + noise((70, 70), 0.6)
    inside, outside, box = np.zeros((70, 70), bool), np.zeros((70, 70), bool), (slice(20, 51), slice(15, 56))
    inside[35, 22:36] = outside[30:40, 48] = True
    probability = uncertainty(outline(image, inside, outside, box)).probability
    assert probability[inside].min() == 1 and probability[outside].max() == 0
    assert probability[box].sum() == pytest.approx(probability.sum())


def test_fixed_and_forbidden_pixels_hold():
    image, labels = clear_and_blind()
    fixed, forbidden = np.zeros(labels.shape, bool), np.zeros(labels.shape, bool)
    fixed[:20] = forbidden[38:] = True
    image[forbidden] = np.nan
    probability = uncertainty(as_they_are(image, labels, fixed=fixed, forbidden=forbidden)).probability
    assert np.array_equal(probability[fixed], labels[fixed] > 0) and not probability[forbidden].any()


def test_every_outline_keeps_the_parts_and_holes(monkeypatch):
    shape = (60, 90)
    labels = ball(shape, (30, 30), 16) & ~ball(shape, (30, 24), 2) & ~ball(shape, (30, 40), 1)
    labels[29:31, 30:70] |= np.arange(30, 70) > 44
    labels |= ball(shape, (30, 72), 6) | ball(shape, (50, 50), 1)
    walk, seen = PlausibleOutlines._walk, []

    def watched(self):
        for held in walk(self):
            seen.append(self.band.numbers > 0)
            seen[-1].flat[self._pixels] = held
            yield held

    monkeypatch.setattr(PlausibleOutlines, "_walk", watched)
    low, high = uncertainty(as_they_are(noise(shape), labels)).sizes[1]
    assert len(seen) == 10 and (seen[0].sum(), seen[-1].sum()) == (low, high) and high > 1.5 * low
    assert {(ndimage.label(mask)[1], count_holes(mask)) for mask in seen} == {(2, 2)}


def test_cells_that_fill_the_image_can_be_larger_too():
    labels = 1 + np.arange(40)[:, None] // 20 * 2 + np.arange(40) // 20
    assert all(low < 400 < high for low, high in uncertainty(as_they_are(noise((40, 40)), labels)).sizes.values())


@pytest.mark.parametrize("value", [0, 1])
def test_results_without_any_outline(value):
    doubt = uncertainty(as_they_are(noise((9, 9)), np.full((9, 9), value)))
    assert doubt.sizes == ({1: (81, 81)} if value else {}) and (doubt.probability == value).all()


def test_channels_a_flat_volume_and_a_toolkits_image():
    image, labels = clear_and_blind()
    grey = uncertainty(as_they_are(image, labels))
    flat = uncertainty(as_they_are(np.stack([image, -image])[:, None], labels[None], channel_axis=0))
    assert flat.confidence == grey.confidence and flat.probability.shape == (1, *labels.shape)
    scan = sitk.GetImageFromArray(image)
    scan.SetSpacing((2, 2))
    doubt = uncertainty(outline(scan, [(25, 25)]))
    assert doubt.probability.GetSpacing() == (2, 2)
    assert doubt.sizes[1][0] < 4 * np.count_nonzero(labels == 5) < doubt.sizes[1][1]


def test_corrected_labels_all_get_figures():
    image, labels = clear_and_blind()
    assert uncertainty(outline(image, {5: [(25, 39)]}, start=labels)).sizes.keys() == {5, 900}


def test_labels_are_no_result():
    with pytest.raises(TypeError, match="result of segment.*max_iterations=0"):
        uncertainty(np.zeros((9, 9), int))


def test_the_command_adds_columns_and_names_the_doubtful(command, tmp_path):
    image, labels = clear_and_blind()
    tifffile.imwrite("image.tif", image.astype(np.float32))
    tifffile.imwrite("labels.tif", labels.astype(np.uint16))
    words = ["image.tif", "--init", "labels.tif", "--max-iterations", 0, "--name", "900=cyst", "-o", "out.tif"]
    printed = command(*words, "--table", "with.csv", "--uncertainty").err
    assert "doubtful, with the Dice to expect: cyst (0." in printed and "label 5" not in printed
    doubt = uncertainty(as_they_are(image.astype(np.float32), labels))
    for row in rows("with.csv"):
        assert float(row["confidence"]) == doubt.confidence[int(row["label"])]
        assert (float(row["size_low"]), float(row["size_high"])) == doubt.sizes[int(row["label"])]
    command(*words, "--table", "without.csv")
    assert "confidence" not in rows("without.csv")[0]
