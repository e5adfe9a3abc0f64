"""Segment one file block by block. An interrupted job for OME-Zarr goes on from the blocks that it finished.

The work lives in ``OUTPUT.partial``: ``job.json`` says which job it belongs to, ``frame-N`` holds the finished blocks,
and ``labels`` takes the output's place once it is complete.
"""

import itertools
import json
import shutil
import sys
import tempfile
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from .._base import checks
from .._base.extras import require
from .._base.version import __version__
from .._base.words import counted
from .._files import ome_zarr, writing
from .._images.image import relative_spacing
from . import job as whole_job
from . import settings
from .job import Inputs, Job, Report
from .outputs import is_zarr
from .plan import Plan

_VERSION = 1
_SAMPLES_PER_AXIS = 3
_DEFAULT_OVERLAP = 32


class _Stored:
    """A lazy view of a file, posing as a stored array so that each task reads its own pixels."""

    def __init__(self, array: Any) -> None:
        self._array, self.shape, self.ndim, self.dtype, self.chunks = array, array.shape, array.ndim, array.dtype, None

    def __getitem__(self, box: tuple[slice, ...]) -> Any:
        return self._array[box].compute(scheduler="synchronous")


def run(job: Job) -> Report:
    require("dask.array")
    if (
        job.settings.get("track")
        or job.outputs.animation
        or job.settings.get("seeds", {}).get("kind") in ("points", "rectangle")
    ):
        raise ValueError("--track, --animation, --point and --seeds rectangle need the whole image, not blocks")
    inputs = Inputs.read(job)
    report = Report(warnings=list(inputs.recording.notes))
    (_to_zarr if is_zarr(job.outputs.output) else _to_file)(job, inputs, report)
    return report


def _to_zarr(job: Job, inputs: Inputs, report: Report) -> None:
    like, output = inputs.recording, job.outputs.output.absolute()
    work = output.with_name(output.name + ".partial")
    _claim(work, job, report)
    if not np.allclose(like.grid.xyz()[2], np.eye(like.grid.ndim)):
        report.warnings.append(f"{output.name} cannot keep the image's direction; .nii.gz and .nrrd can")
    target = None
    for index in range(len(like.frames)):
        labels, numbering, used = _graph(job, inputs, index, work / f"frame-{index}", report)
        if target is None:  # Each chunk of the output must belong to one task.
            target = ome_zarr.create(work / "labels", like, tuple(along[0] for along in labels.chunks), labels.dtype)
        labels = labels[None] if like.is_series else labels
        region = (slice(index, index + 1),) if like.is_series else None
        stored = labels.rechunk(target.chunks).store(target, lock=False, regions=region, compute=False)
        _compute(job, stored, numbering, index, len(like.frames), report)
    ome_zarr.describe(work / "labels", like)
    with writing.Staging() as staging:
        whole_job.save_settings(job, staging, used)
        if output.exists():
            shutil.rmtree(work / "replaced", ignore_errors=True)
            output.rename(work / "replaced")
        (work / "labels").rename(output)
    shutil.rmtree(work)


def _to_file(job: Job, inputs: Inputs, report: Report) -> None:
    like, frames, overlays = inputs.recording, [], list[Any]()
    writing.check_fit(job.outputs.output, like, 0)
    checks.memory(f"holding the labels for {job.outputs.output.name} (OME-Zarr would not)", 10 * like.frames.size)
    report.warnings += filter(None, [writing.lost_geometry(job.outputs.output, like)])
    with tempfile.TemporaryDirectory(prefix=".partial-", dir=job.outputs.output.parent) as work:
        for index in range(len(like.frames)):
            labels, numbering, used = _graph(job, inputs, index, Path(work, f"frame-{index}").absolute(), report)
            frames.append(_compute(job, labels, numbering, index, len(like.frames), report))
            whole_job.inspect_frame(job, like, index, like.frames[index], frames[-1], report, overlays)
    whole_job.save(job, report, np.stack(frames), like, used, overlays, None)


