"""``python -m itk_sobolev_rc`` is the ``sobolev-rc`` command."""

import sys

from ._cli import main

if __name__ == "__main__":
    sys.exit(main())
