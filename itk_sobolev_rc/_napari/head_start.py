"""Compile or load the kernels while the user is still choosing an image, so that the first click need not wait."""

import atexit
import contextlib
import functools
import threading

import numpy as np

from .._automatic.outline import outline
from .._automatic.suggest import suggest
from .._base.jit import stop_compiling
from .._core.segment import segment

_SIDE, _RADIUS = 40, 12


@functools.cache
def begin() -> None:
    """Once in a process. A click that comes early shares the work: no kernel is compiled twice."""
    atexit.register(stop_compiling)
    threading.Thread(target=_rehearse_quietly, name="itk_sobolev_rc head start", daemon=True).start()


def _rehearse_quietly() -> None:
    with contextlib.suppress(Exception):  # If it matters, the user's own run meets the same error, and shows it.
        rehearse()


def rehearse() -> None:
    """A click, then a search, on discs so plain that neither warns: the warning would be shown for the user's run."""
    distance = np.linalg.norm(np.indices((_SIDE, _SIDE)) - _SIDE // 2, axis=0)
    image = np.random.default_rng(0).normal(np.tile(distance < _RADIUS, (3, 3)), 0.05).astype(np.float32)
    outline(image, [(_SIDE // 2, _SIDE // 2)], threads=1)
    segment(image, **suggest(image, threads=1))
