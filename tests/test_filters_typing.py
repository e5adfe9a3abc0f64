"""What a user's type checker and editor see of the filters."""

import os
import subprocess
import sys

import itk
import pytest
from scenes import ROOT

from itk_sobolev_rc import SobolevRegionCompetitionImageFilter, sitk

HEAD = """\
import itk
from itk_sobolev_rc import SobolevRegionCompetitionImageFilter, sitk
full = SobolevRegionCompetitionImageFilter.New()
typed = SobolevRegionCompetitionImageFilter[itk.Image, itk.Image].New()
simple = sitk.SobolevRegionCompetitionImageFilter()
"""
MISTAKES = ["SetAllowFusoin(True)", "SetAllowFusion('no')", "SetMaxNbIterations()", "GetElapsedIterations().upper()"]
# Of ITK's methods, those that manage the C++ object or would replace the filter's own callbacks.
INTERNAL = ("SetPy", "Register", "UnRegister", "Delete", "SetReferenceCount", "BreakOnError", "cast", "this")


def public(segmenter):
    own = {name for base in type(segmenter).__mro__ if "itk_sobolev_rc" in base.__module__ for name in vars(base)}
    return [name for name in dir(segmenter) if name[0] != "_" and (name in own or not name.startswith(INTERNAL))]


@pytest.mark.slow
def test_mypy_knows_every_method_and_notices_mistakes(tmp_path):
    kinds = {
        "full": SobolevRegionCompetitionImageFilter.New(),
        "typed": SobolevRegionCompetitionImageFilter[itk.Image[itk.F, 3], itk.Image[itk.UI, 3]].New(),
        "simple": sitk.SobolevRegionCompetitionImageFilter(),
    }
    wrong = [f"{variable}.{call}" for variable in kinds for call in MISTAKES]
    right = [f"{variable}.{name}" for variable, segmenter in kinds.items() for name in public(segmenter)]
    lines = [*HEAD.splitlines(), *right, *wrong]
    (tmp_path / "script.py").write_text("\n".join(lines))
    # Without site-packages it is quick, and sees no more of the toolkits than an installation without their stubs.
    flags = ["--no-site-packages", "--ignore-missing-imports", "--follow-imports=silent", "--no-error-summary"]
    arguments = [sys.executable, "-m", "mypy", *flags, "script.py"]
    found = subprocess.run(arguments, cwd=tmp_path, env=os.environ | {"MYPYPATH": str(ROOT)}, capture_output=True)
    errors = [line for line in found.stdout.decode().splitlines() if ": error:" in line]
    assert [lines[int(line.split(":")[1]) - 1] for line in errors] == wrong, found
