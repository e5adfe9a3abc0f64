"""An energy with a numba kernel and state for each region: keep regions near their own centroids."""

import numba
import numpy as np

from itk_sobolev_rc import energies, segment


class Compactness(energies.Energy):
    """A pixel costs the square of how far it lies beyond ``radius`` from its region's centroid."""

    def __init__(self, radius, *, weight=1.0):
        self.radius, self.weight = radius, weight

    def start(self, scene):
        self.sums = np.zeros((len(scene.counts), scene.ndim))
        pixel = np.flatnonzero(scene.labels > 0)
        np.add.at(self.sums, scene.labels[pixel], scene.coordinates(pixel) * scene.spacing)

    def update(self, scene, changes):
        # Splits and merges arrive as changes of single pixels too, so this is all the bookkeeping there is.
        self.sums = np.pad(self.sums, ((0, len(scene.counts) - len(self.sums)), (0, 0)))
        transfer(self.sums, scene.coordinates(changes.pixel) * scene.spacing, changes.source, changes.target)

    def difference(self, scene, moves):
        positions = scene.coordinates(moves.pixel) * scene.spacing
        arguments = positions, self.sums, scene.counts, float(self.radius)
        return excess(moves.target, *arguments) - excess(moves.source, *arguments)


@numba.njit(nogil=True)
def transfer(sums, positions, source, target):
    for i in range(len(positions)):
        for axis in range(positions.shape[1]):
            sums[source[i], axis] -= positions[i, axis]
            sums[target[i], axis] += positions[i, axis]


@numba.njit(nogil=True)
def excess(labels, positions, sums, counts, radius):
    out = np.zeros(len(labels))
    for i, label in enumerate(labels):
        if label > 0:
            squared = 0.0
            for axis in range(positions.shape[1]):
                squared += (positions[i, axis] - sums[label, axis] / counts[label]) ** 2
            out[i] = max(squared**0.5 - radius, 0.0) ** 2
    return out


def make_scene():
    """A cell body with a long process of the same brightness, and a seed in the body."""
    y, x = np.mgrid[:64, :128]
    body = np.hypot(y - 32, x - 30) < 15
    image = body | ((abs(y - 32) < 3) & (x > 30))
    return image.astype(np.float32), (np.hypot(y - 32, x - 30) < 5).astype(np.uint8), body


if __name__ == "__main__":
    image, seeds, body = make_scene()
    for name, extra in {"without": [], "with": [Compactness(15)]}.items():
        labels = segment(image, seeds, energies=[energies.PiecewiseConstant(), energies.Curvature(), *extra]).labels
        print(f"{name} the energy, {np.count_nonzero(labels[~body])} pixels leak into the process")
