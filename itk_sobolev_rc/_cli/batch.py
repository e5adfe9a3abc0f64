"""Run the jobs for all images, here or on a Dask cluster, and report on each."""

import argparse
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import Any

from .._base import checks
from .._files.writing import Staging
from . import job as whole_job
from . import outputs, settings, table
from .job import Job, Report


def explain(error: BaseException) -> str:
    """One line."""
    text = f"{error.filename}: {error.strerror}" if isinstance(error, OSError) and error.filename else str(error)
    expected = isinstance(error, (ValueError, TypeError, OSError, ImportError, MemoryError)) and text
    return " ".join((text if expected else f"{type(error).__name__}: {text}").split())


def complain(kind: str, message: str) -> None:
    print(f"sobolev-rc: {kind}: {message}", file=sys.stderr)


def _attempt(work: Callable[[Job], Report], job: Job) -> Report:
    try:
        return work(job)
    except Exception as error:
        return Report(error=explain(error))


def _in_blocks(job: Job) -> bool:
    return outputs.is_zarr(job.outputs.output) or "chunks" in job.settings


def _cluster(options: argparse.Namespace) -> AbstractContextManager[Any]:
    if options.workers is None and options.scheduler is None:
        return nullcontext()
    from .cluster import connect

    return connect(options.workers, options.scheduler)


def _reports(jobs: list[Job], client: Any) -> Iterator[Report]:
    """In the jobs' order. A cluster shares the blocks of a job that has them, and otherwise whole images."""
    remote = {
        k: client.submit(_attempt, whole_job.run, _portable(job), pure=False)
        for k, job in enumerate(jobs)
        if client and not _in_blocks(job)
    }
    for k, job in enumerate(jobs):
        if k in remote:
            yield _attempt(lambda _, k=k: remote.pop(k).result(), job)  # type: ignore[misc]
        elif _in_blocks(job):
            from . import block_job

            yield _attempt(block_job.run, job)
        else:
            yield _attempt(whole_job.run, job)


def _portable(job: Job) -> Job:
    """For a worker, which has its own working folder and shares its machine."""
    paths = {option: path and path.absolute() for option, path in vars(job.outputs).items()}
    job = replace(job, image=job.image.absolute(), outputs=outputs.Outputs(**paths))
    return replace(job, settings=settings.absolute(job.settings), threads=job.threads or 1, show_progress=False)


def run(options: argparse.Namespace) -> int:
    given = settings.from_options(options)
    for name in ("threads", "workers"):
        if getattr(options, name) is not None:
            checks.whole(f"--{name}", getattr(options, name), 1)
    destinations, shared_table = outputs.arrange(options, [*settings.files(given), *filter(None, [options.settings])])
    jobs = [
        Job(image, str(image), own, given, options.threads, options.table is not None, not options.quiet)
        for image, own in zip(options.images, destinations, strict=True)
    ]
    rows, failures = [], 0
    for stream in (sys.stdout, sys.stderr):  # A file's name must not fail the run on a terminal that cannot show it.
        getattr(stream, "reconfigure", lambda **_: None)(errors="backslashreplace")
    with _cluster(options) as client:
        for job, report in zip(jobs, _reports(jobs, client), strict=True):
            if report.error:
                complain("error", f"{job.name}: {report.error}")
                failures += 1
                continue
            if not options.quiet:
                print(f"{job.name} -> {job.outputs.output}", *report.lines, sep="\n  ", flush=True)
            for warning in report.warnings:
                complain("warning", f"{job.name}: {warning}")
            rows += report.rows if shared_table else []
    if shared_table and failures < len(jobs):
        with Staging() as staging:
            table.write(staging.draft(shared_table), rows)
    return 1 if failures else 0
