"""Odd names, interruptions and batches of series: nothing is lost or misread."""

import json
import shlex
from pathlib import Path

import numpy as np
import pytest
import SimpleITK as sitk
import tifffile
from image_files import PIXELS, dicom, series
from scenes import rows, two_balls

from itk_sobolev_rc import measure, read, write
from itk_sobolev_rc._cli import classic, whole_job

pytestmark = pytest.mark.usefixtures("in_empty_folder")

IMAGE, SEEDS, TRUTH = two_balls()
AS_GIVEN = ("--init", "seeds.tif", "--max-iterations", 0)


@pytest.fixture
def pair():
    tifffile.imwrite("a.tif", IMAGE)
    tifffile.imwrite("seeds.tif", TRUTH)


@pytest.mark.parametrize("ending", [".mhd", ".nhdr", ".mha", ".nrrd"])
def test_any_name_gives_labels_that_itk_reads(ending):
    stems = [
        "50% dose",
        "50%d 1 2 1",
        "50_ dose",
        "LIST",
        "LISTERIA",
        "local",
        " a",
        "=a",
        "a:b",
        "a\nb",
        "a\\b",
        "é #1",
    ]
    if ending == ".mhd":
        stems.remove("a\\b")
        with pytest.raises(ValueError, match="backslash in its name"):
            write("a\\b.mhd", PIXELS)
    Path("100%").mkdir()
    for value, stem in enumerate(stems, 1):
        write(f"100%/{stem}{ending}", 0 * PIXELS + value)
    assert len(list(Path("100%").iterdir())) == len(stems) * (2 if ending.endswith(("hd", "hdr")) else 1)
    for value, stem in enumerate(stems, 1):
        assert (read(f"100%/{stem}{ending}").pixels == value).all(), stem
        assert (sitk.GetArrayFromImage(sitk.ReadImage(f"100%/{stem}{ending}")) == value).all(), stem


def test_printed_options_can_be_pasted_and_names_cannot_steer_the_terminal(command, pair):
    Path("seeds.tif").rename("my $(seeds) 'a'.tif")
    Path("a.tif").rename("a\x1b[2J\n.tif")
    out = command("a\x1b[2J\n.tif", "-o", "l.tif", "--init", "my $(seeds) 'a'.tif").out
    assert out.startswith("a\\x1b[2J\\n.tif -> l.tif\n")
    line = next(line for line in out.splitlines() if "settings:" in line)
    assert shlex.split(line)[1:3] == ["--init", "my $(seeds) 'a'.tif"]


def test_an_interrupted_batch_keeps_its_rows_and_the_earlier_table(command, pair, monkeypatch):
    for name in "bc":
        tifffile.imwrite(f"{name}.tif", IMAGE)
    Path("all.csv").write_text("earlier")
    run = whole_job.run

    def interrupted(job):
        if job.name == "c.tif":
            raise KeyboardInterrupt
        return run(job)

    monkeypatch.setattr(whole_job, "run", interrupted)
    said = command("a.tif", "b.tif", "c.tif", "-o", "out/", "--table", "all.csv", *AS_GIVEN, status=130).err
    assert [row["file"] for row in rows("all.partial.csv")] == ["a.tif", "a.tif", "b.tif", "b.tif"]
    assert "all.partial.csv" in said and Path("all.csv").read_text() == "earlier"


def test_the_classic_command_keeps_the_parameter_file_that_it_was_given(pair):
    assert classic.main(["a.tif", "seeds.tif", "-o", "l.tif", "-i", "1"]) == 0
    given = Path("l.tif.json").read_bytes()
    assert classic.main(["--params", "l.tif.json", "-o", "l.tif"]) == 0 and not Path("l.tif.2.json").exists()
    assert classic.main(["--params", "./l.tif.json", "-o", "l.tif", "-l", "0.125"]) == 0
    assert Path("l.tif.json").read_bytes() == given
    assert float(json.loads(Path("l.tif.2.json").read_text())["params"]["energy"]["energy_coeff_length"]) == 0.125


