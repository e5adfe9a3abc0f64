"""A set of pixels that lists its members in memory order, at a cost that follows their number.

One int64 array holds three levels of bits: one bit for each pixel, one for each word of those that is in use, and
one for each word of the second level. Elements 0 and 1 say where the upper levels start.
"""

from typing import Any

import numpy as np
from numba.cpython.unsafe import numbers

from .._base.arrays import Array
from .._base.jit import inlined, int64, kernel, subroutine

_trailing_zeros: Any = numbers.trailing_zeros
_HEADER = 2
_AT_ONCE = 4  # Members taken from a word between two tests for its end, which are hard to predict.
SECTION = 64**3  # Pixels under one word of the top level. Threads may work on different sections at once.


def empty_set(pixels: int) -> Array:
    words = pixels // 64 + 1
    groups = words // 64 + 1
    bits = np.zeros(_HEADER + words + groups + groups // 64 + 1, np.int64)
    bits[:_HEADER] = _HEADER + words, _HEADER + words + groups
    return bits


@inlined
def _set(bits: Array, level: int, position: int) -> None:
    bits[np.uint64(level + (position >> 6))] |= 1 << (position & 63)


@inlined
def add(bits: Array, pixel: int) -> None:
    if bits[np.uint64(_HEADER + (pixel >> 6))] == 0:
        _set(bits, bits[0], pixel >> 6)
        _set(bits, bits[1], pixel >> 12)
    _set(bits, _HEADER, pixel)


@inlined
def add_three(bits: Array, centre: int) -> None:
    """Add a pixel and its two neighbours in memory."""
    add(bits, centre + 1)
    if (centre + 1) & 63 >= 2:
        bits[np.uint64(_HEADER + (centre >> 6))] |= 3 << ((centre - 1) & 63)
    else:
        add(bits, centre)
        add(bits, centre - 1)


@inlined
def discard(bits: Array, pixel: int) -> None:
    """The upper levels are cleaned by the next listing."""
    bits[np.uint64(_HEADER + (pixel >> 6))] &= ~(1 << (pixel & 63))


@inlined
def contains(bits: Array, pixel: int) -> bool:
    return bits[np.uint64(_HEADER + (pixel >> 6))] >> (pixel & 63) & 1 == 1


@inlined
def transfer_if(condition: bool, source: Array, target: Array, pixel: int) -> None:
    """Without a branch, since the condition is seldom predictable."""
    word, bit = np.uint64(_HEADER + (pixel >> 6)), int64(condition) << (pixel & 63)
    if target[word] == 0:  # Marking a word that stays empty does no harm.
        _set(target, target[0], pixel >> 6)
        _set(target, target[1], pixel >> 12)
    source[word] &= ~bit
    target[word] |= bit


@inlined
def _population(word: int) -> int:
    word -= (word >> 1) & 0x5555555555555555
    word = (word & 0x3333333333333333) + ((word >> 2) & 0x3333333333333333)
    return ((((word + (word >> 4)) & 0x0F0F0F0F0F0F0F0F) * 0x0101010101010101) >> 56) & 127


@subroutine
def _descend(bits: Array, level: int, words: Array, above: int) -> Array:
    """The positions set in these words of a level. Empty words are struck from the level above, if there is one."""
    count = 0
    for word in words:
        count += _population(bits[np.uint64(level + word)])
    found = np.empty(count + _AT_ONCE, np.int64)
    count = 0
    for word in words:
        rest = bits[np.uint64(level + word)]
        if rest == 0 and above:
            bits[above + (word >> 6)] &= ~(1 << (word & 63))
        at, count = count, count + _population(rest)
        while at < count:
            for _ in range(_AT_ONCE):  # What is written past the last member is overwritten or cut off.
                found[np.uint64(at)] = (word << 6) + _trailing_zeros(rest)
                at += 1
                rest &= rest - 1
    return found[:count]


@subroutine
def _words(bits: Array, start: int, stop: int) -> Array:
    roots = np.empty(min(stop, len(bits) - bits[1]) - start, np.int64)
    for i in range(len(roots)):
        roots[i] = start + i
    return _descend(bits, bits[0], _descend(bits, bits[1], roots, int64(0)), bits[1])


@subroutine
def members(bits: Array, start: int, stop: int) -> Array:
    """Those in a range of sections, in ascending order."""
    return _descend(bits, int64(_HEADER), _words(bits, start, stop), bits[0])


@kernel
def pour(source: Array, target: Array) -> None:
    """Move every member of one set to another."""
    for word in _words(source, int64(0), len(source)):
        _set(target, target[0], word)
        _set(target, target[1], word >> 6)
        target[_HEADER + word] |= source[_HEADER + word]
        source[_HEADER + word] = 0
