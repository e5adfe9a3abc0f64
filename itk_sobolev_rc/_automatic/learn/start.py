"""Choose what fine-tuning starts from: the kind of object, their side, and the blend of the channels."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from ..._base.arrays import Array
from .. import tallies
from ..network import targets
from ..network.exposure import fair_blend
from ..network.layers import INPUTS, USUAL_RADIUS
from ..network.weights import shipped
from .examples import Example
from .inputs import Labelled

_ROD, _NETWORK = 3, 30  # Lengths, in widths, from which objects are elongated, and thin.
_CROPS = 12


def kind_of(given: Sequence[Labelled]) -> str:
    """By the shape of the object that a typical pixel lies in. :func:`best_known` may make compact ones enclosed."""
    lengths, sizes = [], []
    for one in given:
        size = tallies.sizes(one.labels)[1:] * one.picture.spacing.prod()
        width = 2 * targets.radii(one.labels, one.depth)[1:]
        lengths.append(size / width**one.labels.ndim)
        sizes.append(size)
    length = np.quantile(np.concatenate(lengths), 0.5, weights=np.concatenate(sizes), method="inverted_cdf")
    return "thin" if length > _NETWORK else "elongated" if length > _ROD else "compact"


def blend(given: Sequence[Labelled], windows: Sequence[list[Array]]) -> Array:
    """Of more channels than the network has inputs, the brightness is the mixture that shows the objects best."""
    fair = fair_blend([plane for planes in windows for plane in planes])
    if len(fair) <= INPUTS:
        return fair
    rows, wanted = [], []
    for one in given:
        values = one.picture.read((slice(None),) * one.labels.ndim)[one.known].astype(float)
        values -= np.median(values, axis=0)
        rows.append(values / (np.percentile(np.abs(values), 99.7, axis=0) + 1e-30))
        cores = targets.cores(one.labels, one.depth)[one.known]
        wanted.append(cores - cores.mean())
    telling = np.linalg.lstsq(np.concatenate(rows), np.concatenate(wanted), rcond=0.01)[0]
    return np.column_stack([telling * np.linalg.norm(fair[:, 0]) / (np.linalg.norm(telling) or 1), fair[:, :2]])


def best_known(kind: str, examples: Sequence[Example]) -> tuple[str, int]:
    """Of the kinds of this size, and of both signs of the image, what the shipped network gets most nearly right."""
    rng = np.random.default_rng(0)
    crops = [examples[k % len(examples)].crop(rng) for k in range(_CROPS)]
    inputs, wanted, weights, _ = (np.array(column) for column in zip(*crops, strict=True))

    def error(choice: tuple[str, int]) -> float:
        maps = shipped(choice[0]).answer(choice[1] * np.moveaxis(inputs, -1, 1))[0]
        return float((np.square(special.expit(np.moveaxis(maps, 1, -1)) - wanted).sum(axis=-1) * weights).sum())

    alike = [other for other, radius in USUAL_RADIUS.items() if radius == USUAL_RADIUS[kind]]
    return min(((other, sign) for other in alike for sign in (1, -1)), key=error)
