"""Find a structure's size by trying frames around its marks, and average the outlines that the image supports."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from . import boxes
from .frames import Frame, enclosure
from .grid import Grid
from .guess import Guess, guess
from .scoring import CONVINCING, score
from .shape import Shape
from .subject import Subject

_ROUGH, _FINE, _AVERAGE = 18, 30, 48  # The grids' sides.
_LOOP_SLACK = 1.08  # People leave more room in a loop than in a box.
_BIASES = {"box": 0.5, "loop": -0.2, "trial": -0.2, "fitted": 0.1}  # Log odds, by where the frame comes from.
_TRUST = 3.0  # Added to the score of the outline in what the user has drawn; twice if that is closed all round.
_FILLED = 0.66  # An outline of this share of a closed enclosure's radius ends the search.
_REFIT = 1.1  # From an outline's own frame to the one in which it is sought again.
_LEAST_MARGIN = 2.2  # Pixels between the marks and the first frame.
_GROWTH = 1.6  # From one margin to the next.
_MOST_RIVALS = 12  # A frame that shows more structures is too large for one of them.
_MUCH_LARGER = 2.5  # In radius.
_SHIELD = 4.4  # What an outline loses for each point by which a much smaller one is more than convincing.
_HOPELESS = 15.0  # A loss that no score makes up for.
_BEYOND_MARKS = 0.6  # In a cell's radii, where its nucleus has surely ended.
_MOST_FITS = 4
_SETTLED = 0.15  # The change of a frame's length below which another fit would find the same.
_LEAST_WEIGHT = 0.05
_BENEFIT_OF_DOUBT = 0.1  # Added to the belief where the outlines disagree.


class _Candidate(NamedTuple):
    score: float
    shape: Shape


def find_shape(subject: Subject) -> Shape:
    candidates = list(_candidates(subject))
    if not candidates:
        grid = Grid(subject.box or tuple(slice(0, size) for size in subject.image_shape), subject.spacing, _ROUGH)
        return Shape.of(grid, np.zeros(grid.shape, np.float32))
    scores = np.array([candidate.score for candidate in candidates])
    weights = np.exp(scores - scores.max())
    kept = weights > _LEAST_WEIGHT
    shapes = [candidates[k].shape for k in np.flatnonzero(kept)]
    grid, belief = shapes[0].grid, shapes[0].belief
    if len(shapes) > 1:
        grid = Grid(boxes.around([shape.grid.box for shape in shapes]), subject.spacing, _AVERAGE)
        belief = np.average([shape.at(grid.centres) for shape in shapes], 0, weights[kept].astype(np.float32))
    return Shape.of(grid, belief + _BENEFIT_OF_DOUBT * (1 - belief**2))


def margin_of(subject: Subject, shape: Shape) -> float:
    """The margin that widens the marks' frame to about the shape's."""
    spare = np.linalg.eigvalsh(shape.frame.form - _marked(subject).form).clip(subject.pixel_size**2)
    return float(np.exp(np.log(spare).mean() / 2))


def shape_of_margin(subject: Subject, margin: float) -> Shape:
    """Much faster than a search, for a structure that is expected to reach about so far beyond its marks."""
    frame = _marked(subject).scaled(1, margin)
    found = _settled(subject, frame, 0.0)
    if found is not None and found.shape.frame.radius < _FILLED * frame.radius:
        # It may have stopped at the edge of a marked nucleus.
        other = _settled(subject, frame, _BEYOND_MARKS)
        found = other if other is not None and score(subject, other) > score(subject, found) else found
    return find_shape(subject) if found is None else found.shape


def _settled(subject: Subject, frame: Frame, middle: float) -> Guess | None:
    """Guess again in each outline's own frame, until that stays the same."""
    for _ in range(_MOST_FITS):
        found = guess(subject, frame.scaled(_REFIT, subject.spacing), _ROUGH, _BIASES["fitted"], middle)
        if found is None or abs(np.log(found.shape.frame.longest_radius / frame.longest_radius)) < _SETTLED:
            break
        frame = found.shape.frame
    return found


def _marked(subject: Subject) -> Frame:
    return Frame.of_cells(subject.inside * subject.spacing, subject.spacing)


def _candidates(subject: Subject) -> Iterator[_Candidate]:
    """The outline in what the user has drawn around it; and unless it fills that, those of growing frames."""
    closed = enclosure(subject.inside, subject.marks.outside, subject.box, subject.image_shape, subject.spacing)
    if closed is None:
        yield from _growing(subject, np.inf)
        return
    kind = "box" if subject.box else "loop"
    frame = closed.frame.scaled(1 if subject.box else 1 / _LOOP_SLACK)
    found = guess(subject, frame, _FINE, _BIASES[kind]) if len(subject.marks.inside) == 1 else None
    if found is not None:
        if closed.complete and found.shape.frame.radius > _FILLED * frame.radius:
            yield _Candidate(0.0, found.shape)
            return
        yield _Candidate(score(subject, found) + _TRUST * (1 + closed.complete), found.shape)
        yield from _refitted(subject, found, _BIASES["trial"])
    if len(subject.inside):
        yield from _growing(subject, frame.radius)


def _growing(subject: Subject, largest: float) -> Iterator[_Candidate]:
    marked = _marked(subject)
    margin = max(_LEAST_MARGIN * subject.pixel_size, 0.3 * marked.longest_radius)
    earlier: list[_Candidate] = []
    while True:
        frame = marked.scaled(0.75, margin)
        rough = guess(subject, frame, _ROUGH, _BIASES["trial"])
        if rough is None:
            return
        for candidate in _refitted(subject, rough, _BIASES["fitted"]):
            yield candidate._replace(score=candidate.score - _shielding(earlier, candidate.shape.frame))
            earlier.append(candidate)
        too_large = frame.radius > largest or rough.rival_count > _MOST_RIVALS
        if too_large or rough.last or _shielding(earlier, frame) > _HOPELESS:
            return
        margin *= _GROWTH


def _shielding(earlier: list[_Candidate], frame: Frame) -> float:
    """A convincing outline speaks against any much larger one: a click in an organ does not mean the body."""
    inner = [item.score for item in earlier if _MUCH_LARGER * item.shape.frame.radius < frame.radius]
    return _SHIELD * float(np.logaddexp(0, max(inner, default=-np.inf) - CONVINCING))


def _refitted(subject: Subject, earlier: Guess, bias: float) -> Iterator[_Candidate]:
    found = guess(subject, earlier.shape.frame.scaled(_REFIT, subject.spacing), _FINE, bias)
    if found is not None:
        yield _Candidate(score(subject, found), found.shape)
