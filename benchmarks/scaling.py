"""How time and memory grow with threads, objects and background, and what start-up costs.

Usage: python benchmarks/scaling.py [threads] [objects] [background] [regions] [memory] [startup] [indices]
The last needs 24 GB of memory and runs only when named. Peak memory is read from Linux's /proc.
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import tifffile
from cells import best_time, cells, dice

from itk_sobolev_rc import energies, segment

FLOWS = ("l2", "sobolev")


def _in_turns(first, second, turns):
    """Median seconds of two jobs and of their ratio. Taking turns evens out a machine whose speed drifts."""
    times = np.array([[best_time(job, 1)[0] for job in (first, second)] for _ in range(turns)])
    return *np.median(times, axis=0), np.median(times[:, 0] / times[:, 1])


def threads():
    smooth = [energies.PiecewiseSmooth(), energies.Curvature()]
    for shape, terms, turns in (
        ((256,) * 3, None, 5),
        ((160,) * 3, smooth, 5),
        ((128, 128), None, 99),
        ((512, 512), None, 49),
    ):
        image, seeds, truth = cells(shape, 32)
        for flow, exact in (("l2", True), ("sobolev", True), ("sobolev", False)):
            run = partial(segment, image, truth if terms else seeds, energies=terms, gradient=flow, exact=exact)
            one, two, ratio = _in_turns(partial(run, threads=1), partial(run, threads=2), turns)
            name = f"{shape} {'smooth' if terms else 'constant'} {flow}, exact={exact}"
            print(f"threads {name}: {one:.4f} s, {two:.4f} s, {ratio:.2f}x")


def objects():
    for small, large in (((640, 640), (1280, 3200)), ((96, 96, 96), (96, 192, 480))):
        for flow in FLOWS:
            few, many = (partial(segment, *cells(shape, 32)[:2], gradient=flow, threads=1) for shape in (small, large))
            seconds, _, ratio = _in_turns(many, lambda few=few: [few() for _ in range(10)], 7)
            print(f"objects {small} {flow}: ten times as many take {seconds:.2f} s, {10 * ratio:.1f}x as long")


def background():
    def per_iteration(image, seeds):
        marks = []
        segment(image, seeds, threads=1, max_iterations=12, callback=lambda _: marks.append(time.perf_counter()))
        return np.diff(marks).mean()

    for shape in ((640, 640), (96, 96, 96)):
        image, seeds, truth = cells(shape, 32)
        more = [(0, 9 * shape[0])] + [(0, 0)] * (len(shape) - 1)
        wide = np.pad(image, more)
        wide[shape[0] :] = np.random.default_rng(0).choice(image[truth == 0], wide[shape[0] :].shape)
        small, large = (
            min(per_iteration(*scene) for _ in range(7)) for scene in ((image, seeds), (wide, np.pad(seeds, more)))
        )
        print(f"background {shape}: {small * 1e3:.2f} ms an iteration, in ten times the image {large * 1e3:.2f} ms")


def regions():
    image, seeds, truth = cells((317 * 28,) * 2, 28)
    seconds, result = best_time(partial(segment, image, seeds), 1)
    print(
        f"regions: {result.history[-1].regions} in {seconds:.1f} s, converged {result.converged}, "
        f"Dice {dice(result.labels, truth):.4f}"
    )


def _status(key):
    return int(re.search(rf"{key}:\s+(\d+)", Path("/proc/self/status").read_text())[1]) * 1024


def memory():
    image, seeds, truth = cells((512,) * 3, 64)
    for data in (energies.PiecewiseConstant(), energies.PiecewiseSmooth()):
        run = partial(segment, energies=[data, energies.Curvature()])
        run(image[:64, :64, :64], seeds[:64, :64, :64])
        start = seeds if type(data) is energies.PiecewiseConstant else truth
        for name, labels in (("no particles", np.zeros_like(seeds)), ("cells", start)):
            Path("/proc/self/clear_refs").write_text("5")  # Resets the peak.
            before = _status("VmRSS")
            seconds, result = best_time(partial(run, image, labels), 1)
            peak, particles = _status("VmHWM") - before, max(step.particles for step in result.history)
            print(
                f"memory {type(data).__name__}, {name}: {seconds:.1f} s, {result.iterations} iterations, {particles} "
                f"particles, Dice {dice(result.labels, truth):.4f}, "
                f"{peak / 1e9:.2f} GB, {peak / image.size:.1f} bytes a voxel"
            )
            del result


def startup():
    with tempfile.TemporaryDirectory() as folder:
        tifffile.imwrite(f"{folder}/image.tif", cells((512, 512), 48)[0])
        command = [sys.executable, "-m", "itk_sobolev_rc", f"{folder}/image.tif", "-o", f"{folder}/labels.tif"]
        run = partial(
            subprocess.run, command, env=os.environ | {"NUMBA_CACHE_DIR": folder}, check=True, capture_output=True
        )
        print(f"startup: first run {best_time(run, 1)[0]:.1f} s, later runs {best_time(run, 5)[0]:.2f} s")


def indices():
    shape = (2050, 1024, 1024)
    image, seeds = np.zeros(shape, np.uint8), np.zeros(shape, np.uint8)
    corner = (slice(-64, None),) * 3
    image[corner], seeds[corner], truth = cells((64, 64, 64), 64)
    image[corner] = 200 * truth
    seconds, result = best_time(partial(segment, image, seeds, gradient="sobolev"), 1)
    print(
        f"indices: {image.size} voxels in {seconds:.0f} s, last corner's Dice {dice(result.labels[corner], truth):.4f}"
    )


if __name__ == "__main__":
    segment(*cells((64, 64, 64), 32)[:2])
    for name in sys.argv[1:] or ["threads", "objects", "background", "regions", "memory", "startup"]:
        globals()[name]()
