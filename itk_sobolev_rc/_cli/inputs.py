"""An image file, with the seeds and masks that the settings name on its grid."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import Array
from .._base.words import counted
from .._files import reading
from .._files.recording import Choice, Recording, Segment
from .._images import validation
from .._images.image import Image
from ..energies import Energy
from . import catalogue, companions, settings
from .settings import Settings


class Frame(NamedTuple):
    image: Image
    initial: Any
    forbidden: Any
    fixed: Any


@dataclass
class Inputs:
    given: Settings
    recording: Recording
    stated: Recording  #: as the file has it, whatever spacing the user gave; other files are placed on this
    masks: dict[str, Any] = field(default_factory=dict)  #: each with one frame, or as many as the recording
    segments: dict[int, Segment] = field(default_factory=dict)  #: the names and colours that came with the seeds
    files: list[Path] = field(default_factory=list)  #: all that was read
    notes: list[str] = field(default_factory=list)

    @classmethod
    def read(cls, path: Path, given: Settings, in_blocks: bool = False) -> "Inputs":
        choice = Choice(given.get("channel"), given.get("series"), given.get("axes"), in_blocks=in_blocks)
        stated = reading.read(path, choice)
        recording = stated.with_spacing(_spacing(given["spacing"], stated.grid)) if "spacing" in given else stated
        validation.as_spacing(recording.grid.spacing, recording.grid.ndim)
        inputs = cls(given, recording, stated, files=list(stated.files), notes=list(stated.notes))
        initial = given["seeds"]["path"] if settings.route(given) == "file" else None
        for role, other in (("initial", initial), ("forbidden", given.get("forbidden")), ("fixed", given.get("fixed"))):
            if other is not None:
                found = inputs.placed(other, in_blocks)
                inputs.masks[role] = found.frames
                inputs.files += found.files
                inputs.segments |= found.segments if role == "initial" else {}
        return inputs

    @property
    def form(self) -> str:
        grid = self.recording.grid
        return f"{len(grid.scene_axes)}D with {counted(grid.channel_count, 'channel')}"

    def placed(self, path: str, in_blocks: bool = False) -> Recording:
        """A label image or a mask, with its frames on the image's grid."""
        try:
            return companions.labels(path, self.stated, self.notes, in_blocks)
        except ValueError:
            if self.recording is self.stated:
                raise
            return companions.labels(path, self.recording, self.notes, in_blocks)  # Labels of a run with this spacing.

    def stored(self, index: int) -> Frame:
        """As lazy as the files are. ``forbidden`` is only the user's mask."""
        masks = (self.masks.get(role) for role in Frame._fields[1:])
        return Frame(
            self.recording.image(index), *(None if mask is None else mask[index % len(mask)] for mask in masks)
        )

    def padding(self, index: int) -> Any:
        return None if self.recording.padding is None else self.recording.padding[index]

    def loaded(self, index: int) -> Frame:
        """In memory, with everything forbidden that is no part of the picture."""
        image, *masks = self.stored(index)
        image = image.holding(validation.as_image("the image", image.pixels, None, image.channel_axis).pixels)
        initial, forbidden, fixed, padding = (
            None if m is None else np.asarray(m) for m in (*masks, self.padding(index))
        )
        forbidden = either(forbidden, padding, validation.not_finite(image.pixels, image.ndim))
        if settings.route(self.given) in ("auto", "model", "learn"):
            from .._automatic.padding import excluded

            forbidden = excluded(image, forbidden, find_well=settings.route(self.given) == "auto")
        return Frame(image, initial, forbidden, fixed)

    def energies(self, index: int) -> list[Energy]:
        """Those that the user named, for one frame."""

        def read_maps(path: str) -> Array:
            return companions.maps(path, self.stated, index, self.notes)

        return [catalogue.make_energy(description, read_maps) for description in self.given.get("energies", [])]


def _spacing(given: list[float], grid: Image) -> list[float]:
    """In the array's order. A single slice needs only the two values within it."""
    if len(given) != len(grid.scene_axes):
        return validation.as_spacing(given[::-1], grid.ndim)
    own = dict(zip(grid.scene_axes, given[::-1], strict=True))
    return [own.get(axis, step) for axis, step in enumerate(grid.spacing)]


def either(*masks: Array | None) -> Array | None:
    found = [mask != 0 for mask in masks if mask is not None]
    return np.logical_or.reduce(found) if found else None
