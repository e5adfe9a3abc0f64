"""Every block of code in the manual, run as it stands on the sample data."""

import csv
import re
import shutil
import tomllib
from collections import Counter
from pathlib import Path

import highdicom
import numpy as np
import pages
import pytest
import sample_data
import SimpleITK as sitk
import zarr
from scenes import ROOT
from scipy import ndimage
from skimage.measure import euler_number

from itk_sobolev_rc import Model, __version__, compare, read

pytestmark = pytest.mark.slow

LESION = 4 / 3 * np.pi * 14**3  # In mm³.
WITH_OWN_TEST = {
    "README.md",
    *(f"docs/{name}.md" for name in "tutorial_scan tutorial_cells other_tools cleaning hard_images scripts".split()),
    *(f"docs/{name}.md" for name in "outline suggest learn energies command classic blocks itk simpleitk".split()),
}


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("samples")
    sample_data.write_all(folder)
    shutil.copytree(ROOT / "Testing" / "Data" / "Input", folder / "Testing" / "Data" / "Input")
    return folder


def wording(output):
    """Without the figures, which differ a little between machines."""
    return re.sub(r"[\d.]+|s\b", "", output).split()


@pytest.fixture
def follow(samples, in_empty_folder):
    """Runs a page, which must show what it prints, and returns its Python's variables."""

    def run(page):
        shutil.copytree(samples, ".", dirs_exist_ok=True)
        variables, printed = pages.follow(page)
        shown = [text for language, text in pages.blocks(page) if language == "text"]
        assert list(map(wording, printed)) == list(map(wording, shown)), "run docs/tools/redraw.py tutorials"
        return variables

    return run


def rows(path):
    return list(csv.DictReader(Path(path).read_text(encoding="utf-8").splitlines()))


def has_an_example(page):
    return any(language != "sh" or code.startswith("sobolev-rc") for language, code in pages.blocks(page))


def volume(labels, label=1):
    return np.count_nonzero(labels == label) * 0.9 * 0.9 * 2.5


@pytest.mark.parametrize("page", sorted(set(filter(has_an_example, pages.PAGES)) - WITH_OWN_TEST))
def test_other_pages_run(follow, page):
    assert follow(page).keys() - {"__name__"}


@pytest.mark.parametrize("page", [page for page in pages.PAGES if "sh" in dict(pages.blocks(page))])
def test_other_commands_name_what_exists(page):
    """Those that install, test, train, measure or open a window."""
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
    for words in (words for language, code in pages.blocks(page) if language == "sh" for words in pages.commands(code)):
        match words[2:] if words[:2] == ["xvfb-run", "-a"] else words:
            case ["python", "-m", "pip", "install", *_, target]:
                assert target[0] == "." and set(re.findall(r"\w+", target)) <= set(extras)
            case ["python", "-m", module, *_]:
                assert (ROOT / f"{module.replace('.', '/')}.py").is_file()
            case ["python", script, *_]:
                assert (ROOT / script).is_file()
            case [program, *_]:
                assert program in (*pages.PROGRAMS, "pytest", "napari") or (ROOT / program).is_file()


def test_the_citation_is_of_this_version():
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")


def test_the_tutorial_on_a_scan(follow):
    variables = follow("docs/tutorial_scan.md")
    organs = read("organs.dcm", like=variables["scan"])
    assert organs.names == {1: "kidney", 2: "spleen", 3: "aorta"} and organs.pixels[0, 177, 357] == 0
    assert abs(variables["from_outline"] - variables["from_profile"]) < 2 * variables["scan"].spacing[-1]

    assert 1000 * variables["millilitres"] == pytest.approx(LESION, rel=0.05)
    (row,) = rows("lesion.csv")
    assert (float(row["size"]), row["size_unit"]) == (pytest.approx(LESION, rel=0.05), "mm^3")
    segmentation = highdicom.seg.segread("lesion.dcm")
    assert segmentation.get_segment_description(1).segment_label == "lesion"
    assert np.count_nonzero(segmentation.pixel_array) == int(row["pixels"])


def test_other_tools(follow):
    variables, truth = follow("docs/other_tools.md"), read("labels/A1.tif")
    refined = compare(variables["refined"], truth)
    assert refined.dice > 0.95 > compare(variables["masks"], truth).dice
    assert refined.matched == {label: label for label in range(1, 13)}
    (row,) = rows("lesion.csv")
    assert float(row["size"]) == pytest.approx(LESION, rel=0.05) != volume(read("rough/ct.nii.gz").pixels)


def test_outline(follow):
    variables = follow("docs/outline.md")
    for name in ("labels", "boxed", "both", "drawn", "from_box", "from_area"):
        assert volume(variables[name]) == pytest.approx(LESION, rel=0.1), name
    assert variables["both"].max() == variables["drawn"].max() == 2


