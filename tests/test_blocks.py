"""Blocks against whole-image runs, on Dask's threads and on a cluster of two local processes."""

import os
import pickle
import signal
import subprocess
import sys
import tracemalloc
from functools import partial
from pathlib import Path

import dask.array as da
import distributed
import numpy as np
import pytest
import tifffile
import xarray
import zarr
from ome_zarr.io import parse_url
from ome_zarr.reader import Reader
from ome_zarr.writer import write_multiscales_metadata
from scenes import ball, count_regions, dice, object_f1, rows
from skimage import measure

from itk_sobolev_rc import energies, seeds, segment, suggest
from itk_sobolev_rc._base import checks
from itk_sobolev_rc._blocks.sources import StoredArray
from itk_sobolev_rc._cli.in_blocks import frame as lazy_frame
from itk_sobolev_rc.blocks import CutShortWarning, segment_blocks

pytestmark = pytest.mark.filterwarnings("error::itk_sobolev_rc.blocks.CutShortWarning")


def scattered(shape, count, radii, seed=0):
    """Balls of varied brightness that do not touch, in photon noise, and a small labelled seed in each."""
    rng = np.random.default_rng(seed)
    rate, start, placed = np.full(shape, 8.0), np.zeros(shape, np.uint16), []
    while len(placed) < count:
        centre, radius = rng.uniform(0, shape), rng.uniform(*radii)
        if all(np.linalg.norm(centre - c) > radius + r + 3 for c, r in placed):
            placed.append((centre, radius))
            rate[ball(shape, centre, radius)], start[ball(shape, centre, 4.5)] = rng.uniform(30, 50), 10 * len(placed)
    return rng.poisson(rate).astype(np.uint8), start


FIELD, VOLUME = scattered((420, 400), 45, (10, 20)), scattered((64, 90, 90), 14, (8, 13))


