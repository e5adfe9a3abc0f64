"""What a run reports, while it lasts and when it is over."""

import copy
import io
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from .._base.arrays import Array
from .._engine.loop import Iteration
from .._engine.state import State
from .._engine.terms import spread_over_channels
from .._images import validation
from .._images.image import Image
from .._images.image_file import ImageFile
from ..energies import Energy, Scene
from .given import Given
from .problem import Problem

_LONGEST_IN_A_NOTEBOOK = 800  # Pixels.


class Progress:
    """What a callback gets after each iteration."""

    def __init__(self, iteration: int, record: Iteration, state: State) -> None:
        self.iteration = iteration  #: counted from 1
        self.flow, self.particles, self.moves, self.regions = record
        self._state: State | None = state

    @property
    def labels(self) -> Array:
        """A copy of the current labels. It costs a pass over the image, and can be read only during the callback."""
        if self._state is None:
            raise RuntimeError("the run has moved on; read progress.labels inside the callback")
        return self._state.export()


@dataclass(frozen=True, eq=False)
class Result:
    """The outcome of :func:`segment` or :func:`outline`. A notebook shows it as the outlines on the image."""

    labels: Array = field(repr=False)  #: of the initial labels' integer type, or a wider one if they need it
    iterations: int
    converged: bool  #: False if ``max_iterations`` or the callback ended the run
    history: list[Iteration] = field(repr=False)
    _problem: Problem = field(repr=False)  # Refers to the caller's image, and holds no array of the run.
    _image: Image | None = field(default=None, repr=False, kw_only=True)  # The whole, if the problem is of a crop.

    def save_overlay(self, path: str | os.PathLike[str]) -> None:
        """Save the outlines on the image as PNG, JPEG or TIFF: of a volume, three slices through the largest object."""
        from .._images import overlay

        path, source = Path(path), (self._image or self._problem.image).source
        if path.suffix.lower() not in overlay.OVERLAY_FORMATS:
            raise ValueError(f"{path}: an overlay is written as {', '.join(overlay.OVERLAY_FORMATS)}")
        if isinstance(source, ImageFile):
            source._protect(path)
        overlay.write_overlay(path, [self._overlay(overlay.LONGEST_OVERLAY)])

    def _given(self) -> Given:
        return Given(self._problem.image, self._problem.forbidden, self._problem.fixed, {}, {})

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self._overlay(_LONGEST_IN_A_NOTEBOOK).save(buffer, "PNG")
        return buffer.getvalue()

    def _overlay(self, longest: int) -> Any:
        from .._images.overlay import OverlaySlices, OverlayStyle

        image, labels = self._image or self._problem.image, validation.as_image("labels", self.labels).pixels
        is_rgb = image.channel_count == 3 and image.pixels.dtype == np.uint8
        look = image.source._look() if isinstance(image.source, ImageFile) else OverlayStyle(true_colour=is_rgb)
        return OverlaySlices(image.pixels, image.spacing, labels, longest, look).draw(labels)

    def reconstruction(self) -> Array:
        """The noise-free image that the first data term expects for these labels, in the image's units.

        Forbidden pixels are NaN. Like :meth:`energy`, it is computed now, from the image as it is now.
        """
        problem = self._problem
        with problem.laid_out(self.labels) as (state, energies):
            for energy in energies:
                planes = [_expected(copy.copy(energy), scene) for scene in state.scene.channels]
                if planes[0] is not None:
                    scaled = [
                        (low + (high - low) * plane).reshape(problem.image.shape)
                        for plane, (low, high) in zip(planes, problem.intensities, strict=True)
                    ]
                    return scaled[0] if problem.channel_axis is None else np.stack(scaled, problem.channel_axis)
        raise ValueError("none of the run's energies defines a reconstructed image")

    def energy(self) -> float:
        """The weighted sum of all terms for these labels, on the image scaled to [0, 1]."""
        total = 0.0
        with self._problem.laid_out(self.labels) as (state, energies):
            for energy, scene, weight in spread_over_channels(state.scene, energies):
                energy.start(scene)
                term = energy.total(scene)
                if term is None:
                    raise ValueError(f"{type(energy).__name__} defines only differences, so there is no total energy")
                total += weight * float(term)
        return total


def _expected(energy: Energy, scene: Scene) -> Any:
    """The energy's model of one channel, with NaN at forbidden pixels; None if it has none."""
    energy.start(scene)
    model = energy.reconstruct(scene)
    return None if model is None else np.where(scene.unflatten(scene.labels) >= 0, model.astype(float), np.nan)
