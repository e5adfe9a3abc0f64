"""Run the jobs for all images, here or on a Dask cluster, and report on each."""

import argparse
import logging
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from .._base import checks
from .._base.extras import require
from .._base.words import explain
from .._files import reading
from .._files.writing import Staging
from .._measuring import table
from . import outputs, settings, sharing, whole_job
from .job import Job, Report, Series

# The library's advice, in the command's words.
_FLAGS = {
    "intensity_range": "--intensity-range",
    "outline()": "--point",
    "the prior's weight": "--smoothness",
    "segment(image, **suggest(image, initial_labels=seeds))": "--suggest",
}


def complain(kind: str, message: str) -> None:
    print(f"sobolev-rc: {kind}: {_printable(message)}", file=sys.stderr)


def _printable(line: str) -> str:
    """A name from a file must not steer the terminal, or start a line of its own."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda control: repr(control[0])[1:-1], line)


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
        return (
            f"{cause}; crop it, since hints, --suggest, --psf, --uncertainty, --track, --animation and "
            "--seeds rectangle cannot work in blocks"
        )
    if advice or ".ome.zarr" in cause or "--table" in cause:
        return message
    return cause + ("; use smaller --chunks" if job.in_blocks else "; segment it in blocks, with -o NAME.ome.zarr")


def _cluster(options: argparse.Namespace) -> AbstractContextManager[Any]:
    if options.workers is None and options.scheduler is None:
        return nullcontext()
    from .cluster import connect

    return connect(options.workers, options.scheduler)


def _reports(jobs: list[Job], client: Any, finished: dict[int, Report]) -> Iterator[Report]:
    """In the jobs' order. ``finished`` gets each as soon as there is one, under its job's number.

    A cluster shares the blocks of a job that has them, and otherwise whole images.
    """
    shared = [k for k, job in enumerate(jobs) if client and not job.in_blocks]
    remote = {client.submit(_attempt, _portable(jobs[k]), pure=False): k for k in shared}
    arrivals = require("distributed").as_completed(remote) if remote else None
    for k, job in enumerate(jobs):
        if not client or job.in_blocks:
            finished[k] = _attempt(job)
        while k not in finished:
            future = next(arrivals)  # type: ignore[arg-type]
            try:
                finished[remote[future]] = future.result()
            except Exception as error:  # Its worker died.
                finished[remote[future]] = Report(error=explain(error))
        yield finished[k]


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
            print(*map(_printable, lines), sep="\n  ", flush=True)

    with _console(options.quiet):
        given = settings.from_options(options)
        for name in ("threads", "workers"):
            if getattr(options, name) is not None:
                checks.whole(f"--{name}", getattr(options, name), 1)
        if options.compile:
            from .warm_up import compile_all

            say(compile_all())
        images = _images(options.images, given.get("series") == reading.ALL)
        options.images = [image for image, _ in images]
        options.series_titles = [series.title if series else "" for _, series in images]
        other_inputs = [*settings.files(given), *filter(None, [options.settings])]
        destinations, shared_table = outputs.arrange(options, other_inputs)
        with outputs.new_folders(options):
            given, model = sharing.model(given, options.save_model, options.threads, say)
            common = options.threads, options.table is not None, not options.quiet, model
            jobs = [
                Job(image, str(image), own, given, *common, series=series)
                for (image, series), own in zip(images, destinations, strict=True)
            ]
            with _cluster(options) as client:
                jobs = sharing.same_settings(jobs) if given.get("same_settings") else jobs
                return _finish(jobs, client, shared_table, say, options.verbose)


def _images(paths: list[Path], all_series: bool) -> list[tuple[Path, Series | None]]:
    """One for each job."""
    found: list[tuple[Path, Series | None]] = []
    for path in (field for given in paths for field in reading.fields(given)):
        try:
            every = reading.every_series(path) if all_series else {}
        except (ValueError, MemoryError, ImportError):  # Its job will say what is wrong.
            every = {}
        found += [(path, Series(*pair)) for pair in every.items()] or [(path, None)]
    return found


def _finish(jobs: list[Job], client: Any, shared_table: Path | None, say: sharing.Say, verbose: bool) -> int:
    finished: dict[int, Report] = {}
    try:
        for job, report in zip(jobs, _reports(jobs, client, finished), strict=True):
            if report.error:
                complain("error", f"{job.title}: {report.error}")
                continue
            flags = report.flags if verbose or job.starts_from_a_file else []
            say(f"{job.title} -> {job.outputs.output}", *flags, *report.lines)
            for warning in report.warnings:
                complain("warning", f"{job.title}: {warning}")
            report.rows = report.rows if shared_table else []
        _write_table(shared_table, finished)
    except BaseException:
        if shared_table and _write_table(outputs.unfinished(shared_table), finished):
            complain("warning", f"the rows of the finished images are in {outputs.unfinished(shared_table)}")
        raise
    return int(any(report.error for report in finished.values()))


def _write_table(path: Path | None, finished: dict[int, Report]) -> bool:
    """Whether there was anything to write."""
    reports = [finished[k] for k in sorted(finished) if not finished[k].error]
    if path and reports:
        with Staging() as staging:
            table.write(staging.draft(path), [row for report in reports for row in report.rows])
    return bool(reports)
