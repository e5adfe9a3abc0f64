"""Images, measures and engine access that several test files share."""

import csv
import json
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import tifffile
from scipy import ndimage

from itk_sobolev_rc import energies, segment
from itk_sobolev_rc._core.problem import Problem
from itk_sobolev_rc._engine import bitset
from itk_sobolev_rc._engine.proposals import propose

ROOT = Path(__file__).parent.parent
DATA = ROOT / "Testing" / "Data"
CASES = json.loads((DATA / "cases.json").read_text())["cases"]


def ball(shape, centre, radius, spacing=None):
    spacing = spacing or (1,) * len(shape)
    grids = np.ogrid[tuple(slice(size) for size in shape)]
    return sum(((g - c) * s) ** 2 for g, c, s in zip(grids, centre, spacing, strict=True)) <= radius**2


def two_balls(ndim=2, noise=4.0, spacing=None):
    """An image with values from 0 to 127, seeds labelled 3 and 7, and the truth."""
    shape, centres = ((40, 56), [(14, 15), (25, 39)]) if ndim == 2 else ((20, 28, 40), [(9, 12, 10), (10, 15, 29)])
    truth, seeds = np.zeros(shape, np.uint8), np.zeros(shape, np.uint8)
    for label, centre in zip((3, 7), centres, strict=True):
        truth[ball(shape, centre, 7.3, spacing)] = label
        seeds[ball(shape, centre, 4, spacing)] = label
    image = 20 + 70 * (truth > 0) + np.random.default_rng(0).normal(0, noise, shape)
    return image.clip(0, 127).round().astype(np.uint8), seeds, truth


def random_scene(rng, ndim):
    """Smooth blobs in noise, unrelated ragged labels that touch each other and the edge, and a forbidden mask."""
    shape = tuple(rng.integers(18, 34, 2) if ndim == 2 else rng.integers(8, 14, 3))

    def field(sigma):
        smooth = ndimage.gaussian_filter(rng.normal(size=shape), sigma)
        return (smooth - smooth.mean()) / smooth.std()

    image = np.digitize(field(2.0), [-0.3, 0.6]) + rng.normal(0, rng.uniform(0.1, 0.7), shape)
    labels = np.digitize(field(rng.uniform(1, 2.5)), [-0.2, 0.5, 1.1]) * 5
    return image, labels, field(1.5) > 1.5


@contextmanager
def laid_out(image, labels, terms=None, spacing=None, forbidden=None, threads=1):
    with Problem(image, terms, spacing, forbidden, None, threads).laid_out(labels) as (state, own):
        yield state, own


def all_moves(state):
    return energies.Moves(*propose(*state.grid, bitset.empty_set(len(state.scene.labels)), 0, 0, 1)[:3])


def load_case(name):
    files = {
        "image": f"Input/{name}.tif",
        "init": f"Input/{name}_init.tif",
        "psf": f"Input/{name}_psf.tif",
        "baseline": f"Baseline/{name}.tif",
        "truth": f"Baseline/{name}_truth.tif",
    }
    return CASES[name] | {key: tifffile.imread(DATA / file) for key, file in files.items() if (DATA / file).exists()}


def run_case(case, gradient, weight=None, **options):
    settings = dict(case["settings"])
    data = dict(settings.pop("data")) | ({"psf": case["psf"]} if "psf" in case else {})
    default_weight = settings.pop("weight")
    prior = getattr(energies, settings.pop("prior"))(weight=default_weight if weight is None else weight)
    terms = [getattr(energies, data.pop("energy"))(**data), prior]
    return segment(case["image"], case["init"], energies=terms, gradient=gradient, **settings | options)


def rows(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def dice(a, b):
    a, b = a > 0, b > 0
    return 2 * (a & b).sum() / (a.sum() + b.sum())


def object_f1(a, b, min_size=1):
    """Objects match if they share more than half of their union."""
    (_, a), (_, b) = (np.unique(np.append(labels, 0), return_inverse=True) for labels in (a, b))
    overlap = np.zeros((a.max() + 1, b.max() + 1))
    np.add.at(overlap, (a, b), 1)
    size_a, size_b = overlap.sum(1)[1:, None], overlap.sum(0)[None, 1:]
    large_a, large_b = size_a >= min_size, size_b >= min_size
    matches = (overlap[1:, 1:] > (size_a + size_b - overlap[1:, 1:]) / 2) & large_a & large_b
    return 2 * matches.sum() / (large_a.sum() + large_b.sum())


def count_regions(labels):
    return len(np.unique(labels[labels > 0]))


def count_holes(mask):
    return ndimage.label(np.pad(mask == 0, 1, constant_values=True), np.ones((3,) * mask.ndim))[1] - 1


def blurred_balls(radii, sigma, ndim=3, noise=0.02, contrast=1.0):
    """Balls in a row, drawn finer than the pixels and then blurred. Also their centres and true sizes."""
    side = 2 * int(max(radii) + 3 * np.max(sigma)) + 4
    shape = (*[side] * (ndim - 1), side * len(radii))
    centres = np.array([[*[side / 2 + 0.2] * (ndim - 1), (k + 0.5) * side - 0.3] for k in range(len(radii))])
    fine = sum(ball([3 * n for n in shape], 3 * c + 1, 3 * r) for c, r in zip(centres, radii, strict=True))
    cover = fine.reshape([n for size in shape for n in (size, 3)]).mean(axis=tuple(range(1, 2 * ndim, 2)))
    image = 2 + contrast * ndimage.gaussian_filter(cover, sigma) + np.random.default_rng(0).normal(0, noise, shape)
    return image, centres, (np.pi if ndim == 2 else 4 / 3 * np.pi) * np.array(radii) ** ndim