def _claim(work: Path, job: Job, report: Report) -> None:
    """Keep the folder's blocks if they come from the same files and settings."""
    files = [[str(path.resolve()), *_signature(path)] for path in (job.image, *settings.files(job.settings))]
    identity = json.dumps(
        {"version": _VERSION, "release": __version__, "files": files, "settings": settings.absolute(job.settings)}
    )
    record = work / "job.json"
    if record.is_file() and record.read_text(encoding="utf-8") == identity:
        report.lines.append(f"going on from {counted(len(list(work.glob('frame-*/*.npz'))), 'finished block')}")
        return
    if record.is_file():
        shutil.rmtree(work)
    elif work.exists() and any(work.iterdir()):
        raise ValueError(f"{work} is in the way, and is not from an earlier run")
    work.mkdir(exist_ok=True)
    record.write_text(identity, encoding="utf-8")


def _signature(path: Path) -> tuple[int, int]:
    """Total size and latest change."""
    stats = [file.stat() for file in (path.rglob("*") if path.is_dir() else [path]) if file.is_file()]
    return sum(stat.st_size for stat in stats), max((stat.st_mtime_ns for stat in stats), default=0)


def _graph(
    job: Job, inputs: Inputs, index: int, checkpoint: Path, report: Report
) -> tuple[Any, Any, settings.Settings]:
    from .._blocks import graph

    image, initial, forbidden = (_Stored(part) if hasattr(part, "dask") else part for part in inputs.frame(index))
    spacing, chunks = inputs.recording.grid.spacing, job.settings.get("chunks")
    chunks = None if chunks is None else chunks[0] if len(chunks) == 1 else chunks[::-1]
    sizes = graph.block_sizes(image, chunks or (256 if image.ndim == 3 else 2048), [1] * image.ndim)
    sample = _liveliest_block(image, forbidden, sizes)
    plan = Plan(
        job.settings, np.asarray(image[sample]), spacing, None if forbidden is None else np.asarray(forbidden[sample])
    )
    reach = job.settings.get("overlap") or max(round(3 * plan.survey.radius) if plan.survey else 0, _DEFAULT_OVERLAP)
    overlap = np.ceil(reach / relative_spacing(list(spacing), tuple(range(image.ndim)))).clip(min(reach, 4)).astype(int)
    options = plan.options() | {"forbidden": forbidden, "threads": job.threads}
    checkpoint.mkdir(exist_ok=True)
    block = [along[0] for along in sizes]
    labels, numbering = graph.build(
        image, plan.seeds if initial is None else initial, overlap.tolist(), block, options, checkpoint
    )
    if index == 0:
        report.lines += [
            *plan.summary(),
            f"blocks:   {labels.npartitions} of {'x'.join(map(str, block[::-1]))}, overlap {reach}",
        ]
    used = plan.settings | {"chunks": [max(size, 8) for size in block[::-1]], "overlap": reach}
    return labels, numbering, used if len(inputs.recording.frames) == 1 else job.settings


def _liveliest_block(image: Any, forbidden: Any, sizes: tuple[tuple[int, ...], ...]) -> tuple[slice, ...]:
    """Of some evenly spread blocks, the one whose values vary most. Settings for all are chosen from it."""
    candidates = []
    for along in sizes:
        starts, whole = np.cumsum([0, *along]).tolist(), len(along) - (along[-1] < along[0] / 2)
        picks = np.unique(((np.arange(_SAMPLES_PER_AXIS) + 0.5) * whole / _SAMPLES_PER_AXIS).astype(int))
        candidates.append([slice(starts[k], starts[k + 1]) for k in picks])

    def liveliness(box: tuple[slice, ...]) -> float:
        values = np.asarray(image[box][..., ::4])
        values = values if forbidden is None else values[np.asarray(forbidden[box][..., ::4]) == 0]
        return float(values.var(dtype=float)) if values.size else 0.0

    return max(itertools.product(*candidates), key=liveliness)


def _compute(job: Job, work: Any, numbering: Any, index: int, frames: int, report: Report) -> Any:
    import dask
    from tqdm.dask import TqdmCallback

    from .._blocks import graph

    watched = job.show_progress and sys.stderr.isatty()
    with TqdmCallback(desc=job.image.name, leave=False) if watched else nullcontext():
        result, numbering = dask.compute(work, numbering)
    where = f"frame {index}: " * (frames > 1)
    report.lines.append(where + counted(numbering.objects, "object"))
    report.warnings += [where + message for message, _ in graph.complaints(numbering)] + [
        f"{where}found no objects"
    ] * (not numbering.objects)
    return result
