"""Run the jobs for all images, here or on a Dask cluster, and report on each."""

import argparse
import logging
import sys
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from .._base import checks
from .._base.words import explain
from .._files import reading
from .._files.writing import Staging
from .._measuring import table
from . import outputs, settings, sharing, whole_job
from .job import Job, Report

# The library's advice, in the command's words.
_FLAGS = {"intensity_range": "--intensity-range", "outline()": "--point", "the prior's weight": "--smoothness"}


def complain(kind: str, message: str) -> None:
    print(f"sobolev-rc: {kind}: {message}", file=sys.stderr)


def _attempt(job: Job) -> Report:
    """Python's warnings become the job's if they are the package's own."""
    work = whole_job.run
    try:
        if job.in_blocks:
            from .in_blocks import job as block_job

            work = block_job.run
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            report = work(job)
    except MemoryError as error:
        return Report(error=_with_advice(job, explain(error)))
    except Exception as error:
        return Report(error=explain(error))
    package = str(Path(__file__).parent.parent)
    own = (str(w.message) for w in caught if issubclass(w.category, UserWarning) and w.filename.startswith(package))
    for message in dict.fromkeys(own):
        for word, flag in _FLAGS.items():
            message = message.replace(word, flag)
        report.warnings.append(message)
    return report


def _with_advice(job: Job, message: str) -> str:
    """What helps with a lack of memory depends on the job."""
    cause, _, advice = message.partition("; ")
    if job.needs_whole_image:
        return f"{cause}; crop it, since hints, --track, --animation and --seeds rectangle cannot work in blocks"
    if advice or ".ome.zarr" in cause or "--table" in cause:
        return message
    return cause + ("; use smaller --chunks" if job.in_blocks else "; segment it in blocks, with -o NAME.ome.zarr")


def _cluster(options: argparse.Namespace) -> AbstractContextManager[Any]:
    if options.workers is None and options.scheduler is None:
        return nullcontext()
    from .cluster import connect

    return connect(options.workers, options.scheduler)


def _reports(jobs: list[Job], client: Any) -> Iterator[Report]:
    """In the jobs' order. A cluster shares the blocks of a job that has them, and otherwise whole images."""
    remote = {
        k: client.submit(_attempt, _portable(job), pure=False)
        for k, job in enumerate(jobs)
        if client and not job.in_blocks
    }
    for k, job in enumerate(jobs):
        try:
            report = remote.pop(k).result() if k in remote else _attempt(job)
        except Exception as error:  # Its worker died.
            report = Report(error=explain(error))
        yield report


def _portable(job: Job) -> Job:
    """For a worker, which has its own working folder and shares its machine."""
    paths = {option: path and path.absolute() for option, path in vars(job.outputs).items()}
    job = replace(job, image=job.image.absolute(), outputs=outputs.Outputs(**paths))
    return replace(job, settings=settings.absolute(job.settings), threads=job.threads or 1, show_progress=False)


@contextmanager
def _console(quiet: bool) -> Iterator[None]:
    """Libraries log their progress and their doubts about formats; -q also drops the note on compiling."""
    for stream in (sys.stdout, sys.stderr):  # A file's name must not fail the run on a terminal that cannot show it.
        getattr(stream, "reconfigure", lambda **_: None)(errors="backslashreplace")
    loggers = [logging.getLogger(name) for name in ("ome_zarr", *["itk_sobolev_rc"] * quiet)]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


def run(options: argparse.Namespace) -> int:
    def say(*lines: str) -> None:
        if not options.quiet:
            print(*lines, sep="\n  ", flush=True)

    with _console(options.quiet):
        given = settings.from_options(options)
        for name in ("threads", "workers"):
            if getattr(options, name) is not None:
                checks.whole(f"--{name}", getattr(options, name), 1)
        if options.compile:
            from .warm_up import compile_all

            say(compile_all())
        options.images = [field for image in options.images for field in reading.fields(image)]
        other_inputs = [*settings.files(given), *filter(None, [options.settings])]
        destinations, shared_table = outputs.arrange(options, other_inputs)
        with outputs.new_folders(options):
            given, model = sharing.model(given, options.save_model, options.threads, say)
            jobs = [
                Job(image, str(image), own, given, options.threads, options.table is not None, not options.quiet, model)
                for image, own in zip(options.images, destinations, strict=True)
            ]
            with _cluster(options) as client:
                jobs = sharing.same_settings(jobs) if given.get("same_settings") else jobs
                return _finish(jobs, _reports(jobs, client), shared_table, say)


def _finish(jobs: list[Job], reports: Iterator[Report], shared_table: Path | None, say: sharing.Say) -> int:
    rows, failures = [], 0
    for job, report in zip(jobs, reports, strict=True):
        if report.error:
            complain("error", f"{job.name}: {report.error}")
            failures += 1
            continue
        say(f"{job.name} -> {job.outputs.output}", *report.lines)
        for warning in report.warnings:
            complain("warning", f"{job.name}: {warning}")
        rows += report.rows if shared_table else []
    if shared_table and failures < len(jobs):
        with Staging() as staging:
            table.write(staging.draft(shared_table), rows)
    return 1 if failures else 0
