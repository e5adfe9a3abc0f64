"""Keep each region's contrast at its median ratio of data to model, without visiting the regions that need no change.

A contrast changes only if that median is off 1 by more than a tolerance. So each pixel *votes* if its ratio may lie
below or above that band, for any background within the region's *leeway* of the one it was last measured against.
Votes are recounted only where the model changed. While neither side has a majority, the median is still in the band.
"""

import numpy as np

from .._base.arrays import Array
from .._base.jit import inlined, int64, kernel
from ._median import median
from ._protocol import Scene
from ._window import Arrays

_TOLERANCE = 2e-3  # A contrast that would change by a smaller share stays, so settled regions need no new blur.
_SURELY = 0.999 * _TOLERANCE  # Votes must not depend on how a ratio is rounded.
_BRIGHTEST = 1e4
_BLANK = 1e-7  # Where the model is fainter, the ratio counts as 1.
_TILE = 8  # Pixels along each axis that are recounted together.
_PIXELS_PER_CHANGE = 64  # With fewer foreground pixels for each change, measuring all is cheaper than recounting.
_BELOW, _ABOVE = 1, 2

_LEDGER = np.dtype(
    [
        ("low", np.int64, 3),  # A box that holds the region, in the padded scene; z is 0 in 2D.
        ("high", np.int64, 3),
        ("below", np.int64),
        ("above", np.int64),
        ("background", np.float64),
        ("leeway", np.float64),  # 0 if the votes do not count.
    ]
)


