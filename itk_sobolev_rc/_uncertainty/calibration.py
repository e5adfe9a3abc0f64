"""From the clues to the errors to expect: linear models, whose weights ``training/uncertainty.py`` fits."""

import functools
import json
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import special

from .._base.arrays import Array

FILE = Path(__file__).with_name("calibration.json")
# The least ratio of an interval's ends, since narrower ones miss what other radiologists draw. For a very sure object
# its logarithm is only so many times the missing Dice.
_NARROWEST, _WIDTH_OF_DOUBT = 1.7, 7

#: For each field of :class:`Expected`, the weight of each clue.
Coefficients = Mapping[str, Mapping[str, float]]


class Expected(NamedTuple):
    dice: Array
    smaller: Array  #: in one case of twenty, the logarithm of the true size is lower by more than this
    larger: Array  #: and in one, higher by more than this


def predict(clues: Mapping[str, Array]) -> Expected:
    """Objects of which a network has given its own opinion have a model that heeds it."""
    stored, heard = _stored(), np.isfinite(clues["network"])
    pairs = zip(apply(stored["with network"], clues), apply(stored["without"], clues), strict=True)
    return Expected(*(np.where(heard, first, second) for first, second in pairs))


def apply(weights: Coefficients, clues: Mapping[str, Array]) -> Expected:
    """The ends of the size follow from the missing Dice, as a further clue, and lie at least that far away."""
    dice = special.expit(weighted_sum(weights["dice"], clues))
    clues = {**clues, "doubt": 1 - dice}
    smaller, larger = (np.maximum(weighted_sum(weights[end], clues), 1 - dice) for end in ("smaller", "larger"))
    least = np.minimum(_WIDTH_OF_DOUBT * (1 - dice), np.log(_NARROWEST))
    lacking = np.maximum(least - smaller - larger, 0) / 2
    return Expected(dice, smaller + lacking, larger + lacking)


def weighted_sum(weights: Mapping[str, float], clues: Mapping[str, Array]) -> Array:
    return np.asarray(np.sum([weight * clues[name] for name, weight in weights.items()], axis=0))


@functools.cache
def _stored() -> Mapping[str, Coefficients]:
    return dict(json.loads(FILE.read_text(encoding="utf-8")))
