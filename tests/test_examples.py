"""The example scripts, run as a user would."""

import re
import runpy
import subprocess
import sys

import numpy as np
import pytest
import SimpleITK as sitk
from scenes import ROOT


def run(name, *arguments):
    return subprocess.check_output([sys.executable, ROOT / "examples" / name, *arguments], text=True)


@pytest.mark.slow
def test_itk_pipeline(tmp_path, monkeypatch, capsys):
    """In this process, which has most of ITK's modules loaded."""
    monkeypatch.setattr(sys, "argv", ["itk_pipeline.py", str(tmp_path)])
    runpy.run_path(str(ROOT / "examples" / "itk_pipeline.py"), run_name="__main__")
    assert capsys.readouterr().out.startswith("24 regions")
    sizes = np.bincount(sitk.GetArrayFromImage(sitk.ReadImage(tmp_path / "coins_labels.tif")).ravel())[1:]
    assert 900 < sizes[sizes > 0].min() and sizes.max() < 3500
    assert sitk.ReadImage(tmp_path / "coins_overlay.png").GetNumberOfComponentsPerPixel() == 3


@pytest.mark.slow
def test_ct_volumes(tmp_path):
    volumes = [float(found) for found in re.findall(r"([\d.]+) mL", run("sitk_ct_volumes.py", tmp_path))]
    assert volumes == pytest.approx([4 / 3 * np.pi * 1.4**3, 4 / 3 * np.pi], rel=0.03)
    labels = sitk.ReadImage(tmp_path / "lesions.nii.gz")
    assert labels[labels.TransformPhysicalPointToIndex((20, -6, -5))] == 2
    assert labels.GetSpacing() == pytest.approx((0.9, 0.9, 2.5), rel=1e-4)


@pytest.mark.slow
def test_energy_examples():
    assert int(run("edge_energy.py").split()[0]) < 40
    without, with_energy = map(int, re.findall(r"\d+", run("stateful_energy.py")))
    assert with_energy < 10 and without > 300


@pytest.mark.slow
def test_figures(tmp_path):
    assert "| 1/24 | 3 |" in run("paper_experiments.py", "1", "2", "--seeds", "1", "-o", tmp_path)
    run("energy_gallery.py", tmp_path / "gallery.png")
    assert {"1_kernel.png", "2_deconvolution.md", "gallery.png"} <= {path.name for path in tmp_path.iterdir()}


@pytest.mark.slow
def test_hard_images(tmp_path):
    run("hard_images.py", tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {"heavy_noise.png", "true_sizes.png", "error_bars.png"}
