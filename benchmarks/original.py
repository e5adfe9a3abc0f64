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
from scenes import CASES, load_case, run_case

if __name__ == "__main__":
    yardstick = partial(ndimage.median_filter, np.random.default_rng(0).random((400, 400)), size=7)
    ratios = []
    for case, name in ((load_case(name), name) for name in CASES if "original" in CASES[name]):
        theirs = case["original"]["yardsticks"] * best_time(yardstick)[0]
        ratios.append([theirs / best_time(partial(run_case, case, flow), 5)[0] for flow in ("l2", "sobolev")])
        print("{}: C++ {:.2f} s, L2 {:.1f}x, Sobolev {:.1f}x".format(name, theirs, *ratios[-1]), flush=True)
    print("geometric mean of {} cases: L2 {:.1f}x, Sobolev {:.1f}x".format(len(ratios), *stats.gmean(ratios)))
