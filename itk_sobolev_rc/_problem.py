"""An image with its energies, checked and ready to be laid out for the engine."""

import copy
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from . import _checks, _inputs
from ._checks import Array
from .energies import Curvature, Energy, PiecewiseConstant, Scene
from .engine.state import State


def default_energies() -> list[Energy]:
    return [PiecewiseConstant(), Curvature()]


def as_energy(energy: Any) -> Energy:
    if isinstance(energy, type) and issubclass(energy, Energy):
        raise TypeError(f"an energy must be an object, not a class: write {energy.__name__}()")
    if not isinstance(energy, Energy):
        raise TypeError(f"an energy must be an itk_sobolev_rc.energies.Energy, not {energy!r:.60}")
    energy.validate()
    return energy


def as_energies(energies: Any) -> list[Energy]:
    if energies is None:
        return default_energies()
    if not isinstance(energies, Sequence) or isinstance(energies, str):
        energies = [energies]
    if not energies:
        raise ValueError("energies is empty; pass None for the default ones")
    return [copy.copy(as_energy(energy)) for energy in energies]


def _available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Problem:
    def __init__(self, image: Any, energies: Any, spacing: Any, forbidden: Any, intensity_range: Any, threads: Any):
        self.energies = as_energies(energies)
        self.threads = _available_cores() if threads is None else _checks.whole("threads", threads, 1)
        self.image = _inputs.as_array("image", image)
        self.axes = _inputs.scene_axes(self.image.shape)
        self.spacing = _inputs.relative_spacing(_inputs.as_spacing(spacing, self.image.ndim), self.axes)
        self.forbidden = None if forbidden is None else _inputs.matching("forbidden", forbidden, self.image)
        self.intensities = _inputs.intensities(self.image, self.forbidden, intensity_range)
        #: Count, sum and sum of squares of scaled background pixels that lie outside the image, for a block.
        self.more_background = 0, 0.0, 0.0

    @contextmanager
    def laid_out(self, labels: Array) -> Iterator[tuple[State, list[Energy]]]:
        """The engine's state for these labels, and copies of the energies to use on it."""
        margin = np.ones(len(self.axes))
        for energy in self.energies:
            margin = np.maximum(margin, np.ceil(energy.margin(self.spacing)))
        scene = Scene(self.image.shape, self.axes, self.spacing, margin, self.threads)
        forbidden = None if self.forbidden is None else self.forbidden.reshape(scene.shape)
        state = State(scene, self.image.reshape(scene.shape), labels.reshape(scene.shape), forbidden, self.intensities)
        state.add_background(*self.more_background)
        try:
            yield state, [copy.copy(energy) for energy in self.energies]
        finally:
            scene._close()
