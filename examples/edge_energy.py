"""An energy of your own in a few lines of NumPy: attract contours to the image's edges."""

import numpy as np
from scipy import ndimage

from itk_sobolev_rc import energies, segment


class EdgeAttraction(energies.Energy):
    """A region gains by holding the pixels on the bright side of an edge, where the Laplacian is negative."""

    def __init__(self, sigma=2.0, *, weight=1.0):
        self.sigma, self.weight = sigma, weight

    def start(self, scene):
        laplacian = ndimage.gaussian_laplace(scene.unflatten(scene.image), self.sigma / scene.spacing)
        self.cost = scene.flatten(laplacian * self.sigma**2)

    def difference(self, scene, moves):
        return self.cost[moves.pixel] * np.subtract(moves.target > 0, moves.source > 0, dtype=float)


def make_scene():
    """A disc on a ramp so steep that no threshold separates it, and a seed just inside it."""
    y, x = np.mgrid[:96, :96]
    distance = np.hypot(y - 48, x - 48)
    return (x / 40 + (distance < 25)).astype(np.float32), (distance < 21).astype(np.uint8), distance < 25


if __name__ == "__main__":
    image, seeds, truth = make_scene()
    labels = segment(image, seeds, energies=[EdgeAttraction(3, weight=10), energies.Curvature()]).labels
    print(f"{np.count_nonzero((labels > 0) != truth)} of {truth.sum()} pixels differ from the disc")
