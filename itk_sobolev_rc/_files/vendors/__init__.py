"""Microscope makers' files: Zeiss CZI, Nikon ND2 and Leica LIF, each through its own library, and Zeiss LSM."""

import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .. import units
from ..recording import Unreadable
from ..stored import Stored, scaling


def library(module: str) -> Any:
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise ImportError(f'this format needs {error.name}; run: pip install "itk-sobolev-rc[vendors]"') from error


@contextmanager
def by_library() -> Iterator[None]:
    """These formats keep changing, so a library's failure is no proof of damage."""
    try:
        yield
    except (Unreadable, MemoryError, FileNotFoundError, PermissionError):
        raise
    except Exception as error:
        raise Unreadable(f"its library cannot read it ({error}); if it is whole, export it as OME-TIFF") from error


def in_micrometres(stored: Stored, *metres: float | None) -> None:
    if metres[0]:
        stored.unit, stored.steps = "um", scaling(*(units.convert(size or 0, "m", "um") for size in metres))
