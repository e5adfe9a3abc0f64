"""One file's job, its report, and its outputs."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import Array
from .._files import meshes, writing
from .._files.protection import Protected
from .._files.recording import Segment
from .._images.overlay import LONGEST_OVERLAY, OverlaySlices
from .._measuring import table
from . import drawing, naming, settings
from .inputs import Inputs
from .outputs import Outputs, is_zarr
from .settings import Settings


@dataclass
class Report:
    lines: list[str] = field(default_factory=list)
    flags: list[str] = field(default_factory=list)  #: lines that spell out the settings
    warnings: list[str] = field(default_factory=list)
    rows: list[table.Row] = field(default_factory=list)
    error: str | None = None


class Series(NamedTuple):
    answer: str  #: to --series
    title: str  #: empty if the file has no other


@dataclass(frozen=True)
class Job:
    image: Path
    name: str  #: the image's path as the user wrote it
    outputs: Outputs
    settings: Settings
    threads: int | None
    measure: bool
    show_progress: bool
    model: Any = None  #: loaded or learned once for all jobs
    survey: Any = None  #: with ``same_settings``, of all jobs' images
    form: str | None = None  #: with ``same_settings``, the dimensions and channels that all images must have
    series: Series | None = None  #: with --series all, which of the file's images

    @property
    def title(self) -> str:
        """For messages."""
        return f"{self.name} ({self.series.title})" if self.series and self.series.title else self.name

    @property
    def starts_from_a_file(self) -> bool:
        """Its user runs the engine by hand, and so wants to see its settings."""
        return bool(self.settings.get("seeds", {}).get("kind") == "file")

    @property
    def in_blocks(self) -> bool:
        return is_zarr(self.outputs.output) or "chunks" in self.settings

    @property
    def needs_whole_image(self) -> bool:
        global_seeds = settings.route(self.settings) in ("hints", "points", "rectangle")
        measured = settings.are_measured(self.settings) or self.settings.get("uncertainty")
        return global_seeds or bool(measured or self.settings.get("track") or self.outputs.animation)

    def read(self) -> Inputs:
        """Which other files belong to an image, only reading it tells."""
        given = self.settings | ({"series": self.series.answer} if self.series else {})
        inputs = Inputs.read(self.image, given, self.in_blocks)
        inputs.recording.series = (self.series and self.series.title) or None
        if self.form not in (None, inputs.form):
            raise ValueError(f"it is {inputs.form}, but --same-settings chose for images that are {self.form}")
        protected = Protected(inputs.files)
        for path in filter(None, vars(self.outputs).values()):
            protected.check(path)
        return inputs

    def save_settings(self, staging: writing.Staging, used: Settings) -> None:
        if path := self.outputs.save_settings:
            staging.draft(path).write_text(settings.as_json(used, path.parent), encoding="utf-8")


class Results:
    """Gathers the labels frame by frame, with the rows and pictures that were asked for, and writes them all."""

    def __init__(self, job: Job, inputs: Inputs, report: Report) -> None:
        """Refuses, before the work, what the formats cannot hold."""
        self._job, self._inputs, self._like, self._report = job, inputs, inputs.recording, report
        self.frames: list[Array] = []
        self._overlay = drawing.Overlay(len(self._like.frames))
        self.animation = drawing.Animation() if job.outputs.animation else None
        initial, output, mesh = inputs.masks.get("initial"), job.outputs.output, job.outputs.mesh
        writing.check_fit(output, self._like, 0 if initial is None or job.in_blocks else float(initial.max()))
        report.warnings += filter(None, [writing.lost_geometry(output, self._like)])
        if mesh:
            meshes.check_fit(mesh, self._like)

    @property
    def segments(self) -> dict[int, Segment]:
        return naming.segments(self._job.settings.get("segments", {}), self._inputs.segments)

    def view(self, pixels: Array, labels: Array, longest: int) -> OverlaySlices:
        look = self._like.look(self._job.settings.get("intensity_range"), self.segments)
        return OverlaySlices(pixels, self._like.grid.spacing, labels, longest, look)

    def add(self, pixels: Any, labels: Array) -> None:
        job, like, index = self._job, self._like, len(self.frames)
        self.frames.append(labels)
        pictured = job.outputs.overlay and self._overlay.wants_frame(index)
        pixels = np.asarray(pixels) if job.measure or pictured else None
        if job.measure:
            self._report.rows += table.measure(job.name, index, like.grid.holding(pixels), labels, like, self.segments)
        if pictured:
            self._overlay.add(self.view(pixels, labels, LONGEST_OVERLAY), labels)

    def save(self, used: Settings) -> None:
        outputs = self._job.outputs
        labels = np.stack(self.frames) if len(self.frames) > 1 else self.frames[0][None]
        with writing.Staging() as staging:
            writing.write_labels(staging.draft(outputs.output), labels, self._like, self.segments)
            if outputs.table:
                table.write(staging.draft(outputs.table), self._report.rows)
            if outputs.overlay:
                self._overlay.write(staging.draft(outputs.overlay))
            if outputs.animation and self.animation:
                self.animation.write(staging.draft(outputs.animation))
            if outputs.mesh:
                for path, surfaces in meshes.by_file(outputs.mesh, self.frames, self._like.grid):
                    meshes.write(staging.draft(path), surfaces, self._like.grid.unit)
            self._job.save_settings(staging, used)
