"""The examples that ``learn`` is given, and the model that it made of them."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._automatic.learn import Model, learn
from .._base.arrays import Array
from .layers import BACKGROUND
from .subject import ChosenImage


class PaintedExample(NamedTuple):
    subject: ChosenImage
    labels: Array
    is_strokes: bool  #: or else every object is labelled

    @property
    def source(self) -> tuple[object, ...]:
        return self.subject.layer.unique_id, self.subject.frame, self.is_strokes


class Learned(NamedTuple):
    model: Model
    examples: tuple[PaintedExample, ...] = ()
    loaded: Model | None = None  #: the model from a file that the examples were added to
    path: Path | None = None  #: of a file that holds ``model``

    @classmethod
    def from_file(cls, path: Path) -> "Learned":
        model = Model.load(path)
        return cls(model, (), model, path)


def learn_further(earlier: Learned | None, new: PaintedExample) -> Learned:
    """From all the examples together, so that none fades. One that was given again counts in its latest form."""
    examples = (*(old for old in (earlier.examples if earlier else ()) if old.source != new.source), new)
    loaded = earlier.loaded if earlier else None
    images = [one.subject.like.grid.holding(one.subject.image.value) for one in examples]
    labels = [np.where(one.labels == BACKGROUND, 0, one.labels) if one.is_strokes else one.labels for one in examples]
    known = [one.labels != 0 if one.is_strokes else None for one in examples]
    return Learned(learn(images, labels, known=known, model=loaded), examples, loaded)
