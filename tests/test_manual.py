"""The code of the manual's task pages, run as it stands on the sample data."""

import csv
import glob
import re
import shlex
from collections import Counter
from pathlib import Path

import highdicom
import numpy as np
import pytest
import sample_data
import SimpleITK as sitk
from scenes import ROOT
from scipy import ndimage
from skimage.measure import euler_number

from itk_sobolev_rc import compare, read

pytestmark = pytest.mark.slow


@pytest.fixture
def follow(command, tmp_path):
    """Runs a page's commands and its Python, and returns the Python's variables."""

    def run(page):
        sample_data.write_all(tmp_path)
        variables = {}
        for language, code in re.findall(r"```(\w+)\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL):
            if language == "python":
                exec(code, variables)
                continue
            for line in code.replace("\\\n", "").splitlines():
                program, *words = shlex.split(line, comments=True)
                if program == "sobolev-rc":
                    command(*[path for word in words for path in (sorted(glob.glob(word)) if "*" in word else [word])])
        return variables

    return run


def rows(path):
    return list(csv.DictReader(Path(path).read_text(encoding="utf-8").splitlines()))


def test_lesion(follow):
    volume = 4 / 3 * np.pi * 14**3
    assert 1000 * follow("docs/lesion.md")["millilitres"] == pytest.approx(volume, rel=0.05)
    (row,) = rows("lesion.csv")
    assert (float(row["size"]), row["size_unit"]) == (pytest.approx(volume, rel=0.05), "mm^3")
    segmentation = highdicom.seg.segread("lesion.dcm")
    assert segmentation.get_segment_description(1).segment_label == "lesion"
    assert np.count_nonzero(segmentation.pixel_array) == int(row["pixels"])


def test_scripts(follow):
    variables = follow("docs/scripts.md")
    assert variables["millilitres"] == pytest.approx(4 / 3 * np.pi * 1.4**3, rel=0.05)
    assert len(variables["whole_cells"]) == sample_data.NUCLEI_IN_WELL["A1"] and Path("cells.xlsx").exists()
    refined = read("refined.rtstruct.dcm", like=variables["scan"])
    assert refined.names == {1: "lesion"} and compare(refined, variables["result"].labels).dice > 0.9


def test_cells(follow):
    tables = follow("docs/cells.md")["tables"]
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
    volume, full, simple = 4 / 3 * np.pi * 14**3, follow("docs/itk.md"), follow("docs/simpleitk.md")
    assert np.max(full["nuclei"]) == sitk.GetArrayFromImage(simple["nuclei"]).max() == sample_data.NUCLEI_IN_WELL["A1"]
    for labels in (sitk.ReadImage("lesion.nrrd"), simple["lesion"], simple["grown"]):
        found = np.count_nonzero(sitk.GetArrayViewFromImage(labels)) * np.prod(labels.GetSpacing())
        assert found == pytest.approx(volume, rel=0.05)


def test_hard_images(follow):
    variables = follow("docs/hard_images.md")
    assert len(np.unique(variables["labels"])) - 1 == sample_data.NUCLEI_IN_WELL["A1"]
    (row,) = rows("lesion.csv")
    assert variables["low"] < 4 / 3 * np.pi * 14**3 < variables["high"]
    assert float(row["size_low"]) < float(row["size"]) < float(row["size_high"])


def test_front_page(follow):
    variables = follow("README.md")
    assert [len(np.unique(variables[name])) - 1 for name in ("labels", "found")] == [12, 20]
    assert Path("lesion.nrrd").exists()
