"""Segment one file in memory, frame by frame."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from tqdm import tqdm

from .._base.arrays import Array
from .._base.words import counted
from .._core.options import OPTIONS
from .._core.result import Progress, Result
from .._core.segment import segment
from .._files.recording import Segment
from .._images import validation
from . import settings
from .inputs import InputFrame, Inputs
from .job import Job, Report, Results
from .planning import plan, terms
from .settings import Settings

_LONGEST_ANIMATION = 700


class _Solved(NamedTuple):
    result: Result
    used: Settings
    summary: list[str]
    flags: list[str]


def run(job: Job) -> Report:
    inputs, report = job.read(), Report()
    results, count = Results(job, inputs, report), len(inputs.recording.frames)
    solve = _outlined if settings.route(job.settings) == "hints" else _segmented
    for index in range(count):
        frame, where = inputs.loaded(index), f"frame {index}: " * (count > 1)
        previous = results.frames[-1] if job.settings.get("track") and index and results.frames[-1].any() else None
        result, used, summary, flags = solve(job, inputs, frame, previous, results)
        report.flags += flags * (index == 0)

        counts_all = result.history and solve is _segmented  # Structures are outlined in runs of their own.
        regions = result.history[-1].regions if counts_all else np.count_nonzero(np.unique(result.labels))
        after = f"after {counted(result.iterations, 'iteration')}"
        report.lines += summary * (index == 0) + [f"{where}{counted(int(regions), 'object')} {after}"]
        if not result.converged:
            report.warnings.append(f"{where}not converged {after}; raise --max-iterations")
        if not regions:
            report.warnings.append(f"{where}found no objects")
        earlier_rows = len(report.rows)
        results.add(frame.image.pixels, result.labels)
        if job.settings.get("uncertainty"):
            from .doubt import judge

            spacing = [frame.image.spacing[axis] for axis in frame.image.scene_axes]
            if doubtful := judge(result, report.rows[earlier_rows:], spacing, results.segments):
                report.warnings.append(where + doubtful)
    report.warnings[:0] = dict.fromkeys(inputs.notes)
    # Where each frame of a series gets its own choices, only the user's are kept.
    results.save(used if count == 1 or job.survey else job.settings)
    return report


def _common(job: Job, frame: InputFrame) -> dict[str, Any]:
    image = frame.image
    return {
        "spacing": image.spacing,
        "channel_axis": image.channel_axis,
        "forbidden": frame.forbidden,
        "threads": job.threads,
    }


def _segmented(job: Job, inputs: Inputs, frame: InputFrame, previous: Array | None, results: Results) -> _Solved:
    index, pixels, given = len(results.frames), frame.image.pixels, job.settings
    chosen: Any
    if job.model:
        from .planning.model_plan import ModelPlan

        chosen = ModelPlan(inputs, index, job.model, frame.image, frame.forbidden)
    elif job.survey or not plan.needs_survey(given):
        chosen = plan.FramePlan(inputs, index, job.survey)
    else:
        chosen = plan.FramePlan(inputs, index, plan.surveyed(given, [frame], inputs.recording.inverted, job.threads))

    initial, options = frame.initial if previous is None else previous, chosen.options()
    if initial is None or job.model or chosen.survey:  # The last two have a cost map.
        own = chosen.choose(pixels, frame.forbidden, threads=job.threads)
        initial = own["initial_labels"] if initial is None else initial
        options["energies"] = own.get("energies", []) + options["energies"]
    options |= _common(job, frame) | {"fixed": frame.fixed, "keep_values": given.get("keep_values", False)}
    seeds, used, summary = validation.as_labels(initial, frame.image), chosen.used, chosen.summary()
    flags = chosen.flags()
    if settings.are_measured(given):  # These choices repeat themselves, so the user's settings are complete.
        from .planning import measured

        options, lines, flags = measured.completed(options, inputs, index, frame, seeds)
        used, summary = given, summary + lines
    elif not (chosen.survey or given.get("energies") or "smoothness" in given):
        options["energies"] = None  # The defaults, for which ``segment`` warns of too much noise.
    with _watching(job, frame, seeds, results) as callback:
        return _Solved(segment(pixels, initial, callback=callback, **options), used, summary, flags)


def _outlined(job: Job, inputs: Inputs, frame: InputFrame, previous: Array | None, results: Results) -> _Solved:
    """``outline`` repeats its own choices, so the user's settings are complete."""
    from .._automatic.outline.function import checked, outline_marked
    from . import marking
    from .planning import measured

    index, given = len(results.frames), job.settings
    if previous is None:
        marks, start = marking.mark(given["seeds"], inputs, frame.image, index)
        how = start, given["seeds"].get("extend", False), given["seeds"].get("reading")
    else:
        marks, how = marking.followed(previous, frame.image, frame.forbidden), (None, False, None)
    options = {key: given[key] for key in OPTIONS if key in given} | {
        "forbidden": frame.forbidden,
        "threads": job.threads,
    }
    if given.get("energies") or "smoothness" in given:
        asked = inputs.energies(index)
        options["energies"] = lambda chosen: terms.combined(chosen, asked, given.get("smoothness"))
    with _watching(job, frame, marking.shown(marks), results) as callback:
        options, psf = checked(options | {"callback": callback}), measured.psf_of(given, frame.image)
        result, hints = outline_marked(frame.image, marks, options, *how, psf=psf)
    for name, value in hints.names.items():
        inputs.segments.setdefault(value, Segment(name))
    summary = [f"hints:    {marking.summary(marks)}", *measured.psf_lines(result.psf, frame.image)]
    return _Solved(result, given, summary, [])


@contextmanager
def _watching(job: Job, frame: InputFrame, initial: Array, results: Results) -> Iterator[Callable[[Progress], None]]:
    """A callback that moves the progress bar and films the run."""
    animation = results.animation
    view = results.view(frame.image.pixels, initial, _LONGEST_ANIMATION) if animation else None
    # Most runs end well before their limit, so the bar counts down the pixels that still move.
    with tqdm(
        desc=job.image.name + f" frame {len(results.frames)}" * bool(results.frames),
        total=1.0,
        bar_format="{desc} |{bar}| {elapsed}{postfix}",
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
            if animation and view and (animation.wants_frame() or progress.moves == 0):
                animation.add(view.draw(progress.labels))

        if animation and view:
            animation.add(view.draw(initial))
        yield callback
