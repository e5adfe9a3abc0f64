"""The ``sobolev-rc-classic`` command: the C++ program's flags and parameter files, translated for ``sobolev-rc``."""

from collections.abc import Sequence

from ..._base.words import explain
from . import arguments, job


def main(argv: Sequence[str] | None = None) -> int:
    """Returns the exit status: 0, 1 if the image failed, 2 for a mistake in the parameters, 130 after Ctrl-C."""
    options = arguments.parser().parse_args(argv)
    status = 2
    try:
        values = arguments.values_of(options)
        status = 1
        return job.run(values, options.output_image, options.params)
    except KeyboardInterrupt:
        job.say("interrupted")
        return 130
    except Exception as error:
        job.say(f"error: {explain(error)}")
        return status
