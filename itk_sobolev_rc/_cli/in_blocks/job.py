"""Segment one file block by block. An interrupted job for OME-Zarr goes on from the blocks that it finished."""

import math
import shutil
import sys
import tempfile
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..._base import checks
from ..._base.extras import require
from ..._base.words import counted
from ..._files import ome_zarr, writing
from ..._files.recording import Recording
from ..._images.image import relative_spacing
from ..._measuring import table
from .. import naming, settings
from ..inputs import InputFrame, Inputs
from ..job import Job, Report, Results
from ..outputs import is_zarr
from ..planning import plan

_DEFAULT_OVERLAP = 32
_LEAST_OVERLAP = 4  # Along a coarse axis.
_LABEL_BYTES = 10  # For each pixel, while the blocks' labels are gathered and written.


def run(job: Job) -> Report:
    require("dask.array")
    if job.needs_whole_image:
        raise ValueError(
            "--suggest, --psf, --uncertainty, --track, --animation, --seeds rectangle and hints such as --point need "
            "the whole image, not blocks; leave out --chunks and write another format than OME-Zarr"
        )
    inputs, report = job.read(), Report()
    (_to_zarr if is_zarr(job.outputs.output) else _to_file)(job, inputs, report)
    report.warnings[:0] = dict.fromkeys(inputs.notes)
    return report


class _Blocks:
    """One frame, with its settings chosen."""

    def __init__(self, job: Job, inputs: Inputs, index: int) -> None:
        from .frame import LazyFrame

        self._job, self._index, self._frames = job, index, len(inputs.recording.frames)
        self._frame = frame = LazyFrame(inputs, index)
        self._plan: Any
        given, radius, margin = job.settings, 0.0, np.zeros(frame.image.ndim, int)
        if job.model:
            from ..planning.model_plan import ModelPlan

            self._plan = ModelPlan(inputs, index, job.model, frame.image, frame.forbidden)
            radius, margin = self._plan.survey.radius, margin + self._plan.survey.reach
        else:
            survey = job.survey
            if survey is None and plan.needs_survey(given):
                whole = InputFrame(frame.image, None, frame.forbidden, None)
                survey = plan.surveyed(given, [whole], inputs.recording.inverted, job.threads)
            self._plan = plan.FramePlan(inputs, index, survey)
            if self._plan.survey:
                radius = survey.radius  # The network heeds little beyond the overlap, and its reach would cost dearly.
        self._reach = given.get("overlap") or max(round(3 * radius), _DEFAULT_OVERLAP)
        steps = relative_spacing(list(frame.image.spacing), tuple(range(frame.image.ndim)))
        self._overlap = np.ceil(self._reach / steps).clip(min(self._reach, _LEAST_OVERLAP)).astype(int) + margin

    @property
    def used(self) -> settings.Settings:
        if self._frames > 1 and not self._job.survey:  # Each frame gets its own choices, so only the user's are kept.
            return self._job.settings
        return {**self._plan.used, "chunks": [max(size, 8) for size in self._frame.block[::-1]], "overlap": self._reach}

    def graph(self, folder: Path | None) -> Any:
        from ..._blocks.block import Chooser
        from ..._blocks.graph import build

        frame, job, initial = self._frame, self._job, self._frame.initial
        if initial is None:
            initial = Chooser(self._plan.choose) if self._plan.survey else self._plan.seeds
        options = self._plan.options() | {
            "spacing": frame.image.spacing,
            "channel_axis": frame.image.channel_axis,
            "forbidden": frame.forbidden,
            "fixed": frame.fixed,
            "keep_values": job.settings.get("keep_values", False),
            "threads": job.threads,
        }
        if folder:
            folder = folder / f"frame-{self._index}"
            folder.mkdir(exist_ok=True)
        return build(frame.image.pixels, initial, self._overlap.tolist(), frame.block, options, folder)

    def compute(self, graph: Any, work: Any, report: Report) -> Any:
        import dask
        from tqdm.dask import TqdmCallback

        from ..._blocks.graph import complaints

        watched = self._job.show_progress and sys.stderr.isatty()
        with TqdmCallback(desc=self._job.image.name, leave=False) if watched else nullcontext():
            result, numbering = dask.compute(work, graph.numbering)
        if self._index == 0:
            size = "x".join(map(str, self._frame.block[::-1]))
            report.flags = self._plan.flags()
            report.lines += [*self._plan.summary(), f"blocks:   {len(graph.pieces)} of {size}, overlap {self._reach}"]
        where = f"frame {self._index}: " * (self._frames > 1)
        report.lines.append(where + counted(numbering.objects, "object"))
        advice = f"use a larger overlap, such as --overlap {2 * self._reach}", "raise --max-iterations"
        report.warnings += [where + message for message, _ in complaints(numbering, *advice)]
        report.warnings += [f"{where}found no objects"] * (not numbering.objects)
        return result


def _to_zarr(job: Job, inputs: Inputs, report: Report) -> None:
    from . import checkpoint

    like = replace(inputs.recording, segments=naming.segments(job.settings.get("segments", {}), inputs.segments))
    output = job.outputs.output.absolute()
    if not np.allclose(like.grid.xyz()[2], np.eye(like.grid.ndim)):
        report.warnings.append(f"{output.name} cannot keep the image's direction; .nii.gz and .nrrd can")
    blocks, target = _Blocks(job, inputs, 0), None
    with checkpoint.claimed(output, job, inputs.files, partial(blocks.graph, None), report) as work:
        for index in range(len(like.frames)):
            blocks = _Blocks(job, inputs, index) if index else blocks
            graph = blocks.graph(work)
            if target is None:  # Each chunk of the output must belong to one task.
                chunks = tuple(along[0] for along in graph.labels.chunks)
                target = ome_zarr.create(work / "labels", like, chunks, graph.labels.dtype)
            labels = (graph.labels[None] if like.is_series else graph.labels).rechunk(target.chunks)
            region = (slice(index, index + 1),) if like.is_series else None
            blocks.compute(graph, labels.store(target, lock=False, regions=region, compute=False), report)
            if job.measure:
                report.rows += _rows(job, like, index, target)
        ome_zarr.describe(work / "labels", like)
        with writing.Staging() as staging:
            job.save_settings(staging, blocks.used)
            if job.outputs.table:
                table.write(staging.draft(job.outputs.table), report.rows)
            if output.exists():
                shutil.rmtree(work / "replaced", ignore_errors=True)
                output.rename(work / "replaced")
            (work / "labels").rename(output)


def _rows(job: Job, like: Recording, index: int, stored: Any) -> list[table.Row]:
    import dask.array as da

    from .parts import parts

    labels = da.from_zarr(stored)[index] if like.is_series else da.from_zarr(stored)
    found = (table.measure(job.name, index, *part, like, like.segments) for part in parts(like.image(index), labels))
    return sorted((row for rows in found for row in rows), key=lambda row: row["label"])


def _to_file(job: Job, inputs: Inputs, report: Report) -> None:
    like, output, results = inputs.recording, job.outputs.output, Results(job, inputs, report)
    checks.memory(f"holding the labels for {output.name} (.ome.zarr would not)", _LABEL_BYTES * math.prod(like.shape))
    with tempfile.TemporaryDirectory(prefix=".partial-", dir=output.parent) as work:
        for index in range(len(like.frames)):
            blocks = _Blocks(job, inputs, index)
            graph = blocks.graph(Path(work).absolute())
            results.add(like.frames[index], blocks.compute(graph, graph.labels, report))
    results.save(blocks.used)
