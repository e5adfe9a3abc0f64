"""The way between the caller's label values and the rows of the region table."""

import numpy as np

from .._base.arrays import Array, slabs


class Naming:
    """A region's ``seed`` and ``origin`` are int32 codes, which are the label values themselves if those fit."""

    def __init__(self, initial: Array, keep_values: bool) -> None:
        self._dtype = initial.dtype.newbyteorder("=") if initial.dtype.kind in "iu" else np.dtype(np.uint8)
        self._keep_values = keep_values
        self.value_of_code: Array | None = None
        if initial.dtype.str[1:] not in ("b1", "u1", "u2", "i1", "i2", "i4") and int(initial.max()) >= 2**31:
            parts = [np.unique(initial[slab]).astype(np.uint64) for slab in slabs(initial.shape)]
            self.value_of_code = np.unique(np.concatenate([np.zeros(1, np.uint64), *parts]))

    def codes(self, values: Array) -> Array:
        return values if self.value_of_code is None else self.value_of_code.searchsorted(values.astype(np.uint64))

    def _values(self, codes: Array) -> Array:
        return codes.astype(np.uint64) if self.value_of_code is None else self.value_of_code[codes]

    def adopt(self, regions: Array) -> None:
        """Of the initial regions that share a value, only the largest carries it on."""
        regions["origin"] = seeds = regions["seed"]
        order = np.lexsort((-regions["pixels"], seeds))
        ranked = seeds[order]
        self._taken = self._values(ranked)
        seeds[order[1:][ranked[1:] == ranked[:-1]]] = 0

    def label_values(self, regions: Array) -> Array:
        """The caller's value for each row. New regions take the lowest values that no initial region had."""
        alive = regions["pixels"] > 0
        codes = np.where(regions["anchored"] | self._keep_values, regions["origin"], regions["seed"]) * alive
        values = self._values(codes)
        new = 1 + np.flatnonzero((alive & (codes == 0))[1:])
        if len(new):
            free = np.ones(len(new) + len(self._taken) + 1, bool)
            free[self._taken[self._taken < len(free)]] = False
            values[new] = np.flatnonzero(free)[: len(new)]
        largest = int(values.max())
        fits = largest <= np.iinfo(self._dtype).max
        return values.astype(self._dtype if fits else np.promote_types(self._dtype, np.min_scalar_type(largest)))
