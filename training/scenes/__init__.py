"""Generated scenes: all that the network knows of images.

``layouts`` places objects, ``looks`` shows them as some kind of imaging would, and ``camera`` records that with flaws.
Objects are the brighter side throughout; a scene of dark objects is the negative of one.
"""

from typing import NamedTuple

import numpy as np

from itk_sobolev_rc._automatic.kinds import KINDS
from itk_sobolev_rc._automatic.network.layers import USUAL_RADIUS
from itk_sobolev_rc._base.arrays import Array

from . import layouts, looks
from .chance import OVERSAMPLING, Chance, blur

_SHARES = (0.53, 0.15, 0.21, 0.11)  # Of the kinds.
_OFF_SCALE = 0.26  # The share of scenes whose objects are of any size, which teach the network to tell the size.
_BAND_OF_A_DISC = 0.37


class GeneratedField(NamedTuple):
    image: Array  #: (channel, y, x), with a contrast of about 1 and without noise
    inside: Array
    core: Array  #: from 0 at an object's outline to 1 well inside it
    radii: Array  #: of the object at each pixel
    seams: Array  #: where two objects are near each other
    kind: str
    radius: float  #: of a typical object
    contrast: float  #: of the fainter objects against what is around them
    must_be_told: bool  #: whether it could as well show another kind


def scene(seed: int, is_hard: bool = False) -> GeneratedField:
    chance = Chance(seed, is_hard)
    kind = KINDS[chance.rng.choice(len(KINDS), p=_SHARES)]
    factor = chance.scale(0.2, 6.5) if chance.of(_OFF_SCALE) else np.exp(0.3 * chance.rng.normal())
    layout = layouts.draw(chance, kind, OVERSAMPLING * USUAL_RADIUS[kind] * factor)
    image = looks.draw(chance, layout)
    return GeneratedField(
        image.astype(np.float32),
        layout.inside.astype(np.float32),
        layout.core.astype(np.float32),
        layout.radii.astype(np.float32),
        layout.seams.astype(np.float32),
        kind,
        layout.radius,
        _contrast(image, layout),
        layout.must_be_told,
    )


def _contrast(image: Array, layout: layouts.Layout) -> float:
    """Noise is set against it. Objects that nothing could see would teach the network to imagine some."""
    if not layout.inside.any():
        return 1.0
    grey = image.mean(axis=0)
    band = np.abs(blur(grey, layout.radius / 4) - blur(grey, 1.5 * layout.radius))
    return min(float(np.percentile(band[layout.inside > 0], 45)) / _BAND_OF_A_DISC, 1.2)
