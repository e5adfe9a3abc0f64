"""What --uncertainty adds to the table and to the report."""

import math
from collections.abc import Mapping

from .._core.result import Result
from .._files.recording import Segment
from .._measuring.table import Row
from .._uncertainty import uncertainty

_DOUBTFUL = 0.7  # The confidence below which an object is named.
_MOST_NAMED = 10


def judge(result: Result, rows: list[Row], spacing: list[float], segments: Mapping[int, Segment]) -> str | None:
    """Add the columns to the result's rows. Returns a warning that names the doubtful objects, if there are any."""
    doubt = uncertainty(result)
    for row in rows:
        shear = row["size"] / (row["pixels"] * math.prod(spacing))  # 1, unless the grid's axes are oblique.
        low, high = doubt.sizes[row["label"]]
        row |= {"confidence": doubt.confidence[row["label"]], "size_low": low * shear, "size_high": high * shear}
    doubtful = sorted((confidence, label) for label, confidence in doubt.confidence.items() if confidence < _DOUBTFUL)
    if not doubtful:
        return None
    named = [
        f"{segments.get(label, Segment()).name or f'label {label}'} ({confidence:.2f})"
        for confidence, label in doubtful[:_MOST_NAMED]
    ]
    more = f" and {len(doubtful) - _MOST_NAMED} more" * (len(doubtful) > _MOST_NAMED)
    return f"doubtful, with the Dice to expect: {', '.join(named)}{more}"
