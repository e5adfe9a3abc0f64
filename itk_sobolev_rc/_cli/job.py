"""Segment one file and write its outputs."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from .._base.arrays import Array
from .._base.words import counted
from .._core.result import Progress
from .._core.segment import segment
from .._files import reading, writing
from .._files.recording import Choice, Recording
from .._images import validation
from . import catalogue, drawing, settings, table
from .outputs import Outputs
from .plan import Plan
from .settings import Settings

_OVERLAY_FRAMES = 4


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


@dataclass
class Inputs:
    """``initial`` and ``forbidden`` have one frame, or as many as the recording."""

    recording: Recording
    initial: Any
    forbidden: Any

    @classmethod
    def read(cls, job: Job) -> "Inputs":
        given = job.settings
        recording = reading.read(job.image, Choice(given.get("channel"), given.get("series"), given.get("axes")))
        paths = given.get("seeds", {}).get("path"), given.get("forbidden")
        initial, forbidden = (None if path is None else _companion(path, recording) for path in paths)
        if "spacing" in given:
            recording = recording.with_spacing(validation.as_spacing(given["spacing"][::-1], recording.grid.ndim))
        validation.as_spacing(recording.grid.spacing, recording.grid.ndim)
        return cls(recording, initial, forbidden)

    def frame(self, index: int) -> tuple[Any, Any, Any]:
        """The image, the initial labels and the forbidden pixels; the last two may be None."""
        initial, forbidden = (None if f is None else f[index % len(f)] for f in (self.initial, self.forbidden))
        return self.recording.frames[index], initial, forbidden


def _companion(path: str, recording: Recording) -> Any:
    other = catalogue.open_extra(path, labels=True)
    frames, wanted = other.frames, recording.shape
    for shape in (wanted, (1, *wanted[1:])):
        if [size for size in frames.shape if size > 1] == [size for size in shape if size > 1]:
            comparable = other.placed and recording.placed and frames.ndim == len(wanted)
            if comparable and not other.image().same_space(recording.image()):
                raise ValueError(f"{path} does not occupy the same physical space: {other.image().describe_space()}")
            return frames.reshape(shape)
    found, needed = (shape[1:] if shape[0] == 1 else shape for shape in (frames.shape, wanted))
    raise ValueError(f"{path} has shape {found}, but the image has shape {needed}")


def run(job: Job) -> Report:
    inputs = Inputs.read(job)
    recording, outputs = inputs.recording, job.outputs
    report, count = Report(warnings=list(recording.notes)), len(recording.frames)
    writing.check_fit(outputs.output, recording, 0 if inputs.initial is None else float(inputs.initial.max()))
    report.warnings += filter(None, [writing.lost_geometry(outputs.output, recording)])
    animation, labels, overlays = drawing.Animation() if outputs.animation else None, list[Array](), list[Any]()
    for index in range(count):
        image, initial, forbidden = inputs.frame(index)
        image = validation.as_array("the image", image)
        forbidden = None if forbidden is None else np.asarray(forbidden)
        where = f"frame {index}: " * (count > 1)
        plan = Plan(job.settings, image, recording.grid.spacing, forbidden)
        if job.settings.get("track") and labels and labels[-1].any():
            initial = labels[-1]
        elif initial is None:
            initial = plan.seeds(image, forbidden)
        view = animation and drawing.View(image, recording.grid.spacing, validation.as_labels(initial, image), 700)
        with _watching(job, where, initial, view, animation) as callback:
            result = segment(
                image, initial, forbidden=forbidden, threads=job.threads, callback=callback, **plan.options()
            )
        labels.append(result.labels)

        regions = result.history[-1].regions if result.history else np.count_nonzero(np.unique(result.labels))
        after = f"after {counted(result.iterations, 'iteration')}"
        report.lines += plan.summary() * (index == 0) + [f"{where}{counted(int(regions), 'object')} {after}"]
        if not result.converged:
            report.warnings.append(f"{where}not converged {after}; raise --max-iterations")
        if not regions:
            report.warnings.append(f"{where}found no objects")
        inspect_frame(job, recording, index, image, result.labels, report, overlays)
    # The frames of a series each get their own choices, so only the user's are kept.
    save(
        job,
        report,
        np.stack(labels) if count > 1 else labels[0][None],
        recording,
        plan.settings if count == 1 else job.settings,
        overlays,
        animation,
    )
    return report


def inspect_frame(
    job: Job, like: Recording, index: int, image: Any, labels: Array, report: Report, overlays: list[Any]
) -> None:
    """Add a frame's rows to the report and its picture to the overlays, as far as they were asked for."""
    if job.measure:
        report.rows += table.measure(job.name, index, np.asarray(image), labels, like)
    if job.outputs.overlay and index in np.linspace(0, len(like.frames) - 1, _OVERLAY_FRAMES).round():
        overlays.append(drawing.View(np.asarray(image), like.grid.spacing, labels, 4096).draw(labels))


@contextmanager
def _watching(job: Job, where: str, initial: Array, view: Any, animation: Any) -> Iterator[Callable[[Progress], None]]:
    """A callback that moves the progress bar and films the run."""
    # Most runs end well before their limit, so the bar counts down the pixels that still move.
    layout = "{desc} |{bar}| {elapsed}{postfix}"
    with tqdm(
        desc=f"{job.image.name} {where}".strip(),
        total=1.0,
        bar_format=layout,
        leave=False,
        miniters=0,
        disable=None if job.show_progress else True,
    ) as bar:
        most = 1

        def callback(progress: Progress) -> None:
            nonlocal most
            most = max(most, progress.moves)
            bar.set_postfix_str(f"iteration {progress.iteration}, {counted(progress.regions, 'object')}", refresh=False)
            bar.update(max(1 - math.log1p(progress.moves) / math.log1p(most) - bar.n, 0))
            if animation and (animation.wants_frame() or progress.moves == 0):
                animation.add(view.draw(progress.labels))

        if animation:
            animation.add(view.draw(initial))
        yield callback


def save(
    job: Job, report: Report, labels: Array, like: Recording, used: Settings, overlays: list[Any], animation: Any
) -> None:
    outputs = job.outputs
    with writing.Staging() as staging:
        writing.write_labels(staging.draft(outputs.output), labels, like)
        if outputs.table:
            table.write(staging.draft(outputs.table), report.rows)
        if outputs.overlay:
            drawing.write_overlay(staging.draft(outputs.overlay), overlays)
        if outputs.animation:
            animation.write(staging.draft(outputs.animation))
        save_settings(job, staging, used)


def save_settings(job: Job, staging: writing.Staging, used: Settings) -> None:
    if path := job.outputs.save_settings:
        staging.draft(path).write_text(settings.as_json(used, path.parent), encoding="utf-8")
