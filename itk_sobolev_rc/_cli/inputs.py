"""An image file, with the seeds and masks that the settings name on its grid."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import Array
from .._base.words import counted
from .._files import label_files, reading
from .._files.recording import Choice, Recording, Segment
from .._images import validation
from .._images.image import Image
from .._images.validation import either
from ..energies import Energy
from . import catalogue, companions, settings
from .settings import Settings


class InputFrame(NamedTuple):
    image: Image
    initial: Any
    forbidden: Any
    fixed: Any


@dataclass
class Inputs:
    given: Settings
    recording: Recording
    masks: dict[str, Any] = field(default_factory=dict)  #: each with one frame, or as many as the recording
    segments: dict[int, Segment] = field(default_factory=dict)  #: the names and colours that came with the seeds
    files: list[Path] = field(default_factory=list)  #: all that was read
    notes: list[str] = field(default_factory=list)

    @classmethod
    def read(cls, path: Path, given: Settings, in_blocks: bool = False) -> "Inputs":
        answers = given.get("channel"), given.get("series"), given.get("axes")
        choice = Choice(*answers, in_blocks=in_blocks, suv=given.get("suv", False))
        recording = reading.read(path, choice, given["spacing"][::-1] if "spacing" in given else None)
        inputs = cls(given, recording, files=list(recording.files), notes=list(recording.notes))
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
        return label_files.read_onto(path, self.recording, self.notes, in_blocks)

    def stored(self, index: int) -> InputFrame:
        """As lazy as the files are. ``forbidden`` is only the user's mask."""
        masks = (self.masks.get(role) for role in InputFrame._fields[1:])
        return InputFrame(
            self.recording.image(index), *(None if mask is None else mask[index % len(mask)] for mask in masks)
        )

    def padding(self, index: int) -> Any:
        return None if self.recording.padding is None else self.recording.padding[index]

    def loaded(self, index: int) -> InputFrame:
        """In memory, with everything forbidden that is no part of the picture."""
        image, *masks = self.stored(index)
        image = image.holding(validation.as_image("the image", image.pixels, None, image.channel_axis).pixels)
        initial, forbidden, fixed, padding = (
            None if m is None else np.asarray(m) for m in (*masks, self.padding(index))
        )
        forbidden = either(forbidden, padding, validation.not_finite(image.pixels, image.ndim))
        if settings.route(self.given) in ("auto", "model", "learn"):
            from .._automatic.padding import excluded

            forbidden = excluded(image, forbidden)
        return InputFrame(image, initial, forbidden, fixed)

    def energies(self, index: int) -> list[Energy]:
        """Those that the user named, for one frame."""

        def read_maps(path: str) -> Array:
            return companions.maps(path, self.recording, index, self.notes)

        return [catalogue.make_energy(description, read_maps) for description in self.given.get("energies", [])]
