"""An image's one result: a labels layer, its structures, and the history of both."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from napari.utils.events import EventEmitter
from napari.utils.notifications import show_warning

from .._base.arrays import Array
from .._files.recording import Segment
from . import colours
from .history import History, Step
from .structures import MarkedStructure, Snapshot, UserMark

RESULT = "itk_sobolev_rc result"  # In its layer's metadata, where a panel that is opened again finds it.


class ImageResult:
    """Tools change it through ``commit``. What else changes the layer, such as napari's brush, is an edit by hand.

    ``changed`` tells of every edit, with the ``labels`` whose pixels are now others.
    """

    def __init__(
        self, layer: Any, image: Any, frame: tuple[int, ...], labels: Array, segments: Mapping[int, Segment]
    ) -> None:
        self.layer, self.image, self.frame = layer, image, frame
        self.in_use = True  #: false while another layer is the image's result
        self.structures = {label: MarkedStructure(segment) for label, segment in segments.items()}
        self.history = History()
        self.changed = EventEmitter(self, "changed")
        self.labels: Array = labels  #: as last seen in the layer, with the frame's axes
        self._highest = int(labels.max())
        self._store_as(np.promote_types(np.uint16, np.min_scalar_type(self._highest)))
        layer.metadata[RESULT] = self
        layer.events.paint.connect(self.notice_edits)
        layer.events.data.connect(self.notice_edits)
        layer.events.selected_label.connect(self._colour)
        self._colour()

    def __deepcopy__(self, memo: Any) -> None:
        """A duplicate of the layer is the user's own."""

    @property
    def selected(self) -> int:
        """The structure that hints and the brush are for. It need not have pixels yet."""
        return int(self.layer.selected_label)

    def select(self, label: int) -> None:
        self._make_room(label)
        self.layer.selected_label = label

    def select_new(self) -> None:
        self.select(self.view().free_label())

    def view(self) -> Snapshot:
        """The state without a copy, for use until the next edit."""
        return Snapshot(self.labels, self.structures, self.selected)

    def state(self) -> Snapshot:
        self.notice_edits()
        return Snapshot(self.labels.copy(), self.structures, self.selected)

    def commit(self, title: str, before: Snapshot, after: Snapshot) -> None:
        """What a tool has made of a state. Locks hold, and so does what the user has done in the meantime."""
        self.notice_edits()
        where = np.flatnonzero(after.labels != before.labels)
        old, new, locked = before.labels.flat[where], after.labels.flat[where], self.view().locked_labels()
        free = (self.labels.flat[where] == old) & ~np.isin(old, locked) & ~np.isin(new, locked)
        structures = dict(after.structures)
        for label, now in self.structures.items():
            if now is not before.structures.get(label):
                marks = after.structure(label).marks + now.marks[len(before.structure(label).marks) :]
                structures[label] = replace(after.structure(label), segment=now.segment, locked=now.locked, marks=marks)
        self._record(title, where[free], new[free], structures, after.selected)

    def describe(self, title: str, label: int, structure: MarkedStructure) -> None:
        """Give a structure another name, colour or lock."""
        self.notice_edits()
        nowhere = np.empty(0, np.intp)
        self._record(title, nowhere, nowhere, self.structures | {label: structure}, self.selected)

    def notice_edits(self) -> None:
        """Some ways to change a layer raise no event, so this is also called before each use."""
        if self.layer.data.size != self.labels.size:
            raise ValueError(f"the layer {self.layer.name} no longer has its image's shape; choose another result")
        shown = np.asarray(self.layer.data).reshape(self.labels.shape)
        where = np.flatnonzero(shown != self.labels)
        if not len(where):
            return
        old, new, locked = self.labels.flat[where], shown.flat[where], self.view().locked_labels()
        barred = np.isin(old, locked) | np.isin(new, locked)
        if barred.any():
            self.layer.data.flat[where[barred]] = old[barred]
            self.layer.refresh(extent=False)
            if self.selected in locked and self.selected in new:
                show_warning(f"{self.view().title(self.selected)} is locked; unlock it in the table to change it")
        if not barred.all():
            where, old, new = where[~barred], old[~barred], new[~barred]
            self._record("an edit by hand", where, new, self._marked_by_hand(where, old, new), self.selected)

    def _marked_by_hand(self, where: Array, old: Array, new: Array) -> dict[int, MarkedStructure]:
        """So that later hints leave these pixels as they are."""
        structures = dict(self.structures)
        for values, inside in ((old, False), (new, True)):
            order = np.argsort(values, kind="stable")
            labels, firsts = np.unique(values[order], return_index=True)
            for label, pixels in zip(labels.tolist(), np.split(where[order], firsts[1:]), strict=True):
                if label:
                    structure = structures.get(label, MarkedStructure())
                    structures[label] = replace(structure, marks=(*structure.marks, UserMark(pixels, inside, True)))
        return structures

    def _record(
        self, title: str, where: Array, new: Array, structures: dict[int, MarkedStructure], selected: int
    ) -> None:
        undo = partial(self._put, where, self.labels.flat[where], self.structures, self.selected)
        step = Step(title, undo, partial(self._put, where, new, structures, selected))
        self.history.add(step)
        step.redo()

    def _put(self, where: Array, values: Array, structures: dict[int, MarkedStructure], selected: int) -> None:
        touched = set(np.union1d(self.labels.flat[where], values).astype(int).tolist()) - {0}
        self._make_room(max([selected, *touched]))
        self.labels.flat[where] = self.layer.data.flat[where] = values
        self.structures = structures
        with self.layer.events.selected_label.blocker(self._colour):
            self.layer.selected_label = selected
        self.layer.visible = True
        self._colour()  # This also shows the new pixels.
        self.changed(labels=touched)

    def _make_room(self, label: int) -> None:
        self._highest = max(self._highest, label)
        if label > min(np.iinfo(array.dtype).max for array in (self.labels, self.layer.data)):
            self._store_as(np.promote_types(self.labels.dtype, np.min_scalar_type(label)))

    def _store_as(self, dtype: np.dtype) -> None:
        self.labels = np.array(self.labels, dtype, order="C")
        self.layer.data = self.labels[(None,) * len(self.frame)].copy()

    def _colour(self) -> None:
        own = {label: one.segment.colour for label, one in self.structures.items() if one.segment.colour}
        colormap = colours.colormap(self._highest, own, self.selected)
        colormap.selection, colormap.use_selection = self.selected, self.layer.show_selected_label
        with self.layer.events.selected_label.blocker(self._colour):  # A new colormap raises that event too.
            self.layer.colormap = colormap
