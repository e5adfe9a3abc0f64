"""Write the generated files that the manual's examples read, so that they can be tried as they stand.

    ct/, strokes.seg.nrrd          a DICOM series with two lesions, and a stroke in each
    plate/, labels/                three fields of nuclei, and their true labels
    mr.nii.gz, softmax.nii.gz      two organs, and a poor network's probabilities for them
    rough/                         faulty labels for each of the three, as another tool might give

Usage: python sample_data.py [OUTPUT_FOLDER]
"""

import sys
from pathlib import Path

import numpy as np
import SimpleITK as sitk
import tifffile
from scipy import ndimage, special
from sitk_ct_volumes import write_phantom
from skimage.segmentation import expand_labels

from itk_sobolev_rc import read, write

NUCLEI_IN_WELL = {"A1": 12, "A2": 20, "A3": 0}
NUCLEUS_RADIUS = 6.0  # In micrometres.
PIXEL_SIZE = 0.5


def write_plate(folder, rng):
    """Fields of nuclei of uneven brightness, with photon noise. Their rough labels are two pixels too wide."""
    position = np.stack(np.indices((256, 256)), axis=-1) * PIXEL_SIZE
    sites = np.stack(np.meshgrid(*[np.arange(16, 120, 24)] * 2), axis=-1).reshape(-1, 2)
    for well, count in NUCLEI_IN_WELL.items():
        photons, labels = np.full(position.shape[:2], 20.0), np.zeros(position.shape[:2], np.uint8)
        for label, site in enumerate(rng.permutation(sites)[:count], 1):
            centre = site + rng.uniform(-5, 5, 2)
            labels[np.linalg.norm(position - centre, axis=-1) < NUCLEUS_RADIUS] = label
            photons[labels == label] += rng.uniform(30, 120)
        pixels = rng.poisson(ndimage.gaussian_filter(photons, 1)).astype(np.uint16)
        calibration = {"imagej": True, "resolution": (1 / PIXEL_SIZE,) * 2, "metadata": {"unit": "um"}}
        for name, array in (("plate", pixels), ("labels", labels), ("rough", expand_labels(labels, 2))):
            tifffile.imwrite(folder / name / f"{well}.tif", array, **calibration)


def write_ct_labels(folder):
    """A stroke in each lesion, and labels of the larger one that leak into the fat behind it."""
    scan = read(folder / "ct")
    strokes = np.zeros(scan.shape, np.uint8)
    strokes[13, 69, 34:55], strokes[11, 54, 79:92] = 1, 2
    write(folder / "strokes.seg.nrrd", strokes, like=scan, names={1: "large", 2: "small"})

    def ball(centre, radius):
        return np.linalg.norm((np.stack(np.indices(scan.shape), axis=-1) - centre) * scan.spacing, axis=-1) < radius

    leaking = ball((13.3, 69, 44.3), 14) | ball((13, 90, 44), 7)
    write(folder / "rough" / "ct.nii.gz", leaking.astype(np.uint8), like=scan)


def organs():
    """Two touching ellipsoids."""
    z, y, x = np.indices((48, 96, 112))
    labels = np.zeros(z.shape, np.uint8)
    labels[((z - 24) / 16) ** 2 + ((y - 56) / 20) ** 2 + ((x - 80) / 22) ** 2 < 1] = 2
    labels[((z - 24) / 19) ** 2 + ((y - 44) / 33) ** 2 + ((x - 40) / 27) ** 2 < 1] = 1
    return labels


def write_prediction(folder, rng):
    """A scan of the organs, and probabilities with a poor network's faults: islands, holes and ragged borders."""
    truth = organs()
    scores = np.stack([ndimage.gaussian_filter((truth == label).astype(float), 1.5) for label in range(3)])
    errors = ndimage.gaussian_filter(rng.normal(size=scores.shape), (0, 1.2, 1.2, 1.2))
    probabilities = special.softmax(4 * scores + 1.2 * errors / errors.std(), axis=0).astype(np.float32)
    scan = np.choose(truth, [100, 220, 170]) + rng.normal(0, 20, truth.shape)
    sitk.WriteImage(sitk.GetImageFromArray(scan.astype(np.int16)), folder / "mr.nii.gz")
    sitk.WriteImage(sitk.JoinSeries([sitk.GetImageFromArray(one) for one in probabilities]), folder / "softmax.nii.gz")
    sitk.WriteImage(
        sitk.GetImageFromArray(probabilities.argmax(axis=0).astype(np.uint8)), folder / "rough" / "mr.nii.gz"
    )


def write_all(folder):
    for name in ("plate", "labels", "rough"):
        (folder / name).mkdir(parents=True, exist_ok=True)
    write_phantom(folder / "ct")
    write_ct_labels(folder)
    write_plate(folder, np.random.default_rng(0))
    write_prediction(folder, np.random.default_rng(0))


if __name__ == "__main__":
    write_all(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
