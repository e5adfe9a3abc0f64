"""Generated scans with the difficulties of real ones, for the tests of ``outline``."""

import numpy as np
from scenes import ball
from scipy import ndimage
from scipy.spatial import KDTree


def noisy(clean, noise, blur=0.7, seed=0):
    return ndimage.gaussian_filter(clean.astype(float), blur) + np.random.default_rng(seed).normal(
        0, noise, clean.shape
    )


def abdomen(ndim=2):
    """In Hounsfield units: an organ in fat, beside a bone and a muscle much like it, in a body in air.

    Returns the image, the organ and its centre.
    """
    shape = (40,) * (ndim - 2) + (96, 112)

    def part(y, x, radius):
        return ball(shape, (20,) * (ndim - 2) + (y, x), radius)

    clean = np.where(ball(shape[-2:], (48, 56), 46), -90, np.full(shape, -1000))
    organ = part(44, 40, 13) | part(54, 46, 10)
    clean[part(44, 68, 13)] = 35
    clean[part(74, 52, 8)] = 900
    clean[organ] = 60
    return noisy(clean, 15).astype(np.int16), organ, (20,) * (ndim - 2) + (47, 42)


def hints_for(truth, centre, kind):
    """Arguments of ``outline``."""
    box = tuple(slice(part.start - 3, part.stop + 4) for part in ndimage.find_objects(truth.astype(int))[0])
    plane = centre[:-2]
    line, loop, far = (np.zeros_like(truth) for _ in range(3))
    line[centre[:-1]] = ndimage.binary_erosion(truth[centre[:-1]], iterations=4)
    around = ndimage.binary_dilation(truth[plane], iterations=5)
    loop[plane] = ndimage.binary_dilation(around) & ~around
    far[plane][1, 2:20] = True
    off_centre = tuple(np.argwhere(line)[0])
    return {
        "click": {"inside": [centre]},
        "stray click": {"inside": [off_centre]},
        "box": {"inside": [centre], "box": box},
        "box alone": {"box": box},
        "one slice": {"inside": line, "outside": loop},
        "dabs": {"inside": {1: [centre, off_centre]}, "outside": np.argwhere(loop)[:: loop.sum() // 4]},
        "far stroke": {"inside": line, "outside": far},
        "inside only": {"inside": line},
    }[kind]


def tissue(side, stain):
    """``side`` x ``side`` cells. Returns the image, the labels of their nuclei, and theirs."""
    random = np.random.default_rng(0)
    centres = np.argwhere(np.ones((side, side))) * 24 + 12 + random.uniform(-5, 5, (side**2, 2))
    distances, nearest = KDTree(centres).query(np.moveaxis(np.indices((24 * side,) * 2), 0, -1), 2)
    cells, radii = nearest[..., 0] + 1, distances[..., 0]
    nuclei = cells * (radii < 3.5)
    if stain == "walls":
        return noisy(100 * np.exp(-((distances[..., 1] - radii) ** 2) / 6), 6), nuclei, cells
    cells = cells * (radii < 11)
    return noisy(60 * (cells > 0) + 60 * (nuclei > 0) * (stain == "nuclei too"), 6), nuclei, cells


def mottled_body():
    """A faint organ beside the spine, in a body with air around it. Returns the image, the organ and its centre."""
    shape, random = (40, 70, 70), np.random.default_rng(0)
    mottle = ndimage.gaussian_filter(random.normal(size=shape), 2)
    clean = np.where(ball(shape[1:], (35, 35), 30), 25 * mottle / mottle.std() - 10, -1000)
    clean[:, ball(shape[1:], (25, 35), 6)] = 200
    organ = ball(shape, (20, 35, 32), 5.9)
    clean[organ] = 20
    return noisy(clean, 10, seed=1), organ, (20, 35, 32)


def trunk():
    """A liver that lies against muscle and ribs, and a kidney. Returns the image, the liver and the ribs."""
    z, y, x = np.indices((60, 94, 100))

    def within(height, width, centre=(0, 47, 50), depth=np.inf):
        return ((z - centre[0]) / depth) ** 2 + ((y - centre[1]) / height) ** 2 + ((x - centre[2]) / width) ** 2 < 1

    cavity = within(33, 38)
    liver, ribs = within(28, 26, (38, 47, 66), 20) & cavity, within(36, 41) & ~cavity & (z % 10 < 3)
    clean = np.where(within(42, 47), -100, -1000)
    clean[within(39, 44) & ~cavity] = 35
    clean[liver], clean[ribs], clean[within(8, 8, (12, 35, 28), 9)] = 50, 400, 25
    return noisy(clean, 10), liver, ribs
