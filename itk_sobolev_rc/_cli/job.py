"""One file's job, its report, and its outputs."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from .._base.arrays import Array
from .._files import meshes, writing
from .._files.recording import Segment
from .._measuring import table
from . import drawing, naming, settings
from .inputs import Inputs
from .outputs import Outputs, Protected, is_zarr, mesh_path
from .settings import Settings

_OVERLAY_FRAMES = 4
_LONGEST_OVERLAY = 4096


@dataclass
class Report:
    lines: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    rows: list[table.Row] = field(default_factory=list)
    error: str | None = None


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

    @property
    def in_blocks(self) -> bool:
        return is_zarr(self.outputs.output) or "chunks" in self.settings

    @property
    def needs_whole_image(self) -> bool:
        global_seeds = settings.route(self.settings) in ("hints", "points", "rectangle")
        return global_seeds or bool(self.settings.get("track") or self.outputs.animation)

    def read(self) -> Inputs:
        """Which other files belong to an image, only reading it tells."""
        inputs = Inputs.read(self.image, self.settings, self.in_blocks)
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
        self._overlays: list[Any] = []
        self.animation = drawing.Animation() if job.outputs.animation else None
        initial, output, mesh = inputs.masks.get("initial"), job.outputs.output, job.outputs.mesh
        writing.check_fit(output, self._like, 0 if initial is None or job.in_blocks else float(initial.max()))
        report.warnings += filter(None, [writing.lost_geometry(output, self._like)])
        if mesh and self._like.grid.ndim == 2:
            raise ValueError("--mesh needs a volume, but the image is 2D")
        if mesh and len(self._like.frames) > 1 and "{frame}" not in mesh.name:
            raise ValueError("a time series has a mesh for each frame; put {frame} in the name given to --mesh")

    @property
    def segments(self) -> dict[int, Segment]:
        return naming.segments(self._job.settings.get("segments", {}), self._inputs.segments)

    def view(self, pixels: Array, labels: Array, longest: int) -> drawing.View:
        window = self._job.settings.get("intensity_range")
        return drawing.View(
            pixels, self._like.grid.spacing, labels, longest, drawing.Look.of(self._like, window, self.segments)
        )

    def add(self, pixels: Any, labels: Array) -> None:
        job, like, index = self._job, self._like, len(self.frames)
        self.frames.append(labels)
        pictured = job.outputs.overlay and index in np.linspace(0, len(like.frames) - 1, _OVERLAY_FRAMES).round()
        pixels = np.asarray(pixels) if job.measure or pictured else None
        if job.measure:
            self._report.rows += table.measure(job.name, index, like.grid.holding(pixels), labels, like, self.segments)
        if pictured:
            self._overlays.append(self.view(pixels, labels, _LONGEST_OVERLAY).draw(labels))

    def save(self, used: Settings) -> None:
        outputs = self._job.outputs
        labels = np.stack(self.frames) if len(self.frames) > 1 else self.frames[0][None]
        with writing.Staging() as staging:
            writing.write_labels(staging.draft(outputs.output), labels, self._like, self.segments)
            if outputs.table:
                table.write(staging.draft(outputs.table), self._report.rows)
            if outputs.overlay:
                drawing.write_overlay(staging.draft(outputs.overlay), self._overlays)
            if outputs.animation and self.animation:
                self.animation.write(staging.draft(outputs.animation))
            if outputs.mesh:
                self._write_meshes(staging, outputs.mesh)
            self._job.save_settings(staging, used)

    def _write_meshes(self, staging: writing.Staging, pattern: Path) -> None:
        grid = self._like.grid
        for index, labels in enumerate(self.frames):
            found = meshes.surfaces(labels, grid)
            groups = ((mesh.label, [mesh]) for mesh in found) if "{label}" in pattern.name else [(0, list(found))]
            for label, group in groups:
                meshes.write(staging.draft(mesh_path(pattern, index, label)), group, grid.unit)
