"""Interrupted jobs in blocks."""

import hashlib
import json
import os
import shutil
from pathlib import Path

import dask
import numpy as np
import pytest
import SimpleITK as sitk
import tifffile
import zarr
from scenes import DATA

from itk_sobolev_rc._blocks import block

RELEASED = DATA / "Released" / "0.1.0" / "checkpoint"
IMAGE = tifffile.imread(RELEASED / "image.tif")
OPTIONS = ("-o", "labels.zarr", "--chunks", 32, "--overlap", 16, "--seeds", "otsu:sigma=2")
RECORD = Path("labels.zarr.partial/job.json")


@pytest.fixture
def solved(monkeypatch):
    """Counts the blocks that are segmented. Ctrl-C comes at the count that is put first in the list."""
    calls, solve = [None], block.solve

    def counted(*given):
        if calls[0] == len(calls):
            calls[:] = [None]
            raise KeyboardInterrupt
        calls.append(1)
        return solve(*given)

    monkeypatch.setattr(block, "solve", counted)
    with dask.config.set(scheduler="synchronous"):
        yield calls


def labels():
    return zarr.open_array("labels.zarr/0")[:]


@pytest.fixture(params=["0.1.0", "0.2.0"])
def released(command, request):
    """The job of a release, with four of its six blocks finished, as if it had been run in this folder."""
    shutil.copytree(DATA / "Released" / request.param / "checkpoint", ".", dirs_exist_ok=True)
    record = json.loads(RECORD.read_text())
    record["files"][0][0], changed = str(Path("image.tif").resolve()), 10**18
    record["files"][0][2] = changed
    os.utime("image.tif", ns=(changed, changed))
    if "stamp" in record:  # As release 0.2.0 made it.
        stat = os.stat("image.tif")
        files = f"{record['files'][0][0]} {stat.st_size} {stat.st_mtime_ns} {stat.st_ctime_ns}\n"
        record["stamp"] = hashlib.sha256(f"None None{files}".encode()).hexdigest()
    RECORD.write_text(json.dumps(record))
    return request.param


def test_a_released_job_goes_on(command, released, solved):
    assert "going on from 4 finished blocks" in command("image.tif", *OPTIONS).out
    assert (labels() == tifffile.imread("labels.tif")).all() and sum(solved[1:]) == 2 + 2  # Two are checked.


def test_released_blocks_that_this_release_would_not_find_are_not_mixed_in(command, released):
    for path in Path("labels.zarr.partial/frame-0").iterdir():
        arrays = dict(np.load(path))
        np.savez(path, **arrays | {"core": np.roll(arrays["core"], 1)})
    assert f"this release finds other outlines than release {released}" in command("image.tif", *OPTIONS).out
    assert (labels() == tifffile.imread("labels.tif")).all()


def test_a_later_releases_job_is_left_alone(refused, released):
    RECORD.write_text('{"version": 2}')
    refused("has version 2, but this release reads version 1", "image.tif", *OPTIONS)


@pytest.mark.slow
@pytest.mark.parametrize("changed", ["image.raw", "mask.raw"])
def test_a_change_in_any_file_that_was_read_is_noticed(command, solved, changed):
    sitk.WriteImage(sitk.GetImageFromArray(IMAGE), "image.mhd")
    sitk.WriteImage(sitk.GetImageFromArray(IMAGE * (np.arange(96) < 20)), "mask.mhd")
    arguments = "image.mhd", *OPTIONS, "--forbidden", "mask.mhd"
    solved[0] = 4
    command(*arguments, status=130)

    before = os.stat(changed)  # The same size and, as after cp -p, the same time.
    Path(changed).write_bytes(Path(changed).read_bytes()[::-1])
    os.utime(changed, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert "without 3 finished blocks: an input file has changed" in command(*arguments).out
    resumed = labels()
    command(*arguments)
    assert (resumed == labels()).all()


@pytest.mark.slow
def test_an_interrupted_job_goes_on_and_the_old_output_stays(command, solved):
    shutil.copy(RELEASED / "image.tif", ".")
    arguments = "image.tif", "-o", "labels.zarr", "--chunks", 32
    command(*arguments)
    expected = labels()
    solved[:] = [5]
    command(*arguments, status=130)
    assert (labels() == expected).all() and not zarr.open_group("labels.zarr.partial/labels").attrs.asdict()
    assert "going on from 4 finished blocks" in command(*arguments).out and sum(solved[1:]) == 2
    assert (labels() == expected).all() and not Path("labels.zarr.partial").exists()

    solved[:] = [5]
    command(*arguments, status=130)
    assert "the settings have changed" in command(*arguments, "--smoothness", 0.01).out and sum(solved[1:]) == 6