@pytest.fixture(scope="module")
def address():
    options = {
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    with distributed.LocalCluster(n_workers=2, **options) as cluster:
        yield cluster.scheduler_address


@pytest.fixture
def client(address):
    with distributed.Client(address) as client:
        client.wait_for_workers(2)
        yield client


def assert_agrees(labels, whole):
    assert dice(labels, whole) >= 0.99 and object_f1(labels, whole) >= 0.98
    assert measure.label(labels, connectivity=1).max() == count_regions(labels)


@pytest.mark.slow
@pytest.mark.parametrize(("scene", "chunks"), [(FIELD, 110), (VOLUME, (32, 45, 30))], ids=["field", "volume"])
def test_agrees_with_a_whole_run_on_a_cluster(client, tmp_path, scene, chunks):
    image, start = scene
    stored = zarr.create_array(tmp_path / "image.zarr", data=image, chunks=(32,) * image.ndim)
    lazy = segment_blocks(stored, da.from_array(start, 50), overlap=26, chunks=chunks)
    assert lazy.npartitions >= 8 and lazy.dtype == np.uint32
    labels, whole = lazy.compute(), segment(image, start).labels
    assert_agrees(labels, whole)
    assert (labels == whole).mean() > 0.999  # The label values too.


@pytest.mark.slow
def test_a_killed_worker_does_not_change_the_result(client, tmp_path):
    def seed_or_die(block, marker, survivor):
        if marker and os.getpid() != survivor and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return seeds.otsu(block, 2)

    survivor, marker = min(client.run(os.getpid).values()), tmp_path / "killed"
    runs = [
        segment_blocks(FIELD[0], partial(seed_or_die, marker=m, survivor=survivor), 24, chunks=70).compute()
        for m in (None, marker)
    ]
    assert marker.exists() and (runs[0] == runs[1]).all() and count_regions(runs[0]) == 45


def test_lazy_and_each_block_is_segmented_once():
    calls = []

    class Counted(energies.PiecewiseConstant):
        def start(self, scene):
            calls.append(scene.shape)

    lazy = segment_blocks(da.from_array(FIELD[0], 140), FIELD[1], 26, energies=[Counted(), energies.Curvature()])
    assert calls == [] and lazy.chunks == ((140,) * 3, (140, 140, 120))
    lazy.compute()
    assert len(calls) == 9 and max(calls) == (192, 192)


@pytest.mark.slow
@pytest.mark.parametrize("gradient", ["l2", "sobolev"])
def test_empty_blocks_invent_nothing(gradient):
    image = np.random.default_rng(0).poisson(8, (420, 800)).astype(np.uint8)
    image[:, :400] = FIELD[0]
    labels = segment_blocks(image, partial(seeds.otsu, sigma=2), 24, chunks=140, gradient=gradient).compute()
    assert not labels[:, 402:].any() and set(labels.ravel()) == set(range(46))


def test_a_block_inside_an_object_uses_the_others_background():
    truth = ball((200, 200), (100, 100), 80)
    image = truth + np.random.default_rng(0).normal(0, 0.1, truth.shape)
    start = np.kron(np.ones((10, 10), int), np.pad(np.ones((6, 6), int), 7)) * ball(truth.shape, (100, 100), 76)
    labels = segment_blocks(image, start, 20, chunks=40).compute()
    assert dice(labels, truth) > 0.999 and count_regions(labels) == 1


@pytest.mark.slow
@pytest.mark.parametrize("ndim", [2, 3])
@pytest.mark.parametrize("offset", [-1, 0, 1])
def test_corners_join_but_objects_that_only_touch_stay_apart(ndim, offset):
    shape = (60,) * ndim
    truth = 5 * ball(shape, (20,) * ndim, 8).astype(np.uint64)  # Over a corner of the blocks.
    box = (slice(33, 47),) * (ndim - 1)
    truth[(*box, slice(32, 40 + offset))], truth[(*box, slice(40 + offset, 50))] = 6, 2**40
    image = truth > 0
    labels = segment_blocks(image, truth, 12, chunks=20, allow_fusion=False, gradient="l2").compute()
    assert (labels == segment(image, truth, allow_fusion=False, gradient="l2").labels).all() and count_regions(
        labels
    ) == 3


def test_one_value_for_many_seeds_spacing_and_forbidden_pixels():
    image, start = FIELD[0].astype(float), FIELD[1] > 0
    forbidden = np.indices(image.shape)[0] < 130
    image[forbidden] = np.nan
    options = {"forbidden": forbidden, "spacing": (1.2, 1)}
    labels, whole = (
        segment_blocks(image, start, 26, chunks=100, **options).compute(),
        segment(image, start, **options).labels,
    )
    assert_agrees(labels, whole)
    assert set(labels.ravel()) == set(range(count_regions(whole) + 1))


@pytest.mark.slow
@pytest.mark.parametrize("wrap", [np.asarray, partial(da.from_array, chunks=100), zarr.array])
def test_channels_of_different_scales(wrap):
    image, start = FIELD[0][:200], FIELD[1][:200]
    left = np.indices(image.shape)[1] < 200
    noise = np.random.default_rng(1).poisson(8, image.shape)
    colour = np.stack([np.where(left, image, noise), 1000.0 * np.where(left, noise, image)])
    labels = segment_blocks(wrap(colour), start, 26, chunks=100, channel_axis=0).compute()
    assert_agrees(labels, segment(colour, start, channel_axis=0).labels)
    seeded = segment_blocks(wrap(colour), lambda block: seeds.otsu(block @ (1, 1e-3), 2), chunks=100, channel_axis=0)
    assert dice(seeded.compute(), labels) > 0.98


def test_energies_that_hold_an_array_of_the_images_size():
    image, start = FIELD[0][:200], FIELD[1][:200]
    costs, field = (25.0 - image) / 30, np.gradient(image / 300)
    terms = [energies.CostMap(costs), energies.VectorFieldFlow(field, weight=0.1), energies.Curvature(weight=0.2)]
    labels = segment_blocks(image, start, 26, chunks=100, energies=terms).compute()
    assert_agrees(labels, segment(image, start, energies=terms).labels)


@pytest.mark.parametrize("wrap", [lambda mapped: mapped, np.asarray, xarray.DataArray], ids=["map", "view", "xarray"])
def test_a_memory_map_is_not_loaded(tmp_path, wrap):
    mapped = np.lib.format.open_memmap(tmp_path / "a.npy", "w+", "u1", (200, 400, 400))
    tracemalloc.start()
    segment_blocks(wrap(mapped), wrap(mapped), chunks=200, forbidden=wrap(mapped))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < mapped.nbytes / 4


def test_a_memory_map_reaches_workers_as_its_place_in_the_file(tmp_path):
    np.save(tmp_path / "a.npy", np.stack([FIELD[0]] * 3))
    view = np.load(tmp_path / "a.npy", "r")[1, ::-1, 5:].T
    sent = pickle.dumps(StoredArray(view))
    assert len(sent) < 1000 and (pickle.loads(sent)[np.s_[:, 7:]] == view[:, 7:]).all()


def test_xarrays_on_dask_or_in_a_file_stay_lazy(tmp_path):
    image, start = FIELD[0][:200], FIELD[1][:200]
    expected = segment_blocks(image, start, 26, chunks=200).compute()
    xarray.Dataset({"image": (("y", "x"), image), "start": (("x", "y"), start.T)}).to_zarr(tmp_path, consolidated=False)
    for chunks in (None, {}):
        stored = xarray.open_zarr(tmp_path, chunks=chunks, consolidated=False)
        assert (segment_blocks(stored.image, stored.start, 26, chunks=200).compute() == expected).all()
        assert not stored.image.variable._in_memory


@pytest.mark.slow
def test_warns_of_an_object_larger_than_the_overlap(client):
    image = np.abs(np.indices((80, 160))[0] - 40) < 8
    with pytest.warns(CutShortWarning, match="larger overlap"):
        segment_blocks(image, ball(image.shape, (40, 20), 5), 10, chunks=80).compute()
        client.submit(int).result()  # The warning travels as a message of its own.


@pytest.mark.parametrize("image", [np.zeros((30, 30)), np.eye(30)[None], np.ones((1, 40))])
def test_odd_images(image):
    assert not segment_blocks(image, np.zeros(image.shape, int), 4, chunks=13).compute().any()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"initial_labels": FIELD[1][1:]}, "has shape"),
        ({"image": FIELD[0][0]}, "2D or 3D"),
        ({"overlap": 0}, "overlap must be"),
        ({"chunks": (1, 2, 3)}, "chunks must be one number"),
        ({"gradient": "up"}, "gradient must be"),
        ({"initial_labels": None}, "either initial_labels or a model"),
        ({"channel_axis": 0}, "channel_axis is 0, but image has shape"),
        ({"intensity_range": [(0, 1), (0, 2)]}, "2 pairs, for 1 channel"),
        ({"energies": [energies.CostMap(np.zeros((500, 500)))]}, "does not fit the image"),
        ({"callback": print}, "no option 'callback'"),
        ({"image": da.zeros((10**5,) * 3, chunks=-1)}, "GB of memory"),
    ],
)
def test_bad_input_is_refused_at_once(changes, words):
    with pytest.raises((TypeError, ValueError, MemoryError), match=words):
        segment_blocks(**{"image": FIELD[0], "initial_labels": FIELD[1]} | changes)


