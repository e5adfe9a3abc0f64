"""The folder ``OUTPUT.partial``, from which an interrupted job in blocks goes on.

``job.json`` says which job it belongs to, ``frame-N`` holds the finished blocks, and ``labels`` takes the output's
place once it is complete.
"""

import hashlib
import json
import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..._base.version import __version__
from ..._base.words import counted
from ..._blocks.piece import Piece, file_name
from ..._files.json_text import read_json
from .. import settings
from ..job import Job, Report

VERSION = 1
_PROBES = 2  # Finished blocks of another release that are segmented again, to see whether this one agrees.


@contextmanager
def claimed(output: Path, job: Job, read: list[Path], graph: Callable[[], Any], report: Report) -> Iterator[Path]:
    """The job's folder, which outlasts it only if it fails with blocks finished. ``graph`` builds the first frame's."""
    work = output.with_name(output.name + ".partial")
    _claim(work, job, read, graph, report)
    try:
        yield work
    except BaseException:
        if not any(work.glob("frame-*/*.npz")):
            shutil.rmtree(work, ignore_errors=True)
        raise
    shutil.rmtree(work)


def _claim(work: Path, job: Job, read: list[Path], graph: Callable[[], Any], report: Report) -> None:
    """Keep the folder's blocks if this job would find the same."""
    named = [job.image, *settings.files(job.settings)]
    files = sorted(set(_contents([*named, *read], work)))
    identity = {
        "version": VERSION,
        "release": __version__,
        "files": [[str(path.resolve()), *_signature(path, work)] for path in named],
        "settings": json.loads(json.dumps(settings.absolute(job.settings))),
        "stamp": _stamp(files, job),
    }
    record = work / "job.json"
    if record.is_file():
        finished = counted(len(list(work.glob("frame-*/*.npz"))), "finished block")
        if change := _change(record, identity, files, graph):
            report.lines.append(f"starting afresh, without {finished}: {change}")
            shutil.rmtree(work)
        else:
            report.lines.append(f"going on from {finished}")
    elif work.exists() and any(work.iterdir()):
        raise ValueError(f"{work} is in the way, and is not from an earlier run")
    work.mkdir(exist_ok=True)
    record.with_suffix(".draft").write_text(json.dumps(identity), encoding="utf-8")
    os.replace(record.with_suffix(".draft"), record)


def _change(record: Path, identity: dict[str, Any], files: list[Path], graph: Callable[[], Any]) -> str:
    """Why the finished blocks cannot be used; empty if they can."""
    try:
        old = read_json(record)
        version = old["version"]
    except (KeyError, TypeError, ValueError):
        return "job.json is damaged"
    if version != VERSION:
        raise ValueError(
            f"{record} has version {version!r:.20}, but this release reads version {VERSION}; "
            "finish the job with the release that began it, or delete that folder"
        )
    if old.get("settings") != identity["settings"]:
        return "the settings have changed"
    if "stamp" in old:
        same_files = old["stamp"] == identity["stamp"]
    else:  # Release 0.1 recorded only the files that were named.
        begun = record.stat().st_mtime_ns
        same_files = old.get("files") == identity["files"] and all(file.stat().st_mtime_ns <= begun for file in files)
    if not same_files:
        return "an input file has changed"
    if old.get("release") != __version__ and not _reproduces(record.parent / "frame-0", graph().pieces):
        return f"this release finds other outlines than release {old.get('release')} did"
    return ""


def _reproduces(folder: Path, pieces: dict[Any, Any]) -> bool:
    """Given settings give the same labels in every release, but automatic choices and the reading of files improve."""
    import dask

    places = {file_name(place): place for place in pieces}
    if any(path.name not in places for path in folder.glob("*.npz")):
        return False
    kept = {place: piece for name, place in places.items() if (piece := Piece.load(folder / name))}
    fullest = sorted(kept, key=lambda place: -int(kept[place]["sizes"].sum()))[:_PROBES]
    again = dask.compute(*(pieces[place] for place in fullest))
    return all(np.array_equal(kept[place]["core"], new["core"]) for place, new in zip(fullest, again, strict=True))


def _contents(paths: list[Path], work: Path) -> Iterator[Path]:
    """The files, and those within the folders; the job's own folder may lie in one of these."""
    work = work.resolve()
    for path in set(map(Path.resolve, paths)):
        within = path.rglob("*") if path.is_dir() else [path]
        yield from (file for file in within if file.is_file() and not file.is_relative_to(work))


def _signature(path: Path, work: Path) -> tuple[int, int]:
    """Total size and latest change."""
    stats = [file.stat() for file in _contents([path], work)]
    return sum(stat.st_size for stat in stats), max((stat.st_mtime_ns for stat in stats), default=0)


def _stamp(files: list[Path], job: Job) -> str:
    """Copying tools restore a file's time of modification, but not that of its last change of any kind."""
    digest = hashlib.sha256(f"{job.survey} {job.model and job.model.digest}".encode())
    for file in files:
        stat = file.stat()
        digest.update(os.fsencode(f"{file} {stat.st_size} {stat.st_mtime_ns} {stat.st_ctime_ns}\n"))
    return digest.hexdigest()
