"""Calibrate ``uncertainty``: fit the weights that turn an object's clues into its Dice and the ends of its size.

Usage: python -m training.uncertainty [--hinted FOLDER ...] [--cells FOLDER ...] [--write]

Each FOLDER is a set of .npz files with ``image`` (channels last), ``truth`` and ``spacing``. Hinted ones also have
``click``, ``box``, the masks ``inside`` and ``outside``, and perhaps ``raters``, several people's masks; cells have
``objects`` and ``dark``. Generated images are added. The figures printed for a set come from a fit without it, and
without the sets whose names begin with the same word. Run it again whenever a network changes.
"""

import argparse
import json
import sys
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import optimize, special, stats

from itk_sobolev_rc import Result, outline, segment, suggest
from itk_sobolev_rc._uncertainty import calibration
from itk_sobolev_rc._uncertainty.bands import bands
from itk_sobolev_rc._uncertainty.clues import Clues

sys.path.insert(0, str(Path(__file__).parent.parent / "benchmarks"))
import noisy_scenes  # noqa: E402

#: For each model, the clues to the Dice and those to the ends of the size.
CLUES = {
    "with network": (
        ("constant", "edge", "thickness", "enclosed", "network"),
        ("constant", "edge", "enclosed", "boxed", "slack", "doubt"),
    ),
    "without": (("constant", "edge", "surroundings", "thickness", "enclosed"), ("constant", "doubt")),
}
SAME_STRUCTURE = 0.5  # The Dice from which an object is the one that was meant, and its size can be in error.
TAIL = 0.05
GENERATED, IMAGES_OF_CELLS = 32, 4


class Sample(NamedTuple):
    """One object, against one reference."""

    set: str
    route: str
    clues: dict[str, float]
    dice: float
    error: float  #: the logarithm of the true size over the object's


def samples_of(name: str, route: str, result: Result, truths: list[np.ndarray]) -> Iterator[Sample]:
    """Each object is compared with the true one that it overlaps most. One that overlaps none is left out."""
    given = result._given()
    labels = result.labels.reshape(given.image.scene_channels.shape[:-1])
    for band in bands(given, labels):
        table = Clues(given, band).table
        for truth in (truth.reshape(labels.shape).astype(int) for truth in truths):
            true_sizes = np.bincount(truth.ravel(), minlength=2)
            for k, (value, box, size) in enumerate(zip(band.values, band.boxes, band.sizes, strict=True)):
                shared = np.bincount(truth[box][labels[box] == value], minlength=2)[1:]
                if not shared.any():
                    continue
                true_size = true_sizes[1 + shared.argmax()]
                clues = {clue: float(values[k]) for clue, values in table.items()}
                yield Sample(name, route, clues, 2 * shared.max() / (size + true_size), np.log(true_size / size))


def cases(folder: Path) -> Iterator[tuple[dict, dict]]:
    for file in sorted(folder.glob("*.npz")):
        case = dict(np.load(file))
        channel_axis = -1 if case["image"].ndim > case["truth"].ndim else None
        yield case, {"spacing": case["spacing"].tolist(), "channel_axis": channel_axis}


def hinted(folder: Path) -> Iterator[Sample]:
    name = folder.name
    for case, layout in cases(folder):
        click, box = [tuple(case["click"])], tuple(map(slice, *case["box"].tolist()))
        routes: dict[str, dict] = {"click": {"inside": click}, "box": {"inside": click, "box": box}}
        if "inside" in case:
            routes["strokes"] = {"inside": case["inside"], "outside": case["outside"]}
        for route, hints in routes.items():
            truths = list(case["raters"]) if "raters" in case else [case["truth"]]
            yield from samples_of(name, route, outline(case["image"], **hints, **layout), truths)


def cells(folder: Path) -> Iterator[Sample]:
    for _, (case, layout) in zip(range(IMAGES_OF_CELLS), cases(folder), strict=False):
        settings = suggest(case["image"], objects=case["objects"].item(), dark=case["dark"].item(), **layout)
        yield from samples_of(folder.name, "suggest", segment(case["image"], **settings), [case["truth"]])


