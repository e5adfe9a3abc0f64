"""What each tool makes of a result. Every judgement of the image is left to a run.

Pixels are flat indices. These functions work off the viewer's thread, and change nothing that they are given.
"""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from .._automatic.outline.result import Outlines
from .._base.arrays import Array
from .._base.words import counted
from .._images.regions import Region, regions
from .hints import LayerHints
from .runs import Callback, Finding, Outcome, Outlining, Run
from .structures import Corners, MarkedStructure, Snapshot, UserMark, rows_of
from .subject import ChosenImage

_ANOTHER_SIZE = 0.05  # The share by which a reading must differ from an outline to be a step.


class EditJob(NamedTuple):
    subject: ChosenImage
    state: Snapshot
    options: dict[str, Any]  #: those of ``segment`` that the user has set
    callback: Callback


class Change(NamedTuple):
    state: Snapshot
    remark: str
    run: Run | None = None
    outcome: Outcome | None = None


def add(job: EditJob, *groups: Array) -> Change:
    """A new object for each click or stroke."""
    state = job.state
    inside = {label: _unlocked_part(state, pixels) for label, pixels in enumerate(groups, state.free_label())}
    structures = {label: MarkedStructure(marks=(UserMark(pixels, True),)) for label, pixels in inside.items()}
    hosts = [state.title(label) for label in _objects_under(state, np.concatenate(list(inside.values())))]
    added = f"object {min(inside)}" if len(inside) == 1 else counted(len(inside), "object")
    remark = f"Cut {added} out of {', '.join(hosts)}." if hosts else f"Added {added}."
    return _outlined(job, LayerHints(state.labels, inside), structures, remark)


def add_box(job: EditJob, box: Corners, extend: bool) -> Change:
    label, extend = job.state.free_label(), extend and job.subject.is_volume
    hints = LayerHints(job.state.labels, boxes={label: box}, extend=extend)
    change = _outlined(job, hints, {label: MarkedStructure(box=box, extend=extend)}, f"Added object {label}.")
    if label not in change.state.labels:
        raise ValueError("the box holds nothing new; to cut an object out of another, use Add")
    return change


def redraw_box(job: EditJob, box: Corners, extend: bool) -> Change:
    """For the selected structure. With a box on another slice, the two give its depth."""
    state, label = job.state, _selected(job.state)
    structure = state.unlocked(label)
    extend = extend and job.subject.is_volume
    if structure.box and job.subject.is_volume and _slice_of(structure.box) != _slice_of(box):
        corners = np.array([*structure.box, *box])
        box, extend = (tuple(corners.min(axis=0).tolist()), tuple(corners.max(axis=0).tolist())), False
    structure = replace(structure, box=box, extend=extend)
    hints = _all_hints(state, label, structure)
    if not hints.boxes:
        raise ValueError(f"{state.title(label)} has been marked or painted beyond this box")
    return _outlined(job, replace(hints, reading=0), {label: structure}, f"Outlined {state.title(label)} in its box.")


def include(job: EditJob, pixels: Array) -> Change:
    """In the selected structure, or in a new one if none is selected."""
    state, label = job.state, job.state.selected
    if not label or label not in state.labels:
        return add(job, pixels)
    state.unlocked(label)
    return _corrected(job, label, UserMark(_unlocked_part(state, pixels), True))


def exclude(job: EditJob, pixels: Array) -> Change:
    """From the selected structure, unless the mark lies only on others."""
    state = job.state
    under = _objects_under(state, pixels)
    if not under:
        raise ValueError("there is no object here; mark the part that an outline should lose")
    label = state.selected if state.selected in under else under[0]
    state.unlocked(label)
    return _corrected(job, label, UserMark(pixels[np.isin(state.labels.flat[pixels], [0, label])], False))


def split(job: EditJob, first: int, second: int) -> Change:
    state, label = job.state, _object_at(job.state, first)
    if first == second or state.labels.flat[second] != label:
        raise ValueError("to split an object, click once in each of its two parts")
    old, new = replace(state.unlocked(label), box=None), state.free_label()
    marks = {label: UserMark(np.array([first]), True), new: UserMark(np.array([second]), True)}
    structures = {
        label: replace(old, marks=(*old.marks, marks[label])),
        new: MarkedStructure(marks=(*old.marks, marks[new])),
    }
    remark = f"Split object {new} from {state.title(label)}."
    region = _region(state, label)
    pieces = ndimage.label(region.mask)[0]
    own, other = (pieces[_within(region, np.unravel_index(pixel, state.labels.shape))] for pixel in (first, second))
    if own != other:  # There is no border to find.
        labels = state.labels.astype(np.promote_types(state.labels.dtype, np.min_scalar_type(new)))
        labels[region.box][pieces == other] = new
        return Change(Snapshot(labels, {**state.structures, **structures}, new), remark)
    return _outlined(
        job, LayerHints(state.labels, {key: mark.pixels for key, mark in marks.items()}), structures, remark
    )


