"""The command's options and outputs."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import SimpleITK as sitk
import tifffile
from PIL import Image
from scenes import ball, dice, rows, two_balls

from itk_sobolev_rc import __version__, energies, seeds, segment
from itk_sobolev_rc._cli import catalogue, drawing

IMAGE, SEEDS, TRUTH = two_balls()
RUN = ("image.tif", "-o", "labels.tif")


@pytest.fixture(autouse=True)
def files(tmp_path):
    tifffile.imwrite(tmp_path / "image.tif", IMAGE)
    tifffile.imwrite(tmp_path / "seeds.tif", SEEDS)


def labels():
    return tifffile.imread("labels.tif")


def test_no_options(command):
    printed = command(*RUN)
    assert dice(labels(), TRUTH) == 1 and printed.err == ""
    assert re.search("bright compact objects about 1[3-6] pixels wide", printed.out) and "2 objects" in printed.out
    assert "--energy" not in printed.out and "--gradient" not in printed.out
    verbose = command(*RUN, "--verbose").out
    assert "--energy contrast" in verbose and set(printed.out.splitlines()) < set(verbose.splitlines())
    assert command(*RUN, "--quiet").out == ""


def test_help_and_version(command):
    text = command("--help").out
    assert all(kind in text for kind in (*catalogue.ENERGIES, *catalogue.SEEDS[:6]))
    assert command("--version").out.strip() == f"sobolev-rc {__version__}"


def test_every_energy_can_be_reached(command):
    assert {kind.__name__ for kind in catalogue.ENERGIES.values()} == set(energies.__all__) - {
        "Energy",
        "Scene",
        "Moves",
        "Changes",
    }
    psf, field = np.float32([[1, 2, 0], [1, 4, 1]]), np.random.default_rng(0).normal(size=(*IMAGE.shape, 2))
    tifffile.imwrite("my psf, v2.tif", psf)
    sitk.WriteImage(sitk.GetImageFromArray(field, isVector=True), "field.mha")
    data, prior = energies.PiecewiseConstant(), energies.Curvature()
    for text, terms in {
        "constant:noise=poisson": [energies.PiecewiseConstant("poisson"), prior],
        "smooth:radius=5,weight=2": [energies.PiecewiseSmooth(5, weight=2), prior],
        "local-fitting": [energies.LocalBinaryFitting(), energies.Curvature(weight=0.0003)],
        "deconvolution:psf=1x3": [energies.Deconvolution((3, 1)), prior],
        "deconvolution:psf=my psf, v2.tif,noise=poisson": [energies.Deconvolution(psf, "poisson"), prior],
        "curvature:radius=2,weight=3": [data, energies.Curvature(2, weight=3)],
        "length:weight=0.2": [data, energies.ContourLength(weight=0.2)],
        "balloon:weight=-1": [data, prior, energies.Balloon(weight=-1)],
        "outward:weight=1": [data, prior, energies.OutwardFlow(weight=1)],
        "vector-field:field=1x0": [data, prior, energies.VectorFieldFlow((0, 1))],
        "vector-field:field=field.mha": [data, prior, energies.VectorFieldFlow(field[..., ::-1])],
        "shape:template=seeds.tif": [data, prior, energies.ShapePrior(SEEDS)],
    }.items():
        command(*RUN, "--init", "seeds.tif", "--energy", text, "--max-iterations", 6)
        assert (labels() == segment(IMAGE, SEEDS, energies=terms, max_iterations=6).labels).all(), text


def test_every_seed_can_be_reached(command):
    for arguments, expected in {
        ("--seeds", "otsu:sigma=2,split=true"): seeds.otsu(IMAGE, 2, split=True),
        ("--seeds", "otsu", "--dark"): seeds.otsu(IMAGE, dark=True),
        ("--seeds", "local-maxima:radius=2"): seeds.local_maxima(IMAGE, radius=2),
        ("--seeds", "blobs:max-radius=9"): seeds.blobs(IMAGE, max_radius=9),
        ("--seeds", "bubbles:radius=3"): seeds.bubbles(IMAGE, 3),
        ("--seeds", "rectangle:margin=4", "--spacing", "1", "2"): seeds.rectangle(IMAGE, 4, spacing=(2, 1)),
        ("--seeds", "otsu", "--intensity-range", "0", "25", "--no-dark"): seeds.otsu(IMAGE.clip(0, 25)),
    }.items():
        command(*RUN, *arguments, "--max-iterations", 0)
        assert (labels() == expected).all(), arguments


def test_warnings(command):
    assert "not converged after 1 iteration;" in command(*RUN, "--seeds", "rectangle", "--max-iterations", 1).err
    tifffile.imwrite("image.tif", IMAGE * 0)
    assert "found no objects" in command(*RUN, "--table", "t.csv", "--overlay", "o.png", "--animation", "a.gif").err
    assert not labels().any() and rows("t.csv") == []


def test_table_in_the_images_own_units(command):
    volume, start, _ = two_balls(3, spacing=(2, 1, 1))
    image, mask = sitk.GetImageFromArray(volume.astype("i2") - 500), sitk.GetImageFromArray(start)
    image.SetSpacing((0.5, 0.5, 1))
    image.SetOrigin((10, -20, 30))
    image.SetDirection((0.6, -0.8, 0, 0.8, 0.6, 0, 0, 0, 1))
    mask.CopyInformation(image)
    sitk.WriteImage(image, "=cmd, 'é'.mha")
    sitk.WriteImage(mask, "seeds.nii")
    command("=cmd, 'é'.mha", "-o", "labels.mha", "--init", "seeds.nii", "--table", "table.csv")
    truth = sitk.LabelIntensityStatisticsImageFilter()
    truth.Execute(sitk.ReadImage("labels.mha"), image)
    assert [(row["file"], row["label"], row["size_unit"]) for row in rows("table.csv")] == [
        ("'=cmd, 'é'.mha", k, "mm^3") for k in "37"
    ]
    for row in rows("table.csv"):
        k = int(row["label"])
        found = [
            float(row[name])
            for name in (
                "size",
                "centroid_x",
                "centroid_y",
                "centroid_z",
                "mean_intensity",
                "min_intensity",
                "total_intensity",
            )
        ]
        assert found == pytest.approx(
            [truth.GetPhysicalSize(k), *truth.GetCentroid(k), truth.GetMean(k), truth.GetMinimum(k), truth.GetSum(k)]
        )


def test_overlay_and_animation(command):
    command(*RUN, "--init", "seeds.tif", "--overlay", "overlay.png", "--animation", "film.gif")
    picture = np.asarray(Image.open("overlay.png")).astype(int)
    y, x = np.nonzero(np.ptp(picture, axis=2) > 100)
    height, width = np.divide(IMAGE.shape, picture.shape[:2])
    assert len(y) > 100 and (TRUTH[((y + 0.5) * height).astype(int), ((x + 0.5) * width).astype(int)] > 0).all()
    assert Image.open("film.gif").n_frames > 3

    volume = ball((10, 40, 60), (5, 20, 30), 12, (3, 1, 1)).astype(np.uint8)
    sheet = np.asarray(drawing.OverlaySlices(volume, (3, 1, 1), volume, 60 * 10).draw(volume).convert("RGB")).astype(
        int
    )
    outline = np.ptp(sheet, axis=2) > 100
    for view in (outline[:267, :400], outline[:267, 400:], outline[267:, :400]):  # The ball is round in all three.
        assert np.ptp(np.argwhere(view), axis=0) == pytest.approx([170, 170], abs=12)


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("extra", [[], ["--init", "seeds.tif", "--no-fusion", "--energy", "shape:template=seeds.tif"]])
def test_settings_repeat_the_run(command, encoding, extra):
    tifffile.imwrite("image.tif", two_balls(noise=30)[0])
    Path("kept").mkdir()
    command(*RUN, *extra, "--smoothness", 0.013, "--sobolev-scale", 9, "--save-settings", "kept/run.json")
    first, text = labels(), Path("kept/run.json").read_text()
    assert json.loads(text)["version"] == 1 and json.loads(text)["energies"][1]["weight"] == 0.013
    Path("kept/run.json").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    command(*RUN, "--settings", "kept/run.json", "--save-settings", "kept/again.json")
    assert (labels() == first).all() and Path("kept/again.json").read_text() == text
    command(*RUN, "--settings", "kept/run.json", "--smoothness", 5)
    assert (labels() != first).any()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"version": 1, "alow_fusion": true}', "unknown key 'alow_fusion'"),
        ('{"version": 1, "energies": [{"kind": "smooth", "size": 3}]}', "no parameter 'size'"),
        ('{"version": 1, "allow_fusion": "false"}', "True or False"),
        ('{"version": 1, "dark": true, "dark": false}', "appears twice"),
        ('{"version": 2}', "version 2"),
        ("[]", "not a settings file"),
        ('{"params": {"image_name": "a.tif"}}', "run: sobolev-rc-classic --params run.json"),
        ('{"markups": []}', "give it to --inside"),
        pytest.param("[" * 100_000, "run.json: its lists or objects are nested too deeply", id="very deep"),
        pytest.param(f'{{"version": 1, "seeds": {"[" * 600}{"]" * 600}}}', "nested too deeply", id="deep"),
        ('{"version": 1, "seeds": {"kind": "hints", "inside": [1, 2]}}', "an inside point must be 2 or 3 numbers"),
        ('{"version": 1, "seeds": {"kind": "learn", "examples": ["a.tif"]}}', "examples must be like"),
        ('{"version": 1, "segments": {"liver": {}}}', "for labels from 1 on"),
        ('{"version": 1,', "not valid JSON"),
    ],
)
def test_bad_settings(refused, text, words):
    Path("run.json").write_text(text)
    refused(words, *RUN, "--settings", "run.json", status=2)


def test_tracking_keeps_labels_from_frame_to_frame(command):
    paths = [[(10 + 3 * t, 15) for t in range(8)], [(31 - 3 * t, 45) for t in range(8)]]
    truth = np.array([sum(k * ball((44, 60), path[t], 7.3) for k, path in enumerate(paths, 1)) for t in range(8)])
    tifffile.imwrite("image.tif", (truth > 0).astype("u1"), imagej=True, metadata={"axes": "TYX"})
    command(*RUN, "--track", "--overlay", "overlay.png", "--table", "table.csv")
    assert (labels() == truth).all() and [row["frame"] for row in rows("table.csv")] == [str(t // 2) for t in range(16)]
    command(*RUN)
    assert (labels() != truth).any()


def test_many_files_with_a_bad_one(command):
    Path("broken.tif").write_bytes(Path("image.tif").read_bytes()[:500])
    Image.fromarray(IMAGE[::-1]).save("other.png")
    printed = command(
        "image.tif",
        "broken.tif",
        "other.png",
        "-o",
        "out/",
        "--table",
        "all.csv",
        "--overlay",
        "out/{name}.png",
        status=1,
    )
    assert printed.err.count("\n") == 1 and "broken.tif: it is truncated" in printed.err
    assert sorted(os.listdir("out")) == ["image.png", "image_labels.tif", "other.png", "other_labels.tif"]
    assert [row["file"] for row in rows("all.csv")] == ["image.tif"] * 2 + ["other.png"] * 2


def test_folders_are_created_only_for_outputs(command, refused):
    refused("no such file", "none.tif", "-o", "a/b/")
    command("image.tif", "-o", "a/b/", "--table", "a/t.csv", "--overlay", "{name}/check.png")
    assert all(Path(name).is_file() for name in ("a/b/image_labels.tif", "a/t.csv", "image/check.png"))


def test_images_of_one_name_in_several_folders(command):
    for folder in ("day1/left", "day2/left"):
        Path(folder).mkdir(parents=True)
        tifffile.imwrite(f"{folder}/a.tif", IMAGE)
    command("day1/left/a.tif", "day2/left/a.tif", "image.tif", "-o", "out/{name}.tif")
    assert sorted(os.listdir("out")) == ["day1_left_a.tif", "day2_left_a.tif", "image.tif"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("image.tif", "required: -o"),
        ("image.tif -o image.tif", "overwrite an input"),
        ("image.tif -o link.tif", "overwrite an input"),
        ("image.tif -o seeds.tif --init seeds.tif", "overwrite an input"),
        ("image.tif -o a.tif --table ./image.tif", "overwrite an input"),
        ("image.tif -o a.tif --overlay a.tif", "two outputs"),
        ("image.tif seeds.tif -o a.tif", "give a folder"),
        ("image.tif -o a.jpg", "cannot hold labels"),
        ("image.tif -o missing/a.tif", "does not exist"),
        ("image.tif -o a.tif --animation a.mp4", "writes .gif"),
        ("image.tif -o a.tif --spacing 1 0", "spacing must be greater than 0"),
        ("image.tif -o a.tif --sobolev-scale -3", "sobolev_scale must be"),
        ("image.tif -o a.tif --threads 0", "--threads must be"),
        ("image.tif -o a.tif --energy smoth", "unknown energy 'smoth'"),
        ("image.tif -o a.tif --energy deconvolution", "needs psf="),
        ("image.tif -o a.tif --energy deconvolution:psf=none.tif", "none.tif: there is no such file"),
        ("image.tif -o a.tif --seeds otsu:3", "name=value"),
        ("image.tif -o a.tif --point here", "--point takes numbers"),
    ],
)
def test_mistakes_found_before_the_work(refused, arguments, words):
    os.link("image.tif", "link.tif")
    refused(words, *arguments.split(), status=2)


def test_mistakes_that_depend_on_the_image(refused):
    for name, array in {
        "small": SEEDS[1:],
        "minus": SEEDS - 1.0,
        "half": SEEDS / 2,
        "big": SEEDS * np.uint32(10**5),
    }.items():
        tifffile.imwrite(f"{name}.tif", array)
    tifffile.imwrite("volume.tif", two_balls(3)[0])
    refused("small.tif has shape (39, 56)", *RUN, "--init", "small.tif")
    refused("negative", *RUN, "--init", "minus.tif")
    refused("fractional", *RUN, "--init", "half.tif")
    refused("one value for each", *RUN, "--spacing", 1, 1, 1)
    refused("lies outside", *RUN, "--point", "99,1")
    refused("too large", *RUN, "--energy", "smooth:radius=1e5")
    refused("PNG cannot hold label", "image.tif", "-o", "a.png", "--init", "big.tif")
    refused("PNG cannot hold a volume", "volume.tif", "-o", "a.png")


def test_the_other_files_of_an_image_are_not_overwritten(refused):
    Path("slices").mkdir()
    for k in range(3):
        tifffile.imwrite(f"slices/{k}.tif", IMAGE)
    refused("overwrite an input", "slices", "-o", "slices/1.tif", status=2)
    sitk.WriteImage(sitk.GetImageFromArray(IMAGE), "a.mhd")
    refused("overwrite an input", "a.mhd", "-o", "l.tif", "--table", "a.raw", status=2)


def test_large_label_values_are_written_whole(command):
    tifffile.imwrite("big.tif", (SEEDS == 7) * np.uint32(2**32 - 1))
    command(*RUN, "--init", "big.tif", "--overlay", "overlay.png")
    assert (labels() == (TRUTH == 7) * np.uint32(2**32 - 1)).all()


def test_a_failed_write_leaves_the_old_outputs(refused, monkeypatch):
    def full_disk(path, pictures):
        path.write_bytes(b"half")
        raise OSError(28, "No space left on device")

    Path("labels.tif").write_bytes(b"old")
    monkeypatch.setattr(drawing, "write_overlay", full_disk)
    refused("No space left", *RUN, "--overlay", "overlay.png")


@pytest.mark.skipif(not os.path.isdir("/proc/self"), reason="needs a folder that even root cannot write")
def test_a_folder_that_cannot_be_written(refused):
    refused("cannot be written", "image.tif", "-o", "/proc/labels.tif", status=2)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_progress_bar_on_a_terminal(tmp_path):
    import pty
    import termios

    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 100))
    subprocess.run([sys.executable, "-m", "itk_sobolev_rc", *RUN], cwd=tmp_path, stderr=terminal, check=True)
    assert "image.tif |" in os.read(screen, 10000).decode()