def write_ome_zarr(path, array, axes, scale):
    kinds = {"t": {"type": "time"}, "c": {"type": "channel"}}
    described = [{"name": name} | kinds.get(name, {"type": "space", "unit": "micrometer"}) for name in axes]
    group = zarr.open_group(path, mode="w")
    group.create_array("s0", data=array, chunks=(32,) * array.ndim, dimension_names=list(axes))
    write_multiscales_metadata(
        group, [{"path": "s0", "coordinateTransformations": [{"type": "scale", "scale": scale}]}], axes=described
    )


def read_ome_zarr(path):
    node = next(iter(Reader(parse_url(path))()))
    return np.asarray(node.data[0]), node.metadata


@pytest.mark.slow
def test_command_from_zarr_to_zarr(command, refused, address):
    write_ome_zarr("image.ome.zarr", np.stack([VOLUME[0] * 0, VOLUME[0]]), "czyx", [1, 0.6, 0.5, 0.5])
    refused("--channel", "image.ome.zarr", "-o", "labels.tif")
    refused("overwrite an input", "image.ome.zarr", "-o", "image.ome.zarr/labels.zarr", status=2)
    command("image.ome.zarr", "-o", "whole.tif", "--channel", 1)
    printed = command("image.ome.zarr", "-o", "labels.ome.zarr", "--channel", 1, "--chunks", 45, "--scheduler", address)
    labels, metadata = read_ome_zarr("labels.ome.zarr")
    assert_agrees(labels, tifffile.imread("whole.tif"))
    assert (
        metadata["coordinateTransformations"][0][0]["scale"] == [0.6, 0.5, 0.5]
        and metadata["axes"][0]["unit"] == "micrometer"
    )
    assert "blocks:   8 of" in printed.out and printed.err == "" and not Path("labels.ome.zarr.partial").exists()


