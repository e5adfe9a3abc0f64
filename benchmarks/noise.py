"""Dice under heavy noise, on generated images.

Usage: python benchmarks/noise.py seeds        from a user's seeds: a threshold, the defaults, and suggested settings
       python benchmarks/noise.py constants    the suggested settings with each of their constants halved and doubled
       python benchmarks/noise.py routes       suggest and outline with the L2 and with the Sobolev flow
       python benchmarks/noise.py shortcuts    the suggested settings with exact=False, and with exact=True

``constants`` uses other images than the rest.
"""

import itertools
import sys
import warnings
from unittest import mock

import numpy as np
from noisy_scenes import NOISES, dice, scene
from scipy import ndimage
from skimage.filters import threshold_otsu

from itk_sobolev_rc import outline, segment, suggest
from itk_sobolev_rc._automatic.suggest import for_seeds

CONSTANTS = ("_PULL", "_PULL_FOR_NOISE", "_SCALE_FOR_NOISE", "_CLEAN", "_GROWING", "_FEW_COUNTS")


def scenes(first_seed, ndim, strength, starts=("inside", "peaks", "threshold")):
    for seed, (noise, start) in enumerate(itertools.product(NOISES, starts), first_seed):
        yield scene(seed, ndim, noise, strength, start)


def table(titles, measure, rows, starts):
    print("| Image | Noise |", " | ".join(titles), "|\n|" + " --- |" * (len(titles) + 2))
    for k, (ndim, strength) in enumerate(rows):
        means = np.mean([measure(*case) for case in scenes(1000 * (k + 1), ndim, strength, starts)], axis=0)
        print(f"| {ndim}D | {strength} |", " | ".join(f"{mean:.3f}" for mean in means), "|", flush=True)


def suggested(image, seeds, **options):
    return segment(image, **suggest(image, initial_labels=seeds) | options).labels


def from_seeds():
    def measure(image, seeds, truth):
        smooth = ndimage.gaussian_filter(image, 2)
        found = smooth > threshold_otsu(smooth), segment(image, seeds).labels
        found += suggested(image, seeds, gradient="l2"), suggested(image, seeds)
        return [dice(labels, truth) for labels in found]

    rows = (2, 0.3), (2, 1), (2, 1.5), (3, 1)
    titles = "Smoothing and Otsu", "Defaults", "Suggested, but L2", "Suggested"
    table(titles, measure, rows, ("inside", "peaks", "threshold"))


def shortcuts():
    def measure(image, seeds, truth):
        flows = {"gradient": "l2"}, {"exact": False}, {"exact": True}
        return [dice(suggested(image, seeds, **flow), truth) for flow in flows]

    titles = "L2", "Sobolev, `exact=False`", "Sobolev, exact"
    table(titles, measure, ((2, 0.3), (2, 1), (2, 1.5), (3, 1)), ("inside", "peaks", "threshold"))


def constants():
    cases = [*scenes(0, 2, 0.25), *scenes(20, 2, 0.6), *scenes(40, 2, 1.2), *scenes(60, 3, 0.8, ["inside"])]

    def score():
        return np.mean([dice(suggested(image, seeds), truth) for image, seeds, truth in cases])

    print(f"as they are: {score():.3f}")
    for name, factor in itertools.product(CONSTANTS, (0.5, 2)):
        with mock.patch.object(for_seeds, name, factor * getattr(for_seeds, name)):
            print(f"{name} x {factor}: {score():.3f}", flush=True)


def routes():
    flows = {"gradient": "l2"}, {"gradient": "sobolev", "sobolev_scale": 12, "l2_finish": False}

    def measure(image, seeds, truth):
        settings, click = suggest(image, objects="compact", dark=False), np.argwhere(seeds == 1)
        found = [dice(segment(image, **settings | flow).labels, truth) for flow in flows]
        return found + [
            dice(outline(image, [tuple(click[len(click) // 2])], **flow).labels, truth == 1) for flow in flows
        ]

    titles = "`suggest`, L2", "Sobolev", "`outline`, L2", "Sobolev"
    table(titles, measure, ((2, 0.5), (2, 1), (2, 1.5), (3, 1)), ("inside", "inside"))


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    modes = {"seeds": from_seeds, "constants": constants, "routes": routes, "shortcuts": shortcuts}
    if len(sys.argv) != 2 or sys.argv[1] not in modes:
        sys.exit(__doc__)
    modes[sys.argv[1]]()