@pytest.mark.parametrize("with_classes", [False, True])
def test_probabilities_in_a_plain_stack(command, with_classes):
    image, seeds, truth = two_balls(3)
    chances = (0.1 + 0.8 * (truth > 0)).astype("f4")
    tifffile.imwrite("a.tif", 0 * image)
    tifffile.imwrite("seeds.tif", (seeds > 0).astype("u1"))
    tifffile.imwrite("net.tif", np.stack([1 - chances, chances]) if with_classes else chances)
    command(
        "a.tif", "-o", "l.tif", "--init", "seeds.tif", "--keep-values", "--energy", "cost-map:probabilities=net.tif"
    )
    assert ((tifffile.imread("l.tif") > 0) == (truth > 0)).mean() > 0.999


@pytest.mark.parametrize("count", [2, 3, 4, 5])
def test_a_planes_probabilities_for_each_class_in_a_plain_stack(command, count):
    truth, seeds = (np.where(labels > 0, count - 1, 0).astype("u1") for labels in (TRUTH, SEEDS))
    tifffile.imwrite("a.tif", 0 * IMAGE)
    tifffile.imwrite("seeds.tif", seeds)
    tifffile.imwrite("net.tif", np.stack([0.02 + 0.9 * (truth == k) for k in range(count)]).astype("f4"))
    command(
        "a.tif", "-o", "l.tif", "--init", "seeds.tif", "--keep-values", "--energy", "cost-map:probabilities=net.tif"
    )
    assert (tifffile.imread("l.tif") == truth).mean() > 0.999


def test_all_series_of_an_export_are_its_scans(command, refused):
    for k, name in enumerate(("T1 pre/post", "T2", "T2")):
        series(f"cd/{k}", PIXELS + k, SeriesInstanceUID=f"1.{k}", SeriesDescription=name)
    dicom("cd/scout", PIXELS[0], SeriesInstanceUID="1.9", ImageType=["ORIGINAL", "PRIMARY", "LOCALIZER"])
    tifffile.imwrite("seeds.tif", np.ones(PIXELS.shape, "u1"))
    tifffile.imwrite("one.tif", PIXELS)
    command("cd", "one.tif", "--series", "all", "--same-settings", "-o", "{name}.nrrd", "--table", "t.csv", *AS_GIVEN)
    names = {"cd_T1_pre_post", "cd_1_T2_5_frames", "cd_2_T2_5_frames", "one"}
    assert {path.stem for path in Path().glob("*.nrrd")} == names
    expected = pytest.approx(PIXELS.mean() + np.array([0, 1, 2]))
    assert [float(row["mean_intensity"]) for row in rows("t.csv")[:3]] == expected
    assert [measure(0 * PIXELS + 1, scan)["mean_intensity"][0] for scan in read("cd", series="all")] == expected
    refused("put {name} in it", "cd", "--series", "all", "-o", "l.nrrd", status=2)


@pytest.mark.slow
def test_in_blocks_the_table_has_the_other_channels_and_the_true_border(command, pair):
    truth = np.roll(TRUTH, -np.argwhere(TRUTH)[:, 1].min(), axis=1)
    tifffile.imwrite("seeds.tif", truth)
    tifffile.imwrite(
        "a.ome.tif", np.stack([IMAGE, IMAGE // 2, IMAGE // 3]), metadata={"axes": "CYX"}, photometric="minisblack"
    )
    for name, output in (("whole", ["l.tif"]), ("parts", ["l.ome.zarr", "--chunks", 32])):
        command("a.ome.tif", "--channel", "0,2", "--table", f"{name}.csv", *AS_GIVEN, "-o", *output)
    columns = [name for name in rows("whole.csv")[0] if name.startswith(("mean_intensity_", "touches"))]
    assert columns == ["mean_intensity_0", "mean_intensity_2", "touches_border", "mean_intensity_1"]
    assert rows("parts.csv") == rows("whole.csv")
    assert [row["touches_border"] for row in rows("parts.csv")] == ["True", "False"]
