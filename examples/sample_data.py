"""Write the generated files that the manual's task pages use, so that their code can be tried as it stands.

Usage: python sample_data.py [OUTPUT_FOLDER]
"""

import sys
from pathlib import Path

import numpy as np
import SimpleITK as sitk
import tifffile
from scipy import ndimage, special
from sitk_ct_volumes import write_phantom

NUCLEI_IN_WELL = {"A1": 12, "A2": 20, "A3": 0}
NUCLEUS_RADIUS = 6.0  # In micrometres.
PIXEL_SIZE = 0.5


def write_plate(folder, rng):
    """Fields of nuclei of uneven brightness, with photon noise."""
    folder.mkdir(exist_ok=True)
    position = np.stack(np.indices((256, 256)), axis=-1) * PIXEL_SIZE
    sites = np.stack(np.meshgrid(*[np.arange(16, 120, 24)] * 2), axis=-1).reshape(-1, 2)
    for well, count in NUCLEI_IN_WELL.items():
        photons = np.full(position.shape[:2], 20.0)
        for site in rng.permutation(sites)[:count]:
            centre = site + rng.uniform(-5, 5, 2)
            photons[np.linalg.norm(position - centre, axis=-1) < NUCLEUS_RADIUS] += rng.uniform(30, 120)
        pixels = rng.poisson(ndimage.gaussian_filter(photons, 1)).astype(np.uint16)
        resolution = (1 / PIXEL_SIZE,) * 2
        tifffile.imwrite(folder / f"{well}.tif", pixels, imagej=True, resolution=resolution, metadata={"unit": "um"})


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


def write_all(folder):
    folder.mkdir(parents=True, exist_ok=True)
    write_phantom(folder / "ct")
    write_plate(folder / "plate", np.random.default_rng(0))
    write_prediction(folder, np.random.default_rng(0))


if __name__ == "__main__":
    write_all(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
