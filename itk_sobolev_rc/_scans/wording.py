"""The readers and writers give advice in the command's words. A script needs it in its own."""

import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

_KEYWORDS = (
    (r"--init or (?=read)", ""),
    (r"(?:(?<=--axes )|(?<=YX or )|(?<=XC or ))([TZYXCS]+)\b", r'"\1"'),
    (r'--axes (?=")', "axes="),
    (r"--suv\b", "suv=True"),
    (r"--(channel|series|axes|spacing)\b", r"\1="),
)


def in_keywords(message: str) -> str:
    for flag, keyword in _KEYWORDS:
        message = re.sub(flag, keyword, message)
    return message


@contextmanager
def explaining(prefix: str = "") -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(prefix + in_keywords(str(error))) from error.__cause__


def warn(notes: Iterable[str]) -> None:
    """On behalf of the public function that calls this."""
    for note in dict.fromkeys(notes):
        warnings.warn(in_keywords(note), stacklevel=3)
