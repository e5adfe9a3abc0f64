"""``read``, ``measure`` and ``write``: the files and the table of the command, for scripts."""

from .measuring import measure
from .reading import read
from .scan import Scan
from .writing import write

__all__ = ["Scan", "measure", "read", "write"]