def generated() -> Iterator[Sample]:
    for seed, strength in enumerate(np.geomspace(0.05, 1.5, GENERATED)):
        ndim, noise = 2 + (seed % 5 == 4), noisy_scenes.NOISES[seed % len(noisy_scenes.NOISES)]
        image, seeds, truth = noisy_scenes.scene(seed, ndim, noise, strength, "inside")
        result = segment(image, **suggest(image, initial_labels=seeds))
        yield from samples_of(f"generated_{noise}", "seeds", result, [truth])


def regression(samples: list[Sample], clues: dict, names: tuple[str, ...], loss: Callable) -> dict[str, float]:
    """``loss`` takes the weighted sums. Each set counts the same."""
    table = np.stack([clues[name] for name in names], axis=1)
    _, sets, counts = np.unique([sample.set for sample in samples], return_inverse=True, return_counts=True)
    best = optimize.minimize(lambda weights: loss(table @ weights) @ (1 / counts[sets]), np.zeros(len(names)))
    return dict(zip(names, best.x.round(3).tolist(), strict=True))


def surprise(dice: np.ndarray, sums: np.ndarray) -> np.ndarray:
    return -dice * special.log_expit(sums) - (1 - dice) * special.log_expit(-sums)


def pinball(errors: np.ndarray, sums: np.ndarray) -> np.ndarray:
    """The loss of a quantile, with its corner rounded."""
    return np.logaddexp(0, 100 * (errors - sums)) / 100 - TAIL * (errors - sums)


def columns(samples: list[Sample]) -> dict[str, np.ndarray]:
    return {name: np.array([sample.clues[name] for sample in samples]) for name in samples[0].clues}


def fit(samples: list[Sample], names: tuple[str, ...], names_for_size: tuple[str, ...]) -> calibration.Coefficients:
    """The Dice by logistic regression, and the ends of the size by quantile regression."""
    dice = regression(samples, columns(samples), names, partial(surprise, np.array([s.dice for s in samples])))
    meant = [sample for sample in samples if sample.dice >= SAME_STRUCTURE]
    clues, errors = columns(meant), np.array([sample.error for sample in meant])
    clues["doubt"] = special.expit(-calibration.weighted_sum(dice, clues))
    smaller, larger = (regression(meant, clues, names_for_size, partial(pinball, sign * errors)) for sign in (-1, 1))
    return {"dice": dice, "smaller": smaller, "larger": larger}


def models(samples: list[Sample]) -> dict[str, calibration.Coefficients]:
    heard = [sample for sample in samples if np.isfinite(sample.clues["network"])]
    return {"with network": fit(heard, *CLUES["with network"]), "without": fit(samples, *CLUES["without"])}


def held_out(samples: list[Sample]) -> np.ndarray:
    """For each sample a row of what is expected, from the models that have not seen its source."""
    sources, rows = np.array([sample.set.split("_")[0] for sample in samples]), np.zeros((len(samples), 3))
    for source in np.unique(sources):
        weights = models([sample for sample, own in zip(samples, sources, strict=True) if own != source])
        for k in np.flatnonzero(sources == source):
            model = "with network" if np.isfinite(samples[k].clues["network"]) else "without"
            rows[k] = np.ravel(calibration.apply(weights[model], columns([samples[k]])))
    return rows


def report(samples: list[Sample]) -> None:
    said, smaller, larger = held_out(samples).T
    sets, routes, _, dice, error = (np.array(column) for column in zip(*samples, strict=True))
    inside = (-smaller <= error) & (error <= larger)
    print("| Objects | Confidence | Dice | Rank correlation | Sizes in the interval | Ratio of its ends |")
    print("| --- " * 6 + "|")
    for groups in (routes, sets):
        for name in dict.fromkeys(groups):
            own = groups == name
            rank, width = stats.spearmanr(said[own], dice[own])[0], np.exp(np.median((smaller + larger)[own]))
            figures = f"{said[own].mean():.2f} | {dice[own].mean():.2f} | {rank:.2f} | {inside[own].mean():.0%}"
            print(f"| {name} ({own.sum()}) | {figures} | {width:.2f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    for option in ("--hinted", "--cells"):
        parser.add_argument(option, nargs="+", type=Path, default=[], metavar="FOLDER")
    parser.add_argument("--write", action="store_true", help="replace the package's weights")
    options = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    sources = [generated(), *map(hinted, options.hinted), *map(cells, options.cells)]
    samples = [sample for source in sources for sample in source]
    report(samples)
    if options.write:
        calibration.FILE.write_text(json.dumps(models(samples), indent=2) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
