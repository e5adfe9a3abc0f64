"""Look at a found shape again, now that its core and its surroundings are known.

Leaks through narrow necks dry up, since little flows through them from the core; and each mark claims what it reaches.
"""

import numpy as np

from ..._base.arrays import Array
from . import appearance
from .grid import Grid
from .guess import between
from .shape import Shape
from .subject import Subject, View

_SIDE = 36
# Lengths are in the shape's radii.
_MARGIN = 0.6
_FAR = 0.3  # From the outline, where the surroundings are certain.
_BAND = 0.8  # Around the outline, where their values are studied.
_CORE = 0.5  # Of the greatest depth.
_GENEROSITY = 0.4
_UNMISTAKABLE = 0.75  # The likeness from which a cell counts as core, however thin the structure is there.
_CLAIM = 1.5  # The cost of a path at which a mark's claim has fallen to 1/e.
_DENTED = -0.3  # The belief to which an outside mark has lowered the surplus around it.
_ROUNDS = 30
# What each kind of evidence adds to the log odds.
_WEIGHTS = {"belief": 4.0, "flow": 5.5, "likeness": 2.0, "claim": 10.5, "pixel": 7.0}
_BIAS = {2: 1.2, 3: -2.4}  # By dimension. In a volume there are more ways to leak.
_SOFTNESS = 10.0  # The log odds at which the belief is tanh(1).


def refined(subject: Subject, shape: Shape) -> Shape:
    spacing, radius = subject.spacing, shape.frame.radius
    window = shape.box(0, subject.inside, _MARGIN * radius / spacing + 1, subject.image_shape)
    view = View(subject, Grid(window, spacing, _SIDE), radius)
    lattice, belief = view.lattice, shape.at(view.grid.centres)
    belief[view.barred | view.walls], belief[view.inside] = -1, 1
    own, rest = belief > 0, (belief <= 0) & ~view.walls
    if not (own.any() and rest.any()):
        return shape

    depth, distance = lattice.distances(rest), lattice.distances(own)
    core = (depth > _CORE * depth[own].max()) & own | view.inside
    far = (distance >= min(_FAR, distance[rest].max())) & rest | view.barred
    band = (distance <= max(_BAND, distance[far].min())) & ~view.walls
    share = appearance.logistic(8 * belief) * ~view.walls
    values, linear = appearance.compressed(view.image, core, far & band, band, _GENEROSITY)
    guide = appearance.discriminant(values, share, (1 - share) * band)
    likeness = appearance.likeness(guide, share, (1 - share) * band)
    levels = appearance.discriminant(linear, share, (1 - share) * band)
    likeness = np.minimum(likeness, _past_halfway(levels, core, far & band))
    to_inside, to_foreign = lattice.paths(guide[..., None], 1.0, view.inside, view.foreign)
    refused = _refused(view, belief, likeness) & (to_foreign < to_inside)
    core, far = (core | own & (likeness > _UNMISTAKABLE)) & ~refused, far | refused
    belief[refused], likeness[refused] = -1, -1

    sides = np.where(core, 1, np.where(far, -1, 2 * share - 1))
    evidence: dict[str, Array | float] = {
        "belief": belief,
        "flow": lattice.diffused(guide, sides, core | far, 0.01, _ROUNDS),
        "likeness": likeness,
        "claim": np.exp(-to_inside / _CLAIM) - np.exp(-to_foreign / _CLAIM),
        "pixel": subject.pixel_size / radius,  # People count the pixels that a small structure covers in part.
    }
    odds = sum(_WEIGHTS[name] * part for name, part in evidence.items()) + _BIAS[len(spacing)]
    belief = np.tanh(odds / _SOFTNESS, dtype=np.float32)
    belief[view.walls] = -1
    return Shape.of(view.grid, belief)


def _past_halfway(levels: Array, own: Array, ground: Array) -> Array:
    """A limit to the likeness. The faint fringe of a blurred edge is unlike an even ground, and yet a part of it."""
    to_own, to_ground = (np.abs(levels - np.median(levels[side])) for side in (own, ground))
    return np.asarray(np.maximum(2.6 - 4 * to_own / (to_own + to_ground + 1e-9), 0))


def _refused(view: View, belief: Array, likeness: Array) -> Array:
    """The surplus that is meant by outside marks within the shape: people put them in its middle."""
    filled = between(belief) > _DENTED
    within = view.outside & filled & (likeness > 0)
    return view.lattice.balls(view.lattice.distances(~filled) * within) if within.any() else within
