"""The command's automatic routes: kinds of object, one choice for many images, and learned models."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile
import zarr
from PIL import Image
from scenes import ball, dice, object_f1, rows, two_balls

from itk_sobolev_rc import Model, learn, segment, suggest, suggest_batch
from itk_sobolev_rc._automatic.kinds import KINDS
from itk_sobolev_rc.blocks import segment_blocks


def cells(seed, shape=(128, 160), gain=1.0):
    """Discs on a jittered grid, some of which touch."""
    rng, truth = np.random.default_rng(seed), np.zeros(shape, np.uint16)
    for label, (y, x) in enumerate(np.ndindex(shape[0] // 26, shape[1] // 26), 1):
        truth[ball(shape, (26 * y + 14, 26 * x + 14) + rng.uniform(-4, 4, 2), rng.uniform(7, 10))] = label
    return (300 + gain * 200 * (truth > 0) + rng.normal(0, 15, shape)).astype(np.uint16), truth


def same_objects(a, b):
    """Pixel for pixel, whatever their numbers."""
    pairs = np.unique(np.stack([a.ravel(), b.ravel()]), axis=1)
    return ((a > 0) == (b > 0)).all() and pairs.shape[1] == len(np.unique(a)) == len(np.unique(b))


IMAGE, TRUTH = cells(0)
RUN = ("image.tif", "-o", "labels.tif")


@pytest.fixture(autouse=True)
def files(tmp_path):
    tifffile.imwrite(tmp_path / "image.tif", IMAGE)


def labels():
    return tifffile.imread("labels.tif")


def test_the_guess_is_printed_with_the_flags_that_override_it(command):
    printed = command(*RUN).out
    assert "bright compact objects; if they are not, say --objects elongated|enclosed|thin or --dark" in printed
    assert "guess:" not in command(*RUN, "--objects", "compact").out


@pytest.mark.parametrize("kind", [None, *KINDS])
def test_each_kind_is_suggests_and_its_saved_settings_repeat_it(command, kind):
    expected = segment(IMAGE, **suggest(IMAGE, objects=kind)).labels
    command(*RUN, *["--objects", kind] * bool(kind), "--save-settings", "run.json")
    assert (labels() == expected).all()
    command(*RUN, "--settings", "run.json")
    assert (labels() == expected).all()


def test_the_diameter_is_suggests_and_is_saved(command, refused):
    expected = segment(IMAGE, **suggest(IMAGE, diameter=25)).labels
    assert "about 25 pixels wide" in command(*RUN, "--diameter", 25, "--save-settings", "run.json").out
    command(*RUN, "--settings", "run.json")
    assert (labels() == expected).all()
    refused("--diameter is for seeds that are chosen automatically", *RUN, "--diameter", 9, "--seeds", "otsu", status=2)


@pytest.mark.parametrize("more", [(), ("--seeds", "otsu"), ("--chunks", 64)])
def test_the_intensity_range_reaches_the_seeds(command, more):
    tifffile.imwrite("image.tif", np.where(ball(IMAGE.shape, (60, 80), 30), 20 * IMAGE, IMAGE))
    command(*RUN, "--intensity-range", 250, 550, *more)
    assert dice(labels()[:, :45], TRUTH[:, :45]) > 0.95


@pytest.mark.slow
@pytest.mark.parametrize("more", [(), ("--chunks", 64)])
@pytest.mark.parametrize("margin", [4, ((0, 90), (70, 0))])
def test_padding_is_no_object(command, more, margin):
    tifffile.imwrite("image.tif", np.pad(IMAGE, margin))
    command(*RUN, *more)
    assert object_f1(labels(), np.pad(TRUTH, margin)) > 0.9 and dice(labels(), np.pad(TRUTH, margin)) > 0.95


@pytest.mark.parametrize("more", [(), ("--chunks", 64), ("--seeds", "otsu")])
def test_a_colour_picture(command, more):
    noise = np.random.default_rng(0).normal(0, 5, (*TRUTH.shape, 3))
    Image.fromarray((np.where(TRUTH[..., None], (90, 60, 170), (230, 170, 190)) + noise).astype("u1")).save("a.png")
    command("a.png", "-o", "labels.tif", "--table", "t.csv", "--overlay", "o.png", *more)
    assert dice(labels(), TRUTH) > 0.97 and float(rows("t.csv")[0]["mean_intensity_blue"]) == pytest.approx(170, abs=3)
    red, green, blue = np.asarray(Image.open("o.png"))[:3].mean(axis=(0, 1))
    assert red > blue > green


def test_one_choice_of_settings_for_a_batch_and_for_a_series(command):
    frames = np.stack([cells(seed, gain=gain)[0] for seed, gain in enumerate((1, 0.5, 1.5))])
    expected = [segment(frame, **own).labels for frame, own in zip(frames, suggest_batch(frames), strict=True)]
    for k, frame in enumerate(frames):
        tifffile.imwrite(f"{k}.tif", frame)
    batch = "0.tif", "1.tif", "2.tif", "-o", "out/{name}.tif", "--same-settings", "--save-settings", "out/{name}.json"
    command(*batch)
    assert all((tifffile.imread(f"out/{k}.tif") == expected[k]).all() for k in range(3))
    assert len({Path(f"out/{k}.json").read_text() for k in range(3)}) == 1
    command(*batch, "--seeds", "otsu")
    assert json.loads(Path("out/1.json").read_text())["intensity_range"] == [frames.min(), frames.max()]

    tifffile.imwrite("image.tif", frames, imagej=True, metadata={"axes": "TYX"})
    command(*RUN, "--same-settings", "--save-settings", "run.json")
    command("image.tif", "-o", "again.tif", "--settings", "run.json")
    assert (labels() == expected).all() and (tifffile.imread("again.tif") == expected).all()


def test_one_choice_leaves_a_bad_file_to_its_own_job(command):
    tifffile.imwrite("volume.tif", two_balls(3)[0])
    err = command("none.tif", "image.tif", "volume.tif", "-o", "out/", "--same-settings", status=1).err
    assert "none.tif: there is no" in err and "volume.tif: it is 3D with 1 channel, but --same-settings chose" in err
    assert dice(tifffile.imread("out/image_labels.tif"), TRUTH) > 0.95


@pytest.fixture
def model(briefly):
    return learn(*cells(1))


@pytest.mark.slow
def test_learning_saving_and_using_a_model(command, model):
    for name, array in zip(("example.tif", "its_labels.tif"), cells(1), strict=True):
        tifffile.imwrite(name, array)
    expected = segment(IMAGE, **suggest(IMAGE, model=model)).labels
    command(*RUN, "--learn", "example.tif", "its_labels.tif", "--save-model", "a.npz", "--save-settings", "kept/")
    assert Model.load("a.npz") == model and (labels() == expected).all() and object_f1(expected, TRUTH) > 0.9
    Path("example.tif").unlink()
    for arguments in (("--model", "a.npz"), ("--settings", "kept/image_settings.json")):
        command(*RUN, *arguments)
        assert (labels() == expected).all()
    command(*RUN, "--model", "a.npz", "--smoothness", 50)
    assert (labels() != expected).any()


@pytest.mark.slow
def test_learning_on_top_of_a_model(command, model):
    model.save("a.npz")
    tifffile.imwrite("truth.tif", TRUTH)
    command("--model", "a.npz", "--learn", "image.tif", "truth.tif", "--save-model", "b.npz")
    assert Model.load("b.npz") == learn(IMAGE, TRUTH, model=model) != learn(IMAGE, TRUTH)


@pytest.mark.slow
def test_a_model_in_blocks_equals_the_whole_run(command, model):
    image = cells(2, (660, 660))[0]
    image[:, 400:] = cells(2, (660, 260), gain=0)[0]
    whole = segment(image, **suggest(image, model=model)).labels
    lazy = segment_blocks(zarr.array(image), model=model, chunks=220)
    assert lazy.npartitions == 9 and same_objects(lazy.compute(), whole)
    tifffile.imwrite("image.tif", image)
    model.save("a.npz")
    command("image.tif", "-o", "labels.zarr", "--model", "a.npz", "--chunks", 220)
    assert same_objects(zarr.open_array("labels.zarr/0")[:], whole)


@pytest.mark.slow
def test_mistakes_with_models(refused, model):
    model.save("a.npz")
    tifffile.imwrite("volume.tif", two_balls(3)[0])
    tifffile.imwrite("empty.tif", 0 * TRUTH)
    tifffile.imwrite("small.tif", TRUTH[1:])
    refused("learned from 2D images", "volume.tif", "-o", "l.tif", "--model", "a.npz")
    for words, arguments in {
        "image.tif is not a model file": (*RUN, "--model", "image.tif"),
        "leave out --dark": (*RUN, "--model", "a.npz", "--dark"),
        "--save-model goes with --learn": (*RUN, "--save-model", "b.npz"),
        "overwrite an input": ("--learn", "image.tif", "empty.tif", "--save-model", "empty.tif"),
        "empty.tif has no object": ("--learn", "image.tif", "empty.tif", "--save-model", "b.npz"),
        "small.tif has shape": ("--learn", "image.tif", "small.tif", "--save-model", "b.npz"),
        "none.tif: there is no such file": ("--learn", "none.tif", "small.tif", "--save-model", "b.npz"),
        "required: IMAGE": ("--learn", "image.tif", "small.tif"),
    }.items():
        refused(words, *arguments, status=2)


@pytest.mark.slow
def test_compile_leaves_no_kernel_to_compile():
    code = """
import importlib, pkgutil, numba, itk_sobolev_rc
from itk_sobolev_rc._cli import main
assert main(["--compile", "-q"]) == 0
for found in pkgutil.walk_packages(itk_sobolev_rc.__path__, "itk_sobolev_rc."):
    if found.name.split(".")[1] in ("_automatic", "_base", "_engine", "energies"):
        for name, value in vars(importlib.import_module(found.name)).items():
            if isinstance(value, numba.core.dispatcher.Dispatcher) and not value.signatures:
                if not value.targetoptions.get("no_cpython_wrapper"):
                    print(found.name, name)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
