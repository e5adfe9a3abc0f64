"""Each energy on a scene that suits it (below), beside the result without it (above). Needs matplotlib.

Usage: python energy_gallery.py [PICTURE.png]
"""

import sys

import numpy as np
from paper_experiments import sheet
from paper_scenes import ellipse
from scipy import ndimage

from itk_sobolev_rc import segment
from itk_sobolev_rc.energies import (
    Balloon,
    ContourLength,
    Curvature,
    Deconvolution,
    LocalBinaryFitting,
    OutwardFlow,
    PiecewiseConstant,
    PiecewiseSmooth,
    ShapePrior,
    VectorFieldFlow,
)


def disc(radius, x=50):
    return ellipse((100, 100), (50, x), (radius, radius))


noise = np.random.default_rng(0).normal(size=(100, 100))
clean, noisy, ramp = disc(30) + 0.05 * noise, disc(30) + 0.45 * noise, disc(30) + np.arange(100) / 40 + 0.05 * noise
blurred = ndimage.gaussian_filter(disc(12) * 1.0, 8) + 0.01 * noise
bitten, elsewhere = (disc(30) & ~disc(16, 74)) + 0.05 * noise, disc(15, 75) + 0.05 * noise
constant, local, prior = PiecewiseConstant(), PiecewiseSmooth(), Curvature()

GALLERY = {  # The image, the seeds, the energies without and with it, and the flow.
    "PiecewiseConstant": (clean, disc(10), [local, prior], [constant, prior], "sobolev"),
    "gaussian noise": (
        noise * (1 + 3 * disc(30)),
        disc(10),
        [constant, prior],
        [PiecewiseConstant("gaussian"), Curvature(weight=1)],
        "sobolev",
    ),
    "PiecewiseSmooth": (ramp, disc(26), [constant, prior], [local, prior], "sobolev"),
    "LocalBinaryFitting": (
        ramp,
        disc(26),
        [constant, prior],
        [LocalBinaryFitting(), Curvature(weight=0.0003)],
        "sobolev",
    ),
    "Deconvolution": (blurred, disc(20), [constant, prior], [Deconvolution(8), Curvature(weight=0.01)], "sobolev"),
    "Curvature": (noisy, disc(30), [constant], [constant, Curvature(weight=0.15)], "l2"),
    "ContourLength": (noisy, disc(30), [constant], [constant, ContourLength()], "l2"),
    "Balloon": (clean, disc(10), [local, prior], [local, prior, Balloon()], "sobolev"),
    "OutwardFlow": (clean, disc(10), [local, prior], [local, prior, OutwardFlow()], "sobolev"),
    "VectorFieldFlow": (
        elsewhere,
        disc(15, 30),
        [constant, prior],
        [constant, prior, VectorFieldFlow((0, 1), weight=0.1)],
        "sobolev",
    ),
    "ShapePrior": (
        bitten,
        bitten > 0.5,
        [constant, prior],
        [constant, prior, ShapePrior(disc(20), weight=10)],
        "sobolev",
    ),
}

if __name__ == "__main__":
    without, given = [], []
    for name, (image, seeds, plain, terms, flow) in GALLERY.items():
        without.append((f"without {name}", image, segment(image, seeds, energies=plain, gradient=flow).labels))
        given.append((name, image, segment(image, seeds, energies=terms, gradient=flow).labels))
    panels = without[:6] + given[:6] + without[6:] + [None] + given[6:]
    sheet(panels, 6).savefig(sys.argv[1] if len(sys.argv) > 1 else "energy_gallery.png", dpi=70)