class Contrasts:
    """``values`` has each region's intensity above the background."""

    def __init__(self, scene: Scene, blurred: Array, reach: list[int], values: Array) -> None:
        self.values = values
        self._known = int(np.flatnonzero(scene.counts).max(initial=0)) + 1
        self._planes = scene.labels, scene.image, blurred, np.zeros(len(blurred), np.uint8)
        self._shape = np.array([1, *scene._padded][-3:])
        self._tile_reach = -(-np.array([0, *reach][-3:]) // _TILE)
        self._tiles = np.zeros(-(-self._shape // _TILE), np.uint8)
        self._ledger = np.zeros(len(values), _LEDGER)
        _enclose_all(self._ledger, scene.labels, self._shape)
        # When each pixel joined the foreground, or 0. Sums of the model run in this order, which fixes their rounding.
        self._joined, self._clock = np.where(scene.labels > 0, np.arange(len(blurred)), 0), len(blurred)
        self._area = 0

    def follow(self, rows: int, pixel: Array, source: Array, target: Array) -> Array:
        """Take in the changes of labels. Returns by how much each alters its pixel's intensity."""
        if missing := rows - len(self.values):
            self.values = np.pad(self.values, (0, missing))
            self._ledger = np.append(self._ledger, np.zeros(missing, _LEDGER))
        changes, labels, votes = (pixel, source, target), self._planes[0], self._planes[3]
        amounts, self._known = _follow(changes, self._ledger, votes, self._shape, self.values, self._known)
        self._clock = _note_arrivals(pixel, labels, self._joined, self._clock)
        return amounts

    def recount_around(self, pixel: Array) -> None:
        """After the model has changed under the PSF at these pixels."""
        if len(pixel) * _PIXELS_PER_CHANGE > self._area:
            self.forget_votes()
        else:
            _recount_around(pixel, self._ledger, self._planes, self._shape, self._tiles, self._tile_reach)

    def forget_votes(self) -> None:
        """After the model has changed everywhere."""
        self._ledger["leeway"] = 0

    def rescale(self, counts: Array, background: float, darkest: float) -> tuple[Array, Array]:
        """Multiply each contrast by the region's median of (I - t_0) / (J - t_0). Returns the pixels' changes."""
        arguments = self._ledger, self._planes, self._shape, counts, self.values, background, darkest
        pixel, amounts, self._area = _rescale(*arguments)
        if len(pixel) == 0:
            return pixel, amounts
        order = self._joined[pixel].argsort(kind="stable")
        return pixel[order], amounts[order]


@inlined
def _position(pixel: int, shape: Array) -> tuple[int, int, int]:
    line = pixel // shape[2]
    return line // shape[1], line % shape[1], pixel - line * shape[2]


@inlined
def _enclose(ledger: Array, label: int, position: tuple[int, int, int]) -> None:
    entry = ledger[label]
    first = entry.high[0] == 0
    for axis in range(3):
        entry.low[axis] = position[axis] if first else min(entry.low[axis], position[axis])
        entry.high[axis] = max(entry.high[axis], position[axis] + 1)


@kernel
def _enclose_all(ledger: Array, labels: Array, shape: Array) -> None:
    for pixel in range(1, len(labels) - 1):
        label = int64(labels[pixel])
        if label > 0 and (labels[pixel - 1] != label or labels[pixel + 1] != label):
            _enclose(ledger, label, _position(pixel, shape))


@inlined
def _replace_vote(ledger: Array, votes: Array, label: int, pixel: int, vote: int) -> None:
    entry, old = ledger[np.uint64(label)], int64(votes[np.uint64(pixel)])
    entry.below += (vote & _BELOW) - (old & _BELOW)
    entry.above += (vote >> 1) - (old >> 1)
    votes[np.uint64(pixel)] = vote


@kernel
def _follow(changes: Arrays, ledger: Array, votes: Array, shape: Array, values: Array, known: int) -> tuple[Array, int]:
    """A new region starts with the contrast of the one it split from."""
    pixel, source, target = changes
    amounts = np.empty(len(source))
    for i in range(len(source)):
        if target[i] >= known:
            values[target[i]], known = values[source[i]], target[i] + 1
        amounts[i] = values[target[i]] - values[source[i]]
        _replace_vote(ledger, votes, int64(source[i]), pixel[i], int64(0))
        _enclose(ledger, int64(target[i]), _position(pixel[i], shape))
    return amounts, known


@kernel
def _note_arrivals(changed: Array, labels: Array, joined: Array, clock: int) -> int:
    for pixel in changed:
        if labels[pixel] == 0:
            joined[pixel] = 0
        elif joined[pixel] == 0:
            joined[pixel], clock = clock, clock + 1
    return clock


@inlined
def _recount(ledger: Array, planes: Arrays, label: int, pixel: int) -> None:
    _, image, blurred, votes = planes
    entry, model = ledger[np.uint64(label)], np.float64(blurred[np.uint64(pixel)])
    excess = (image[np.uint64(pixel)] - entry.background - model) * (1 if model > 0 else -1)
    allowed = _SURELY * abs(model) - entry.leeway
    vote = (_BELOW * (excess < -allowed) + _ABOVE * (excess > allowed)) * (abs(model) > _BLANK)
    _replace_vote(ledger, votes, label, pixel, vote)


@inlined
def _recount_tile(ledger: Array, planes: Arrays, shape: Array, z: int, y: int, x: int) -> None:
    for layer in range(z * _TILE, min((z + 1) * _TILE, shape[0])):
        for row in range(y * _TILE, min((y + 1) * _TILE, shape[1])):
            start = (layer * shape[1] + row) * shape[2]
            for pixel in range(start + x * _TILE, start + min((x + 1) * _TILE, shape[2])):
                label = int64(planes[0][np.uint64(pixel)])
                if label > 0 and ledger[np.uint64(label)].leeway:
                    _recount(ledger, planes, label, pixel)


@kernel
def _recount_around(pixels: Array, ledger: Array, planes: Arrays, shape: Array, tiles: Array, reach: Array) -> None:
    """``tiles`` is all 0 between calls. Meanwhile bit 1 marks those with a given pixel, and bit 2 the recounted."""
    for clearing in range(2):
        for pixel in pixels:
            z, y, x = _position(pixel, shape)
            z, y, x = z // _TILE, y // _TILE, x // _TILE
            if tiles[z, y, x] & 1 != clearing:
                continue
            tiles[z, y, x] ^= 1
            for k in range(max(z - reach[0], 0), min(z + reach[0] + 1, tiles.shape[0])):
                for j in range(max(y - reach[1], 0), min(y + reach[1] + 1, tiles.shape[1])):
                    for i in range(max(x - reach[2], 0), min(x + reach[2] + 1, tiles.shape[2])):
                        if not clearing and not tiles[k, j, i] & 2:
                            _recount_tile(ledger, planes, shape, k, j, i)
                        tiles[k, j, i] = tiles[k, j, i] & 1 | 2 * (1 - clearing)


@inlined
def _in_doubt(ledger: Array, label: int, count: int, background: float) -> bool:
    entry = ledger[label]
    counted = abs(background - entry.background) < entry.leeway
    return not (counted and entry.below <= count // 2 and entry.above <= (count - 1) // 2)


@inlined
def _list_pixels(ledger: Array, labels: Array, shape: Array, label: int, pixels: Array) -> None:
    """``pixels`` has one place more than the region has pixels."""
    entry, found = ledger[label], 0
    for z in range(entry.low[0], entry.high[0]):
        for y in range(entry.low[1], entry.high[1]):
            start = (z * shape[1] + y) * shape[2]
            for pixel in range(start + entry.low[2], start + entry.high[2]):
                pixels[np.uint64(found)] = pixel
                found += labels[np.uint64(pixel)] == label


@kernel
def _rescale(
    ledger: Array, planes: Arrays, shape: Array, counts: Array, values: Array, background: float, darkest: float
) -> tuple[Array, Array, int]:
    """Also returns the foreground's area."""
    labels, image, blurred, _ = planes
    doubtful, room, area = np.empty(len(counts), np.bool_), 1, 0
    for label in range(1, len(counts)):
        too_dark = values[label] < darkest - background
        doubtful[label] = counts[label] > 0 and (too_dark or _in_doubt(ledger, label, counts[label], background))
        room += counts[label] * doubtful[label]
        area += counts[label]
    pixels, amounts, ratios, changed = np.empty(room, np.int64), np.empty(room), np.empty(room, np.float32), 0
    for label in range(1, len(counts)):
        if not doubtful[label]:
            continue
        own, count, contrast, entry = pixels[changed:], counts[label], values[label], ledger[label]
        _list_pixels(ledger, labels, shape, label, own)
        for i in range(count):
            model = blurred[np.uint64(own[i])]
            ratios[i] = (image[np.uint64(own[i])] - background) / model if abs(model) > _BLANK else 1
        wanted = min(max(contrast * median(ratios, count), darkest - background), _BRIGHTEST)
        spare = _TOLERANCE * abs(contrast) - abs(wanted - contrast)
        entry.background, entry.leeway = background, max(spare / 2, 0.0)
        if spare < 0:
            values[label] = wanted
            for i in range(count):
                amounts[changed + i] = wanted - contrast
            changed += count
        else:
            for i in range(count):
                _recount(ledger, planes, label, own[i])
    return pixels[:changed], amounts[:changed], area
