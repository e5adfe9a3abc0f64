"""Undo and redo."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

_MOST_STEPS = 100  # As many as napari keeps of a layer's own.


class Step(NamedTuple):
    title: str
    undo: Callable[[], object]
    redo: Callable[[], object]


class History:
    def __init__(self) -> None:
        self.done: deque[Step] = deque(maxlen=_MOST_STEPS)
        self.undone: list[Step] = []

    def add(self, step: Step) -> None:
        self.done.append(step)
        self.undone.clear()

    def undo(self) -> str:
        """Returns the step's title."""
        if not self.done:
            raise ValueError("there is nothing to undo")
        self.undone.append(step := self.done.pop())
        step.undo()
        return step.title

    def redo(self) -> str:
        if not self.undone:
            raise ValueError("there is nothing to redo")
        self.done.append(step := self.undone.pop())
        step.redo()
        return step.title
