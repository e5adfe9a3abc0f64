"""Compile every kernel ahead, by running small scenes through every energy, flow and automatic route."""

import contextlib
import itertools
import time
import warnings
from typing import Any

import numpy as np

from .._automatic.kinds import KINDS
from .._automatic.learn.version1.untrained import untrained
from .._automatic.outline import outline
from .._automatic.suggest import suggest
from .._base.arrays import Array
from .._core.segment import segment
from ..energies import Curvature, Energy
from . import catalogue

_SIZES = {2: 64, 3: 24}
_ITERATIONS = 12
_FLOWS: tuple[dict[str, Any], ...] = (
    {"gradient": "l2"},
    {"exact": False},
    {"sobolev_distance": "geodesic"},
    {"allow_fusion": False, "allow_fission": False, "allow_handles": False},
)


def compile_all() -> str:
    """Returns a line that says so."""
    begun = time.perf_counter()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for ndim in _SIZES:
            image, truth = _scene(ndim)
            _run_engine(image, truth)
            _run_automatic(image, truth)
    return f"all kernels are compiled and cached, after {time.perf_counter() - begun:.0f} s"


def _scene(ndim: int) -> tuple[Array, Array]:
    """Two balls in noise."""
    size = _SIZES[ndim]
    positions, truth = np.moveaxis(np.indices((size,) * ndim), 0, -1), np.zeros((size,) * ndim, np.uint8)
    for label, centre in enumerate((0.3, 0.7), 1):
        truth[np.linalg.norm(positions - centre * size, axis=-1) < 0.2 * size] = label
    return np.random.default_rng(0).poisson(10 + 40 * (truth > 0)).astype(np.float32), truth


def _energies(truth: Array) -> list[Energy]:
    needed: dict[str, dict[str, Any]] = {
        "deconvolution": {"psf": 1.0},
        "cost-map": {"costs": 0.5 - truth},
        "vector-field": {"field": np.ones(truth.ndim)},
        "shape": {"template": truth == 1},
    }
    found = []
    for kind, make in catalogue.ENERGIES.items():
        found.append(make(**needed.get(kind, {})))
        if hasattr(found[-1], "noise"):
            found.append(make(**needed.get(kind, {}), noise="poisson"))
    return found


def _run_engine(image: Array, truth: Array) -> None:
    # One seed spans both balls, so it splits; it and the other share a ball, so they merge.
    seeds = np.zeros_like(truth)
    seeds[(slice(2, -2),) * truth.ndim] = 1
    seeds[: len(seeds) * 3 // 10] *= 2
    colour = np.stack([image, image[::-1]], axis=-1)
    for options in (*_FLOWS, *[{"sobolev_scale": "contour"}] * (truth.ndim == 2)):
        segment(image, seeds, **options)
    segment(colour, seeds, channel_axis=-1, fixed=truth == 1, keep_values=True, max_iterations=_ITERATIONS)
    segment(np.tile(image, (6,) * 2), np.tile(seeds, (6,) * 2), max_iterations=_ITERATIONS, threads=2)
    for energy, start in itertools.product(_energies(truth), (seeds, truth)):
        result = segment(image, start, energies=[energy, Curvature()], max_iterations=_ITERATIONS)
        for extra in (result.energy, result.reconstruction):
            with contextlib.suppress(ValueError):  # Not every energy defines these.
                extra()


def _run_automatic(image: Array, truth: Array) -> None:
    for kind in (None, *KINDS):
        segment(image, **suggest(image, objects=kind))
    segment(image, **suggest(image, model=untrained(image.ndim)))
    click = np.argwhere(truth == 1).mean(axis=0).round().tolist()
    outline(image, [click])
    outline(image, box=(slice(1, len(image) * 6 // 10),) * image.ndim)
    outline(image, truth * (np.indices(truth.shape)[0] % 4 == 0), outside=[[0] * image.ndim])
