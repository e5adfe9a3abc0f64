"""The numba decorators that every compiled function of the package uses."""

import functools
import gc
import hashlib
import logging
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache, NullCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])

#: Widens an integer in a kernel. A literal or an int32 would have numba compile the callee once more.
int64 = cast(Callable[[Any], int], np.int64)

_njit: Any = numba.njit  # Its declared signature lacks the options used here.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_KEPT = "They are kept, though another kind of task may need a few more. `sobolev-rc --compile` makes all at once."
_LOST = "Every process does so again, until NUMBA_CACHE_DIR names a folder that can be written."

#: Set while a kernel is being compiled, on any thread; not while one is loaded from the cache.
compiling = threading.Event()


@functools.cache
def _source_digest(folder: Path) -> str:
    """Of all that a kernel in this folder may be built from: the files beside it, and those of ``_base``."""
    files = [*sorted(Path(__file__).parent.glob("*.py")), *sorted(folder.glob("*.py"))]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


@functools.cache
def _announce_compilation(afterwards: str) -> None:
    logging.getLogger("itk_sobolev_rc").warning(
        "itk_sobolev_rc is compiling the kernels that this task needs, for up to about 15 s on an idle machine. %s",
        afterwards,
    )


class _LabelledFiles:
    """Stores each kernel's key with its machine code.

    numba writes its index first and reuses file names. So after a failed write, or a race between two processes, a key
    can point at other code, such as an older release's.
    """

    def __init__(self, files: Any) -> None:
        self._files, self.flush = files, files.flush

    def save(self, key: Any, code: Any) -> None:
        self._files.save(key, (key, code))

    def load(self, key: Any) -> Any:
        stored = self._files.load(key)
        return stored[1] if stored is not None and stored[0] == key else None


class _Cache(FunctionCache):
    """numba's disk cache, made to notice changes in the files of a kernel's callees too."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file: Any = _LabelledFiles(self._cache_file)

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        digest = _source_digest(Path(self._py_func.__code__.co_filename).parent)
        return (*super()._index_key(sig, codegen), digest, numba.config.BOUNDSCHECK)  # type: ignore[attr-defined]

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            # numba would first import its whole compiler, for 0.4 s. Loaded code needs only the memory runtime.
            rtsys.initialize(target_context)
            compiled = self._load_overload(sig, target_context)
        except Exception:  # Damaged, or written by a release with other types: compile again.
            compiled = None
        if compiled is None:
            compiling.set()
            _announce_compilation(_KEPT)
        return compiled

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            try:
                super().save_overload(sig, data)
            except Exception:
                self.flush()
                super().save_overload(sig, data)
        except OSError:
            pass  # A full disk costs the next run its compilation, not this run its result.


class _NoCache(NullCache):
    def load_overload(self, sig: Any, target_context: Any) -> None:
        compiling.set()
        _announce_compilation(_LOST)


def _compile(load_or_compile: Callable[[Any], Any], signature: Any) -> Any:
    """The compiler makes so many objects that collecting garbage on the way would add an eighth to its time."""
    with global_compiler_lock:
        collecting = gc.isenabled()
        gc.disable()
        try:
            return load_or_compile(signature)
        finally:
            compiling.clear()
            if collecting:
                gc.enable()


def stop_compiling() -> None:
    """Wait for the kernel at hand, and let no other thread begin one. A process must not end in the midst of LLVM."""
    global_compiler_lock.acquire()


def kernel(function: F) -> F:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    dispatcher: Any = _njit(**_OPTIONS)(function)
    try:
        dispatcher._cache = _Cache(function)
    except RuntimeError:  # Neither the installation nor the user's cache folder can be written.
        dispatcher._cache = _NoCache()
    dispatcher.compile = functools.partial(_compile, dispatcher.compile)
    return cast(F, dispatcher)


def subroutine(function: F) -> F:
    """Compile a function that only kernels call."""
    return cast(F, _njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined(function: F) -> F:
    """Compile a piece of an inner loop. It counts no references, so it cannot allocate."""
    options = _OPTIONS | {"no_cpython_wrapper": True, "forceinline": True, "_nrt": False}
    return cast(F, _njit(**options)(function))


def shared(function: F) -> F:
    """A plain Python function that kernels may call too."""
    return cast(F, register_jitable(forceinline=True)(function))
