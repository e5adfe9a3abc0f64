"""Our speed over that of the C++ filter's L2 flow, on the regression cases.

The C++ filter is not run. Its times were recorded as multiples of the time that a median filter took on the same
machine, and timing that filter here carries them over.

Usage: python benchmarks/original.py
"""

import sys
from functools import partial
from pathlib import Path

import numpy as np
from cells import best_time
from scipy import ndimage, stats

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from scenes import CASES, dice, load_case, run_case

RUNS = [(flow, exact) for exact in (False, True) for flow in ("l2", "sobolev")]


def row(title, values, form=".0f"):
    print(f"| {title} |", " | ".join(f"{value:{form}}" for value in values), "|", flush=True)


if __name__ == "__main__":
    yardstick = partial(ndimage.median_filter, np.random.default_rng(0).random((400, 400)), size=7)
    ratios, overlaps, on_volumes = [], [], []
    print("| Case | L2, `exact=False` | Sobolev, `exact=False` | L2, exact | Sobolev, exact |")
    for case, name in ((load_case(name), name) for name in CASES if "original" in CASES[name]):
        theirs = case["original"]["yardsticks"] * best_time(yardstick)[0]
        runs = [best_time(partial(run_case, case, flow, exact=exact), 5) for flow, exact in RUNS]
        seconds, labels = np.array([run[0] for run in runs]), [run[1].labels for run in runs]
        ratios.append(theirs / seconds)
        overlaps.append([dice(quick, exact) for quick, exact in zip(labels[:2], labels[2:], strict=True)])
        if case["image"].ndim == 3:
            on_volumes.append(seconds[1::2] / seconds[::2])
        row(name, ratios[-1])
    row(f"Geometric mean of {len(ratios)} cases", stats.gmean(ratios))
    row("Lowest", np.min(ratios, axis=0))
    row("Highest", np.max(ratios, axis=0))
    row("Lowest Dice with the exact labels", np.min(overlaps, axis=0), ".3f")
    row("Sobolev's time over L2's on volumes, at most: `exact=False`, exact", np.max(on_volumes, axis=0), ".1f")
