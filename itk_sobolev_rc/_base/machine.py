"""The cores and the memory that this process may use: those of its container or batch job, not the host's."""

import math
import os
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path

_MEMBERSHIP, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# Set by Slurm, Grid Engine, PBS Pro, Torque and LSF, which do not always enforce what they grant.
_CORE_VARIABLES = ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "NSLOTS", "NCPUS", "PBS_NUM_PPN", "LSB_DJOB_NUMPROC")
_MEMORY_FILES = (  # In versions 2 and 1: the limit, the use, and the part of it that is only a cache of files.
    ("memory.max", "memory.current", ("inactive_file", "active_file")),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", ("total_inactive_file", "total_active_file")),
)


def available_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([cores, *_core_quotas(), *filter(None, map(_granted, _CORE_VARIABLES))])


def available_memory() -> int:
    """In bytes."""
    import psutil

    free, used = [psutil.virtual_memory().available, *_free_in_groups()], psutil.Process().memory_info()
    cores = _granted("SLURM_CPUS_ON_NODE") or _granted("SLURM_CPUS_PER_TASK") or 1
    if megabytes := _granted("SLURM_MEM_PER_NODE") or _granted("SLURM_MEM_PER_CPU") * cores:
        free.append(megabytes * 2**20 - used.rss)
    if sys.platform == "linux":  # ulimit -v, by which Grid Engine and LSF enforce theirs.
        import resource

        if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            free.append(limit - used.vms)
    return max(int(min(free)), 0)


def _granted(variable: str) -> int:
    """0 if it is not set."""
    text = os.environ.get(variable, "")
    return int(text) if text.isdecimal() else 0


def _words(path: Path) -> list[str]:
    try:
        return path.read_text().split()
    except OSError:
        return []


def _groups(controller: str) -> Iterator[Path]:
    """The folders of this process's Linux control group and of those above it, any of which may set a limit."""
    for line in _words(_MEMBERSHIP):
        controllers, _, name = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            group = Path(name.lstrip("/"))  # A container sees its own group as the top one.
            yield from (_GROUPS / controllers / folder for folder in (group, *group.parents))


@cache
def _core_quotas() -> list[int]:
    quotas = []
    for group in _groups("cpu"):
        share = _words(group / "cpu.max") or _words(group / "cpu.cfs_quota_us") + _words(group / "cpu.cfs_period_us")
        if len(share) == 2 and share[0].isdecimal():
            quotas.append(math.ceil(int(share[0]) / int(share[1])))
    return quotas


def _free_in_groups() -> Iterator[int]:
    for group in _groups("memory"):
        for limit_file, use_file, cached in _MEMORY_FILES:
            limit = "".join(_words(group / limit_file))
            if limit.isdecimal():
                statistics = _words(group / "memory.stat")
                amounts = dict(zip(statistics[::2], statistics[1::2], strict=False))
                used = int("".join(_words(group / use_file)) or 0) - sum(int(amounts.get(name, 0)) for name in cached)
                yield int(limit) - max(used, 0)