def merge(job: EditJob, first: int, second: int) -> Change:
    state = job.state
    label, other = _object_at(state, first), _object_at(state, second)
    if label == other:
        raise ValueError("to merge two objects, click once in each")
    kept, lost = state.unlocked(label), state.unlocked(other)
    marks = (*kept.marks, *lost.marks, UserMark(np.array([first]), True), UserMark(np.array([second]), True))
    merged = MarkedStructure(kept.segment if kept.segment.name or not lost.segment.name else lost.segment, marks=marks)
    labels = np.where(state.labels == other, label, state.labels).astype(state.labels.dtype)
    structures = _without(state.structures, [other]) | {label: merged}
    return Change(Snapshot(labels, structures, label), f"Merged {state.title(other)} into {state.title(label)}.")


def delete(job: EditJob, pixel: int) -> Change:
    state, label = job.state, _object_at(job.state, pixel)
    state.unlocked(label)
    after = Snapshot(state.labels * (state.labels != label), _without(state.structures, [label]), state.free_label())
    return Change(after, f"Deleted {state.title(label)}.")


def step(job: EditJob, direction: int) -> Change:
    """To the next larger reading of the selected structure's hints for 1, and to the next smaller one for -1."""
    state, label = job.state, _selected(job.state)
    structure, word = state.unlocked(label), "larger" if direction > 0 else "smaller"
    hints, now = _all_hints(state, label, structure), int(np.count_nonzero(state.labels == label))
    if not hints.boxes and not len(state.marked(label, True)):  # Further steps read the same click.
        structure = replace(structure, marks=(*structure.marks, UserMark(hints.inside[label], True)))

    def is_step(pixels: float) -> bool:
        return direction * (pixels - now) > _ANOTHER_SIZE * now

    best = _outlined(job, replace(hints, reading=0), {label: structure}, "")
    grid = job.subject.like.grid
    pixel_size = np.prod([grid.spacing[axis] for axis in grid.scene_axes])
    assert best.outcome and isinstance(best.outcome.result, Outlines)
    sizes = best.outcome.result.readings(label)
    for reading in sorted(sizes, reverse=direction < 0):
        if is_step(sizes[reading] / pixel_size):  # That is an estimate.
            change = _outlined(job, replace(hints, reading=reading), {label: structure}, "") if reading else best
            if is_step(int(np.count_nonzero(change.state.labels == label))):
                return change._replace(remark=f"A {word} reading of {state.title(label)}.{change.remark}")
    cure = "Include a missing part" if direction > 0 else "Exclude a part"
    raise ValueError(f"{state.title(label)} has no {word} reading; {cure} instead")


def extend(job: EditJob) -> Change:
    """The selected structure, from its one slice through the volume."""
    state, label = job.state, _selected(job.state)
    structure, box = state.unlocked(label), _region(state, label).box
    if not job.subject.is_volume or [part.stop - part.start for part in box].count(1) != 1:
        raise ValueError(f"only an outline on one slice of a volume can be extended, and {state.title(label)} is none")
    corners = tuple(part.start for part in box), tuple(part.stop - 1 for part in box)
    drawn = UserMark(np.flatnonzero(state.labels == label), True, by_hand=True)
    hints = LayerHints(state.labels, outside={label: state.marked(label, False)}, boxes={label: corners}, extend=True)
    structure = replace(structure, marks=(*structure.marks, drawn), box=None)
    return _outlined(job, hints, {label: structure}, f"Extended {state.title(label)} from its slice.")


def find(job: EditJob, run: Finding) -> Change:
    """The run's objects take the place of those that nobody has worked on."""
    state, outcome = job.state, run.solve(job.callback)
    present = [region.label for region in regions(state.labels)]
    kept = [label for label in present if state.structure(label).is_users]
    labels = np.where(np.isin(state.labels, kept), state.labels, 0)
    found = [region for region in regions(outcome.result.labels) if _is_mostly_free(region, labels)]
    taken = {*kept, *state.locked_labels()}
    numbers = (number for number in itertools.count(1) if number not in taken)
    values = [next(numbers) if taken else region.label for region in found]
    labels = labels.astype(np.promote_types(labels.dtype, np.min_scalar_type(max(values, default=0))))
    for value, region in zip(values, found, strict=True):
        labels[region.box][region.mask & (labels[region.box] == 0)] = value
    after = Snapshot(labels, {label: state.structure(label) for label in taken}, 0)
    remark = outcome.remark
    remark += f" Kept {counted(len(kept), 'object')} that you have worked on." * bool(kept)
    remark += f" Replaced {len(present) - len(kept)}; Undo brings them back." * (len(present) > len(kept))
    remark += " The outlines were still moving." * (not outcome.result.converged)
    return Change(after._replace(selected=after.free_label()), remark, run, outcome)


