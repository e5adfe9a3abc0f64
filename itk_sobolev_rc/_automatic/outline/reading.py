"""What the network makes of one window."""

import functools
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage, special

from ..._base.arrays import Array
from . import features
from .subject import Subject
from .window import Window

_LEAN = 1.65  # The factor on the odds where pixels get the benefit of the doubt.
_STUMP = 0.15  # The share of its cross-section with which a structure that is plainly cut meets the edge.
_KEPT = 0.1  # The share of a structure from which an unmarked part may be kept.


class Reading(NamedTuple):
    window: Window
    chances: Array  #: that each cell is the structure's
    confidence: float  #: the Dice with the whole structure that the network expects

    @property
    def cells(self) -> Array:
        """Those of the structure. There is at least one."""
        return np.asarray(self.chances >= min(0.5, self.chances.max()))

    @property
    def size(self) -> float:
        """In pixels."""
        return float(np.count_nonzero(self.cells) * self.window.widths.prod())

    @property
    def cut(self) -> float:
        """How plainly the structure goes on beyond the window: 0 if it is clear of the edge, and at most 1."""
        cells = self.cells
        at_edge = sum(np.count_nonzero(cells.take([0, -1], axis)) for axis in range(cells.ndim))
        cross_section = np.count_nonzero(cells) ** (1 - 1 / cells.ndim)
        return float(min(at_edge / (_STUMP * cross_section), 1))

    def on(self, window: Window) -> Array:
        """The chances of another window's cells."""
        return self.window.interpolate(self.chances, window.lines)

    def agreement(self, other: "Reading") -> float:
        """The Dice of the two, in this one's window."""
        own, others = self.cells, other.on(self.window) > 0.5
        return 2 * np.count_nonzero(own & others) / (np.count_nonzero(own) + np.count_nonzero(others))

    def leaning(self) -> "Reading":
        """With the cells that are a little less likely than not."""
        favoured = self.chances * _LEAN
        return self._replace(chances=favoured / (favoured + 1 - self.chances))


def read(subject: Subject, window: Window, earlier: Array | None = None, both_ways: bool = False) -> Reading:
    """``earlier`` is each cell's share in an outline to improve. ``both_ways`` also asks about the mirror image."""
    shown = features.features(subject, window, earlier)
    chances, confidence = _ask(shown)
    if both_ways:
        mirrored, again = _ask(np.flip(shown, tuple(range(chances.ndim))))
        chances, confidence = (chances + np.flip(mirrored)) / 2, (confidence + again) / 2
    return Reading(window, chances * shown[..., features.VALID], confidence)


def connected(subject: Subject, reading: Reading) -> Reading:
    """Without the parts that hold no inside mark; where there are no marks, with only the largest.

    Within a box or outside marks, large parts stay too, since a thin structure breaks up on a coarse grid.
    """
    parts, count = ndimage.label(reading.cells, np.ones((3,) * reading.chances.ndim))
    if count < 2:
        return reading
    kept = np.zeros(count + 1, bool)
    kept[parts[reading.window.marked(subject.inside)]] = True
    if not kept[1:].any():
        kept[np.bincount(parts[parts > 0]).argmax()] = True
    if subject.box is not None or len(subject.outside):
        sizes = np.bincount(parts[parts > 0])
        kept |= sizes > _KEPT * sizes.sum()
    kept[0] = True
    return reading._replace(chances=reading.chances * kept[parts])


def _ask(shown: Array) -> tuple[Array, float]:
    odds, dice = _network(shown.ndim - 1).run(None, {"shown": np.ascontiguousarray(shown[None])})
    return special.expit(odds[0]), float(special.expit(dice[0]))


@functools.cache
def _network(ndim: int) -> Any:
    """It runs on the caller's thread, so it is safe in threads and after a fork."""
    import onnxruntime

    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    weights = Path(__file__).with_name(f"network_{ndim}d.onnx").read_bytes()
    return onnxruntime.InferenceSession(weights, options, ["CPUExecutionProvider"])
