"""The ``sobolev-rc`` command."""

import atexit
import gc
import sys
from collections.abc import Sequence

from .._base.words import explain
from . import arguments, batch


def main(argv: Sequence[str] | None = None) -> int:
    """Returns the exit status: 0, 1 if any image failed, 2 for a mistake in the options, 130 after Ctrl-C."""
    atexit.register(gc.freeze)  # Collecting the libraries' objects on the way out would take 0.4 s.
    options = arguments.parse(argv)
    try:
        return batch.run(options)
    except KeyboardInterrupt:
        print("sobolev-rc: interrupted", file=sys.stderr)
        return 130
    except Exception as error:
        batch.complain("error", explain(error))
        return 2