def _outlined(job: EditJob, hints: LayerHints, structures: Mapping[int, MarkedStructure], remark: str) -> Change:
    """``structures`` are those that the hints are for. The last becomes the selected one."""
    run = Outlining(job.subject, job.options, hints)
    outcome = run.solve(job.callback)
    state = Snapshot(outcome.result.labels, {**job.state.structures, **structures}, list(structures)[-1])
    return Change(state, f"{remark} {outcome.remark}".rstrip(), run, outcome)


def _corrected(job: EditJob, label: int, mark: UserMark) -> Change:
    """The earlier marks are given again, so that the correction keeps to them."""
    structure = job.state.structure(label).with_mark(mark)
    state = job.state._replace(structures={label: structure})
    marks = {side: state.marked(label, side) for side in (True, False)}
    marks[mark.inside] = np.union1d(marks[mark.inside], mark.pixels)
    hints = LayerHints(state.labels, {label: marks[True]}, {label: marks[False]})
    return _outlined(job, hints, {label: structure}, f"Corrected {job.state.title(label)}.")


def _all_hints(state: Snapshot, label: int, structure: MarkedStructure) -> LayerHints:
    """To outline a structure anew. Its box no longer counts once it has been marked beyond that."""
    inside, box = state.marked(label, True), structure.box
    if box:
        rows = rows_of(inside, state.labels.shape)
        if structure.extend:
            axis, index = _slice_of(box)[0]
            rows = rows[rows[:, axis] == index]
        box = box if ((rows >= box[0]) & (rows <= box[1])).all() else None
    if not box and not len(inside):
        inside = np.array([_innermost(state, label)])
    outside = {label: state.marked(label, False)}
    return LayerHints(
        state.labels, {label: inside}, outside, {label: box} if box else {}, bool(box) and structure.extend
    )


def _slice_of(box: Corners) -> list[tuple[int, int]]:
    """The axis along which it is flat, with its index there."""
    return [(axis, first) for axis, (first, last) in enumerate(zip(*box, strict=True)) if first == last]


def _innermost(state: Snapshot, label: int) -> int:
    region = _region(state, label)
    margins = [(int(size > 1),) * 2 for size in state.labels.shape]
    depths = ndimage.distance_transform_edt(np.pad(region.mask, margins))
    deepest = np.unravel_index(depths.argmax(), depths.shape)
    pixel = [at - margin + part.start for at, (margin, _), part in zip(deepest, margins, region.box, strict=True)]
    return int(np.ravel_multi_index(pixel, state.labels.shape))


def _region(state: Snapshot, label: int) -> Region:
    return next(regions((state.labels == label).view(np.uint8)))


def _within(region: Region, pixel: Sequence[Any]) -> tuple[int, ...]:
    return tuple(int(at) - part.start for at, part in zip(pixel, region.box, strict=True))


def _selected(state: Snapshot) -> int:
    if not state.selected or state.selected not in state.labels:
        raise ValueError("select an object first, in the table or with Select")
    return state.selected


def _object_at(state: Snapshot, pixel: int) -> int:
    if not (label := int(state.labels.flat[pixel])):
        raise ValueError("there is no object here")
    return label


def _objects_under(state: Snapshot, pixels: Array) -> list[int]:
    """The one with the most of them comes first."""
    labels, counts = np.unique(state.labels.flat[pixels], return_counts=True)
    return [label for label in labels[np.argsort(-counts)].tolist() if label]


def _unlocked_part(state: Snapshot, pixels: Array) -> Array:
    free = ~np.isin(state.labels.flat[pixels], state.locked_labels())
    if not free.any():
        state.unlocked(int(state.labels.flat[pixels[0]]))
    return np.asarray(pixels[free])


def _is_mostly_free(region: Region, labels: Array) -> bool:
    return bool((labels[region.box][region.mask] == 0).mean() > 0.5)


def _without(structures: Mapping[int, MarkedStructure], labels: Sequence[int]) -> dict[int, MarkedStructure]:
    return {label: structure for label, structure in structures.items() if label not in labels}
