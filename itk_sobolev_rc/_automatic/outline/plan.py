"""From the hints to the patches that the engine is to settle."""

from dataclasses import replace

import numpy as np

from ..._base.arrays import Array
from . import adding, structures
from .editing import LabelEditor
from .hints import Hint
from .patches import Patch
from .subject import Subject


class Plan:
    """With ``correcting``, the labels hold objects already, and get the changes that need no engine at once."""

    def __init__(
        self, scan: Subject, labels: Array, hints: dict[int, Hint], steps: dict[int, int], correcting: bool, roam: bool
    ) -> None:
        self._scan, self._hints = scan, dict(hints)
        self._read_from: dict[int, Subject] = {}
        self.patches: list[Patch] = []
        self.confidences: dict[int, float] = {}  #: of the new structures
        new = self._correct(labels, steps) if correcting and hints else list(hints)
        if not new:
            return
        rivals = adding.Rivals(self._hints)
        for value in new:
            hint, start = self._hints[value], labels if correcting else None
            subject, found = adding.read_beside(self._subject(value), value, hint, steps.get(value, 0), rivals, start)
            self._read_from[value], self.confidences[value] = subject, found.confidence
            self.patches.append(adding.as_patch(subject, value, hint, found, start, roam))

    def sizes(self, value: int) -> dict[int, float]:
        """In pixels, for each of a structure's readings."""
        if value not in self._hints or not self._hints[value].points_at_something:
            raise ValueError(f"structure {value!r} has no inside mark or box, so it has no readings")
        return structures.sizes(self._read_from.get(value) or self._subject(value), self._hints[value])

    def _subject(self, value: int) -> Subject:
        hint = self._hints[value]
        return replace(self._scan, inside=hint.inside, outside=hint.outside.pixels, box=hint.box)

    def _correct(self, labels: Array, steps: dict[int, int]) -> list[int]:
        """Returns the structures that the labels do not have yet, or that are to be read anew."""
        editor = LabelEditor(self._scan, labels, self._hints)
        for value, hint in self._hints.items():
            if hint.extend and editor.is_flat(value, hint) and value not in steps:
                self._hints[value] = replace(hint, inside=np.vstack([hint.inside, editor.pixels(value)]), box=None)
                editor.remove(value)
            elif value in steps:
                editor.remove(value)
        editor.part_and_join()
        existing = [value for value in self._hints if editor.has(value)]
        for value in existing:
            self.patches += editor.patches(value)
        for value in existing:
            editor.clear_barred(value)
        return [value for value, hint in self._hints.items() if not editor.has(value) and hint.points_at_something]
