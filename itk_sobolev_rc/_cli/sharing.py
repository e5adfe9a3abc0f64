"""What is worked out once for all images: a model, or one choice of settings."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._files.recording import Unreadable
from .._files.writing import Staging
from .._images import validation
from . import settings
from .inputs import InputFrame, Inputs
from .job import Job
from .planning import plan
from .settings import Settings

Say = Callable[..., None]

_MOST_SURVEYED = 8  # Frames, evenly spread over a batch or a series, from which its settings are chosen.
_READING = ("channel", "series", "axes", "spacing", "suv")


def model(given: Settings, save_as: Path | None, threads: int | None, say: Say) -> tuple[Settings, Any]:
    """The model, if the settings ask for one. Once it has been saved, the settings name its file."""
    kind = settings.route(given)
    if save_as and kind != "learn":
        raise ValueError("--save-model goes with --learn")
    if kind == "model":
        from .._automatic.learn import Model

        return given, Model.load(given["seeds"]["path"])
    if kind != "learn":
        return given, None
    learned = _learned(given, threads)
    say(f"learned: {learned}")
    if save_as:
        with Staging() as staging:
            learned.save(staging.draft(save_as))
        given = given | {"seeds": {"kind": "model", "path": str(save_as)}}
    return given, learned


def _learned(given: Settings, threads: int | None) -> Any:
    """The examples are read as the images are. Of a series, the frames that have labels count."""
    from .._automatic.learn import Model, learn

    earlier = Model.load(given["seeds"]["path"]) if "path" in given["seeds"] else None
    frames: list[InputFrame] = []
    for image, labels in given["seeds"]["examples"]:
        own = {key: given[key] for key in _READING if key in given} | {"seeds": {"kind": "file", "path": labels}}
        try:
            inputs = Inputs.read(Path(image), own)
        except Unreadable as error:
            raise ValueError(f"{image}: {error}") from error
        count = len(inputs.masks["initial"])
        labelled = [index for index in range(count) if inputs.masks["initial"][index].any()]
        if not labelled:
            raise ValueError(f"{labels} has no object to learn from")
        frames += map(inputs.loaded, labelled)
    images, examples = [frame.image for frame in frames], [frame.initial for frame in frames]
    return learn(images, examples, background=given["seeds"].get("background"), model=earlier, threads=threads)


def same_settings(jobs: list[Job]) -> list[Job]:
    """With one survey for all. For seeds of the user's own, the choice is the intensity range that weights refer to."""
    if not jobs or jobs[0].model:
        return jobs
    given, threads = jobs[0].settings, jobs[0].threads
    first = next(_readable(jobs), None)
    if first is None:
        return jobs
    jobs, inverted, survey = [replace(job, form=first[1].form) for job in jobs], first[1].recording.inverted, None
    jobs_to_sample = jobs[[job.image for job in jobs].index(first[0].image) :]
    del first
    if plan.needs_survey(given):
        survey = plan.surveyed(given, _samples(jobs_to_sample), inverted, threads)
    if settings.route(given) != "auto" and "intensity_range" not in given:
        ranges = np.array(
            [validation.channel_intensities(f.image, f.forbidden, None) for f in _samples(jobs_to_sample)]
        )
        pairs = np.stack([ranges[..., 0].min(axis=0), ranges[..., 1].max(axis=0)], axis=1)
        if (pairs[:, 0] < pairs[:, 1]).all():
            given = given | {"intensity_range": pairs.tolist() if len(pairs) > 1 else pairs[0].tolist()}
    return [replace(job, settings=given, survey=survey) for job in jobs]


def _spread(count: int, most: int) -> list[int]:
    return list(dict.fromkeys(np.linspace(0, count - 1, most).round().astype(int).tolist()))


def _readable(jobs: list[Job]) -> Iterator[tuple[Job, Inputs]]:
    """A file that cannot be used is left to its own job, which says why."""
    for job in jobs:
        try:
            yield job, job.read()
        except (ValueError, MemoryError, ImportError):
            continue


def _samples(jobs: list[Job]) -> Iterator[InputFrame]:
    chosen = [jobs[k] for k in _spread(len(jobs), _MOST_SURVEYED)]
    for job, inputs in _readable(chosen):
        for index in _spread(len(inputs.recording.frames), _MOST_SURVEYED // len(chosen)):
            if job.in_blocks:
                from .in_blocks.frame import LazyFrame

                yield LazyFrame(inputs, index).sample()
            else:
                yield inputs.loaded(index)
