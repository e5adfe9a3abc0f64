"""Stable sorting by integer keys, in linear time."""

import numpy as np

from .._base.arrays import Array
from .._base.jit import inlined, subroutine


@inlined
def _bit_length(value: int) -> int:
    bits = 0
    while value >> bits:
        bits += 1
    return bits


@subroutine
def sort_order(keys: Array) -> Array:
    """The order that sorts non-negative int64 keys, which are overwritten. Equal keys keep their order."""
    n = len(keys)
    low = _bit_length(n)
    largest = 0
    for i in range(n):
        largest |= keys[i]
        keys[i] = (keys[i] << low) | i
    if n < 48:
        for i in range(1, n):
            key, j = keys[i], i
            while j and keys[j - 1] > key:
                keys[j] = keys[j - 1]
                j -= 1
            keys[j] = key
    else:
        bits = max(_bit_length(largest), 1)
        passes = -(-bits // (8 if n < 2048 else 11))
        digit = -(-bits // passes)
        mask = (1 << digit) - 1
        spare, place = np.empty(n, np.int64), np.empty(mask + 1, np.int64)
        for shift in range(low, low + bits, digit):
            for bucket in range(mask + 1):
                place[bucket] = 0
            for i in range(n):
                place[np.uint64((keys[i] >> shift) & mask)] += 1
            filled = 0
            for bucket in range(mask + 1):
                place[bucket], filled = filled, filled + place[bucket]
            for i in range(n):
                slot = np.uint64((keys[i] >> shift) & mask)
                spare[np.uint64(place[slot])] = keys[i]
                place[slot] += 1
            keys, spare = spare, keys
    for i in range(n):
        keys[i] &= (1 << low) - 1
    return keys