@pytest.mark.slow
def test_command_in_blocks_for_a_time_series_and_for_a_tiff(command):
    frames = np.stack([FIELD[0], FIELD[0][::-1]])
    write_ome_zarr("image.zarr", frames, "tyx", [5, 1, 1])
    command("image.zarr", "-o", "labels.zarr", "--chunks", 200, "--table", "in parts.csv")
    command("image.zarr", "-o", "labels.tif", "--chunks", 200, "--table", "table.csv", "--overlay", "overlay.png")
    labels = read_ome_zarr("labels.zarr")[0]
    assert (labels == tifffile.imread("labels.tif")).all()
    for whole, part in zip(rows("table.csv"), rows("in parts.csv"), strict=True):
        for axis in ("centroid_x", "centroid_y"):
            assert float(part.pop(axis)) == pytest.approx(float(whole.pop(axis)))
        assert part == whole
    assert_agrees(labels[1], segment(frames[1], **suggest(frames[1])).labels)


@pytest.mark.slow
def test_the_advice_for_an_image_that_is_too_large_works(command, refused, monkeypatch):
    def little_memory(what, needed):
        if needed > 5e6:
            raise MemoryError(f"{what} needs too much")

    tifffile.imwrite("image.tif", np.tile(FIELD[0], (2, 2)), compression="zlib", tile=(128, 128))
    monkeypatch.setattr(checks, "memory", little_memory)
    monkeypatch.setattr(lazy_frame, "_WINDOW", {2: 200})
    refused("in blocks, with -o NAME.ome.zarr", "image.tif", "-o", "labels.tif")
    refused("crop it", "image.tif", "-o", "labels.tif", "--point", "5,5")
    refused("use smaller --chunks", "image.tif", "-o", "labels.ome.zarr", "--seeds", "otsu")
    printed = command("image.tif", "-o", "labels.ome.zarr", "--seeds", "otsu", "--chunks", 280, "-q")
    assert (
        dice(read_ome_zarr("labels.ome.zarr")[0][:420, :400], FIELD[0] > 20) > 0.95 and printed.out + printed.err == ""
    )


@pytest.mark.slow
def test_a_plate_is_a_batch_and_quiet_is_silent(tmp_path):
    plate = zarr.open_group(tmp_path / "a.zarr", mode="w", zarr_format=2)
    plate.attrs["plate"] = {"version": "0.4", "wells": [{"path": "A/1"}, {"path": "A/2"}]}
    level = {"path": "0", "coordinateTransformations": [{"type": "scale", "scale": [1, 1]}]}
    for well in ("A/1", "A/2"):
        plate.create_group(well).attrs["well"] = {"images": [{"path": "0"}]}
        field = plate.create_group(f"{well}/0")
        field.create_array("0", data=FIELD[0][:100])
        field.attrs["multiscales"] = [{"version": "0.4", "axes": [{"name": "y"}, {"name": "x"}], "datasets": [level]}]
    arguments = [sys.executable, "-m", "itk_sobolev_rc", "a.zarr", "-o", "out/", "--table", "all.csv", "-q"]
    done = subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
    assert sorted(os.listdir(tmp_path / "out")) == ["a_A_1_0_labels.ome.zarr", "a_A_2_0_labels.ome.zarr"]
    assert {row["file"] for row in rows(tmp_path / "all.csv")} == {str(Path(f"a.zarr/A/{k}/0")) for k in "12"}


@pytest.mark.slow
def test_command_shares_files_among_workers(command):
    for k in range(3):
        tifffile.imwrite(f"{k}.tif", np.roll(FIELD[0], 50 * k, 0))
    Path("1.tif").write_bytes(b"")
    printed = command(
        "0.tif", "1.tif", "2.tif", "-o", "{name}-labels.tif", "--workers", 2, "--table", "all.csv", status=1
    )
    assert "1.tif: it is empty" in printed.err and Path("all.csv").read_text().count("\n0.tif,") == 45
    assert (tifffile.imread("0-labels.tif") == segment(FIELD[0], **suggest(FIELD[0])).labels).all()


@pytest.mark.slow
def test_without_the_extra(tmp_path):
    tifffile.imwrite(tmp_path / "image.tif", FIELD[0])
    code = """
import sys
sys.modules.update(dict.fromkeys(["dask", "distributed", "zarr", "ome_zarr"]))
from itk_sobolev_rc import blocks
from itk_sobolev_rc._cli import main
print([main(["image.tif", "-q", "-o", *more]) for more in (["a.tif"], ["a.zarr"], ["a.tif", "--workers", "2"])])
blocks.segment_blocks([[0]], [[0]])
"""
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.strip() == "[0, 1, 2]" and done.stderr.count('pip install "itk-sobolev-rc[dask]"') == 3
