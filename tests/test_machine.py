"""The limits of a container or a batch job count, not the host's."""

import os

import pytest

from itk_sobolev_rc._base import machine

MB = 2**20


@pytest.fixture
def host(tmp_path, monkeypatch):
    """Of 64 cores, with the control groups that the test writes."""
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(machine, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(machine, "_GROUPS", tmp_path)
    for name in (*machine._CORE_VARIABLES, "SLURM_MEM_PER_NODE", "SLURM_MEM_PER_CPU"):
        monkeypatch.delenv(name, raising=False)

    def write(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    machine._core_quotas.cache_clear()
    yield write
    machine._core_quotas.cache_clear()


def test_a_group_above_sets_the_limit(host):
    host({"membership": "0::/job/step", "job/step/cpu.max": "max 100000", "job/step/memory.max": "max"})
    host({"job/cpu.max": "250000 100000", "job/memory.max": 100 * MB, "job/memory.current": 90 * MB})
    host({"job/memory.stat": f"anon {40 * MB}\ninactive_file {50 * MB}"})
    assert (machine.available_cores(), machine.available_memory()) == (3, 60 * MB)


def test_version_1_in_a_container_that_sees_its_group_as_the_top(host):
    host({"membership": "5:memory:/docker/abc\n2:cpu,cpuacct:/docker/abc"})
    host({"cpu,cpuacct/cpu.cfs_quota_us": 50000, "cpu,cpuacct/cpu.cfs_period_us": 100000})
    host({"memory/memory.limit_in_bytes": 100 * MB, "memory/memory.usage_in_bytes": 30 * MB})
    assert (machine.available_cores(), machine.available_memory()) == (1, 70 * MB)


def test_no_limit(host):
    host({"membership": "1:cpu:/", "cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000})
    assert machine.available_cores() == 64 and machine.available_memory() > 100 * MB


def test_a_batch_job_that_is_only_told_its_share(host, monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "4")
    monkeypatch.setenv("SLURM_MEM_PER_CPU", "25")
    assert machine.available_cores() == 4 and machine.available_memory() < 100 * MB
