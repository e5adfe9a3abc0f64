"""Segment 10^9 voxels from Zarr to Zarr on local worker processes of 2 GB each, in the L2 flow.

Usage: python benchmarks/blocks.py [EDGE] [WORKERS ...]
"""

import sys
import tempfile
import time
from pathlib import Path

import distributed
import numpy as np
import zarr
from cells import cells

from itk_sobolev_rc.blocks import segment_blocks

BLOCK, PITCH, OVERLAP = 250, 50, 16


def generate(folder, edge):
    """Each block has cells of its own. The volume is then shifted, so that cells lie across the blocks' faces."""
    arrays = [
        zarr.create_array(folder / name, shape=(edge,) * 3, chunks=(125,) * 3, dtype="u1")
        for name in ("image", "seeds", "truth")
    ]
    for seed, place in enumerate(np.ndindex((edge // BLOCK + 1,) * 3)):
        starts = [k * BLOCK - PITCH // 2 for k in place]
        box = tuple(slice(max(start, 0), min(start + BLOCK, edge)) for start in starts)
        part = tuple(slice(side.start - start, side.stop - start) for side, start in zip(box, starts, strict=True))
        for array, values in zip(arrays, cells((BLOCK,) * 3, PITCH, seed=seed), strict=True):
            array[box] = values[part]
    return arrays


def peak_memory():
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024


def score(labels, truth):
    shared = total = largest = 0
    for start in range(0, labels.shape[0], 125):
        found, wanted = labels[start : start + 125], truth[start : start + 125] > 0
        shared += np.count_nonzero(wanted & (found > 0))
        total += np.count_nonzero(found) + np.count_nonzero(wanted)
        largest = max(largest, found.max())
    return 2 * shared / total, largest


if __name__ == "__main__":
    edge, *counts = map(int, sys.argv[1:] or (1000, 1, 2))
    with tempfile.TemporaryDirectory() as name:
        image, seeds, truth = generate(Path(name), edge)
        for workers in counts:
            options = {
                "threads_per_worker": 1,
                "memory_limit": "2GB",
                "host": "127.0.0.1",
                "dashboard_address": "127.0.0.1:0",
            }
            with (
                distributed.LocalCluster(n_workers=workers, **options) as cluster,
                distributed.Client(cluster) as client,
            ):
                start = time.perf_counter()
                segment_blocks(image, seeds, OVERLAP, chunks=BLOCK, gradient="l2").to_zarr(f"{name}/labels-{workers}")
                seconds, peak = time.perf_counter() - start, max(client.run(peak_memory).values())
            dice, objects = score(zarr.open_array(f"{name}/labels-{workers}"), truth)
            print(
                f"{workers} workers: {edge**3:.3g} voxels in {seconds:.0f} s, {edge**3 / seconds:.3g} a second, "
                f"peak {peak / 1e9:.2f} GB a worker, {objects} objects, Dice {dice:.4f}",
                flush=True,
            )