def test_suggest(follow):
    variables = follow("docs/suggest.md")
    assert compare(variables["labels"], read("labels/A1.tif")).object_f1 == 1
    assert [len(np.unique(one.labels)) - 1 for one in variables["results"]] == [*sample_data.NUCLEI_IN_WELL.values()]


@pytest.mark.usefixtures("briefly")
def test_learn(follow):
    assert compare(follow("docs/learn.md")["labels"], read("labels/A2.tif")).object_f1 == 1
    assert compare(read("results/A1_labels.tif"), read("labels/A1.tif")).object_f1 == 1
    assert Model.load("cells.npz") != Model.load("one_example.npz")


def test_energies(follow):
    assert compare(follow("docs/energies.md")["labels"], read("labels/A1.tif")).dice > 0.8


def test_command(follow):
    follow("docs/command.md")
    for name in ("lesion.seg.nrrd", "both.nii.gz", "boxed.nii.gz", "extended.nii.gz", "drawn.dcm", "corrected.nii.gz"):
        assert volume(read(name, like=read("ct")).pixels) == pytest.approx(LESION, rel=0.1), name
    before, after = (
        compare(read(name).pixels, sample_data.organs()).dice for name in ("rough/mr.nii.gz", "refined.nii.gz")
    )
    assert after > before and compare(read("shown.tif"), read("labels/A1.tif")).dice > 0.8


def test_classic(follow):
    follow("docs/classic.md")
    assert all(compare(read(name), read("labels/A1.tif")).object_f1 == 1 for name in ("labels.tif", "smoother.tif"))


def test_blocks(follow):
    follow("docs/blocks.md")
    for path in ("labels.zarr", "labels.ome.zarr/0"):
        assert compare(zarr.open_array(path)[:], sample_data.organs()).dice > 0.9


def test_scripts(follow):
    variables = follow("docs/scripts.md")
    assert variables["millilitres"] == pytest.approx(4 / 3 * np.pi * 1.4**3, rel=0.05)
    assert len(variables["whole_cells"]) == sample_data.NUCLEI_IN_WELL["A1"] and Path("cells.xlsx").exists()
    refined = read("refined.rtstruct.dcm", like=variables["scan"])
    assert refined.names == {1: "lesion"} and compare(refined, variables["result"].labels).dice > 0.9


def test_the_tutorial_on_cells(follow):
    variables = follow("docs/tutorial_cells.md")
    assert len(variables["hits"]) > len(variables["rows"]) / 2 > len(variables["unmarked"])
    assert len(set(variables["nuclei"][variables["rows"], variables["columns"]]) - {0}) == len(variables["rows"])
    assert not variables["found"][variables["near_glands"]].any() and 40 < np.median(variables["areas"]) < 200

    tables = variables["tables"]
    assert {well: len(table["label"]) for well, table in tables.items()} == sample_data.NUCLEI_IN_WELL
    table = rows("cells.csv")
    assert Counter(Path(row["file"]).stem for row in table) == Counter(sample_data.NUCLEI_IN_WELL)
    assert np.mean([float(row["size"]) for row in table]) == pytest.approx(
        np.pi * sample_data.NUCLEUS_RADIUS**2, rel=0.1
    )


def test_cleaning(follow):
    variables = follow("docs/cleaning.md")
    for label in (1, 2):
        truth, cleaned = sample_data.organs() == label, variables["labels"] == label
        assert (ndimage.label(cleaned)[1], euler_number(cleaned, connectivity=1)) == (1, 1)
        assert compare(cleaned, truth).dice > 0.95 > compare(variables["probabilities"].argmax(0) == label, truth).dice


def test_the_filters_pages(follow):
    full, simple = follow("docs/itk.md"), follow("docs/simpleitk.md")
    assert np.max(full["nuclei"]) == sitk.GetArrayFromImage(simple["nuclei"]).max() == sample_data.NUCLEI_IN_WELL["A1"]
    for labels in (sitk.ReadImage("lesion.nrrd"), simple["lesion"], simple["grown"]):
        found = np.count_nonzero(sitk.GetArrayViewFromImage(labels)) * np.prod(labels.GetSpacing())
        assert found == pytest.approx(LESION, rel=0.05)


def test_hard_images(follow):
    variables = follow("docs/hard_images.md")
    assert len(np.unique(variables["labels"])) - 1 == sample_data.NUCLEI_IN_WELL["A1"]
    (row,) = rows("lesion.csv")
    assert variables["low"] < LESION < variables["high"]
    assert float(row["size_low"]) < float(row["size"]) < float(row["size_high"])


@pytest.mark.usefixtures("briefly")
def test_front_page(follow):
    variables = follow("README.md")
    assert [len(np.unique(variables[name])) - 1 for name in ("labels", "found")] == [12, 20]
    assert Path("lesion.nrrd").exists() and Path("overlay.png").exists()
