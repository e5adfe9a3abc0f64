"""L2 and Sobolev side by side: a figure and a table for each of the paper's findings (1-7) and two extensions (8, 9).

Usage: python paper_experiments.py [-o FOLDER] [--seeds N] [FINDING ...]       Needs matplotlib.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import paper_scenes as scenes
from matplotlib.figure import Figure
from paper_scenes import breaks, dice, holes, roughness
from skimage.segmentation import find_boundaries

from itk_sobolev_rc import energies, seeds, segment

FLOWS = {"L2": {"gradient": "l2"}, "Sobolev": {"l2_finish": False}, "Sobolev, then L2": {}}


def run(image, start, data, weight, flow, **options):
    terms = [data, energies.Curvature(weight=weight)]
    return segment(image, start, energies=terms, **{"max_iterations": 500, "threads": 1} | FLOWS[flow] | options)


def sheet(panels, columns):
    """Panels are a title, an image and labels to outline; None leaves a gap. Volumes show their middle slice."""
    rows = -(-len(panels) // columns)
    figure = Figure((2.7 * columns, 2.9 * rows), layout="constrained")
    for k, (title, image, labels) in filter(lambda numbered: numbered[1], enumerate(panels)):
        middle = (len(image) // 2,) * (image.ndim - 2)
        low, high = np.percentile(image, [0.5, 99.5])
        picture = np.dstack([((image[middle] - low) / (high - low)).clip(0, 1)] * 3)
        picture[find_boundaries(labels[middle], mode="inner")] = 1, 0.2, 0
        axes = figure.add_subplot(rows, columns, k + 1)
        axes.imshow(picture, interpolation="nearest")
        axes.set_title(title, fontsize=10)
        axes.axis("off")
    return figure


def kernel(_):
    r, figure, rows = np.linspace(-0.5, 0.5, 1001), Figure((5, 3.5), layout="constrained"), []
    axes = figure.add_subplot(xlabel="r / E", ylabel="K E")
    for name, epsilon in {"1/24": 1 / 24, "0.06": 0.06, "0.08": 0.08}.items():
        k = 1 + (r**2 - abs(r) + 1 / 6) / (2 * epsilon)
        axes.plot(r, k, label=f"epsilon {name}")
        rows.append(({"epsilon": name}, {"K E at 0": k[500], "K E at E/2": abs(k[-1]), "integral": np.trapezoid(k, r)}))
    axes.legend()
    return rows, figure


def deconvolution(seed):
    image, truth = scenes.blurred_objects(seed)
    start, rows, panels, finals = seeds.bubbles(image, 20, 80), [], [], []
    for flow in ("L2", "Sobolev, then L2"):
        path = []
        result = run(
            image,
            start,
            energies.Deconvolution(15, "poisson"),
            0.04,
            flow,
            callback=lambda p, path=path: path.append(p.labels),
        )
        finals.append(result.labels)
        on_the_way = np.mean([roughness(labels, truth) for labels in path[10:60]])
        measures = {
            "Dice": dice(result.labels, truth),
            "Dice with L2": dice(result.labels, finals[0]),
            "iterations": result.iterations,
        }
        rows.append(({"flow": flow}, measures | {"roughness, iterations 11-60": on_the_way}))
        panels += [(f"{flow}, {min(k, len(path))}", image, path[:k][-1]) for k in (1, 15, 40, 1000)]
    return rows, sheet(panels, 4)


def simple_objects(seed):
    rows, panels = [], []
    for name, weight in {"two cells": 0.01, "two objects": 0.04, "horseshoe": 0.04, "shaded object": 0.05}.items():
        image, truth = scenes.simple_object(name, seed)
        data = energies.PiecewiseSmooth(30) if name == "shaded object" else energies.PiecewiseConstant()
        costs = []
        for flow in ("L2", "Sobolev, then L2"):
            times = []
            for _ in range(3):
                begin = time.perf_counter()
                result = run(image, seeds.rectangle(image, 14), data, weight, flow)
                times.append(time.perf_counter() - begin)
            costs.append(1e3 * min(times) / result.iterations)
            measures = {
                "Dice": dice(result.labels, truth),
                "iterations": result.iterations,
                "ms an iteration": costs[-1],
            }
            rows.append(({"scene": name, "flow": flow}, measures | {"over L2": costs[-1] / costs[0]}))
            panels.append((f"{name}: {flow}", image, result.labels))
    return rows, sheet(panels[::2] + panels[1::2], 4)


def noisy_cells(seed):
    image, truth = scenes.noisy_cells(seed)
    start, rows, panels = seeds.local_maxima(image, 10, 8), [], []
    for weight in (0, 0.003, 0.01, 0.03, 0.1, 0.3):
        found = {
            flow: run(image, start, energies.PiecewiseConstant(), weight, flow, allow_fusion=False).labels
            for flow in FLOWS
        }
        rows.append(({"weight": weight}, {f"Dice, {flow}": dice(labels, truth) for flow, labels in found.items()}))
        panels += [(flow, image, found[flow]) for flow in ("L2", "Sobolev") if weight == 0.01]
    return rows, sheet([("seeds", image, start), *panels], 3)


def sweep(named_scenes, weights):
    rows, panels = [], []
    for name, (image, truth) in named_scenes.items():
        start = seeds.otsu(image, 1)
        for weight in weights:
            for flow in FLOWS:
                labels = run(image, start, energies.PiecewiseSmooth(7, "poisson"), weight, flow).labels
                measures = {"Dice": dice, "roughness": roughness, "breaks": breaks, "holes": holes}
                rows.append(
                    (
                        {"scene": name, "weight": weight, "flow": flow},
                        {key: f(labels, truth) for key, f in measures.items()},
                    )
                )
                panels += [(f"{flow}, weight {weight}", image, labels)] * (weight in weights[1::2])
    return rows, sheet(panels, 6)


def membranes_and_filaments(seed):
    return sweep({"membranes": scenes.membranes(seed), "filaments": scenes.filaments(seed)}, (0.003, 0.01, 0.04, 0.15))


def membranes_in_3d(seed):
    return sweep({"membranes": scenes.membranes(seed, (32, 64, 64))}, (0.01, 0.04, 0.15, 0.4))


def no_prior(seed):
    image, truth = scenes.clean_filaments(seed)
    start = seeds.local_maxima(image, 1.5, 2)
    rows, panels = [], [("seeds", image, start)]
    for flow in FLOWS:
        labels = run(image, start, energies.PiecewiseSmooth(7), 0, flow).labels
        rows.append(
            (
                {"flow": flow},
                {"Dice": dice(labels, truth), "roughness": roughness(labels, truth), "breaks": breaks(labels, truth)},
            )
        )
        panels.append((flow, image, labels))
    return rows, sheet(panels, 4)


def geodesic_distance(seed):
    rows, panels = [], []
    for width in (2, 3, 5):
        image, truth, start = scenes.thin_filaments(seed, width)
        for distance in ("euclidean", "geodesic"):
            times = []
            for _ in range(3):
                begin = time.perf_counter()
                labels = run(
                    image, start, energies.PiecewiseConstant(), 0.003, "Sobolev", sobolev_distance=distance
                ).labels
                times.append(time.perf_counter() - begin)
            rows.append(({"width": width, "distance": distance}, {"Dice": dice(labels, truth), "ms": 1e3 * min(times)}))
            panels += [(distance, image[60:140, 60:140], labels[60:140, 60:140])] * (width == 2)
    return rows, sheet(panels, 2)


def whole_contours(seed):
    image, truth, start = scenes.displaced_star(seed)
    rows, panels = [], [("start", image, start)]
    for name, options in {
        "12 pixels": {},
        "contour": {"sobolev_scale": "contour"},
        "contour, epsilon 1": {"sobolev_scale": "contour", "sobolev_epsilon": 1},
    }.items():
        labels = run(image, start, energies.PiecewiseConstant(), 0.001, "Sobolev", **options).labels
        rows.append(({"scale": name}, {"Dice": dice(labels, truth), "roughness": roughness(labels, truth)}))
        panels.append((name, image, labels))
    return rows, sheet(panels, 4)


FINDINGS = [
    *(kernel, deconvolution, simple_objects, noisy_cells, membranes_and_filaments, membranes_in_3d, no_prior),
    *(geodesic_distance, whole_contours),
]


def table(runs):
    """Markdown, with the mean over the seeds."""
    keys, measures = runs[0][0]
    lines = [[*keys, *measures], ["---"] * (len(keys) + len(measures))]
    for same in zip(*runs, strict=True):
        means = np.mean([list(values.values()) for _, values in same], axis=0)
        lines.append(
            [*map(str, same[0][0].values()), *(f"{mean:.0f}" if mean >= 1000 else f"{mean:.3g}" for mean in means)]
        )
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("findings", nargs="*", type=int, default=range(1, len(FINDINGS) + 1))
    parser.add_argument("-o", "--output", type=Path, default=Path("paper_results"))
    parser.add_argument("--seeds", type=int, default=5)
    arguments = parser.parse_args()
    arguments.output.mkdir(exist_ok=True)
    for number in arguments.findings:
        finding = FINDINGS[number - 1]
        runs, figures = zip(*map(finding, range(arguments.seeds)), strict=True)
        name = arguments.output / f"{number}_{finding.__name__}"
        figures[0].savefig(name.with_suffix(".png"), dpi=90)
        name.with_suffix(".md").write_text(table(runs))
        print(name.name, table(runs), sep="\n", flush=True)
