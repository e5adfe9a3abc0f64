"""Where the engine's time goes with ``exact=False``: each step's share of a run, averaged over the regression cases.

Usage: python benchmarks/shares.py
"""

import sys
import time
from collections import Counter
from pathlib import Path

from numba.core.registry import CPUDispatcher

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from scenes import CASES, load_case, run_case

STEPS = {"proposals": "Proposing and choosing", "moves": "Selecting and moving"}
STEPS |= dict.fromkeys(("sobolev", "mesh", "patches"), "Sobolev smoothing")
RUNS = 5  # Of which the fastest counts.


def step_of(kernel):
    folder, module = kernel.py_func.__module__.split(".")[-2:]
    return "The energies' kernels" if folder == "energies" else STEPS.get(module, "Other kernels")


def timed(kernel, seconds):
    step = step_of(kernel)

    def call(*arguments):
        start = time.perf_counter()
        result = kernel(*arguments)
        seconds[step] += time.perf_counter() - start
        return result

    return call


def time_all_kernels(seconds):
    """From now on, each kernel that Python calls adds its time to this counter."""
    for module in [module for name, module in sys.modules.items() if name.startswith("itk_sobolev_rc")]:
        for name, value in list(vars(module).items()):
            if isinstance(value, CPUDispatcher) and not value.targetoptions.get("no_cpython_wrapper"):
                setattr(module, name, timed(value, seconds))


def one_run(case, flow, seconds):
    """Its time, and each step's share of it."""
    seconds.clear()
    start = time.perf_counter()
    run_case(case, flow, threads=1, exact=False)
    total = time.perf_counter() - start
    seconds["Python and NumPy"] = total - seconds.total()
    return total, {step: part / total for step, part in seconds.items()}


if __name__ == "__main__":
    cases = [load_case(name) for name in CASES if "original" in CASES[name]]
    for case in cases:
        run_case(case, "sobolev", exact=False)  # Compiles, which needs the kernels themselves.
    seconds = Counter()
    time_all_kernels(seconds)
    for flow in ("l2", "sobolev"):
        for ndim in (2, 3):
            chosen, shares = [case for case in cases if case["image"].ndim == ndim], Counter()
            for case in chosen:
                shares.update(min((one_run(case, flow, seconds) for _ in range(RUNS)), key=lambda run: run[0])[1])
            print(f"{flow}, {ndim}D:", "; ".join(f"{step} {total / len(chosen):.0%}" for step, total in shares.items()))
