"""Compilation happens once, says so, and copes with a cache that is damaged or cannot be written."""

import gc
import os
import subprocess
import sys
import warnings

import numpy as np
import pytest
from scenes import two_balls

from itk_sobolev_rc import energies, segment
from itk_sobolev_rc._base import jit
from itk_sobolev_rc._napari import head_start

PROGRAM = """
import numpy
from itk_sobolev_rc._engine.terms import add_weighted
total = numpy.ones(1)
add_weighted(total, numpy.ones(1), 2.0)
print(total[0])
"""


def announces(cache, preamble=""):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    done = subprocess.run([sys.executable, "-c", preamble + PROGRAM], env=environment, capture_output=True, text=True)
    assert done.stdout == "3.0\n", done.stderr
    return "compiling" in done.stderr


@pytest.mark.slow
def test_compiles_once_and_recovers_from_damage(tmp_path):
    assert [announces(tmp_path), announces(tmp_path)] == [True, False]
    for index in tmp_path.rglob("*.nbi"):
        index.write_bytes(index.read_bytes()[:40])
    assert [announces(tmp_path), announces(tmp_path)] == [True, False]


@pytest.mark.slow
def test_a_failed_write_leaves_no_older_code_in_use(tmp_path):
    def run(release, preamble=""):
        source = f"from itk_sobolev_rc._base.jit import kernel\n@kernel\ndef probe():\n    return {release}\n"
        if not (tmp_path / "probe.py").exists() or (tmp_path / "probe.py").read_text() != source:
            (tmp_path / "probe.py").write_text(source)
        command = [sys.executable, "-B", "-c", preamble + "import probe; print(probe.probe())"]
        return subprocess.check_output(command, cwd=tmp_path, text=True).strip()

    disk_full = """
from numba.core.caching import IndexDataCacheFile
def refuse(*arguments): raise OSError
IndexDataCacheFile._save_data = refuse
"""
    assert [run(1), run(22, disk_full), run(22)] == ["1", "22", "22"]


@pytest.mark.slow
def test_works_where_no_folder_can_be_written(tmp_path):
    read_only = "import tempfile\ndef refuse(*a, **k): raise PermissionError\ntempfile.TemporaryFile = refuse\n"
    assert announces(tmp_path, read_only) and not list(tmp_path.rglob("*.nbi"))


def test_pixel_types_and_dimensions_share_one_compilation():
    for ndim, dtype in ((2, "u1"), (3, ">i2"), (2, "f8"), (3, "u8")):
        image, seeds, _ = two_balls(ndim)
        for data in (energies.PiecewiseConstant(), energies.PiecewiseSmooth(np.int8(5), "poisson")):
            segment(image.astype(dtype), seeds.astype(dtype), energies=[data, energies.Curvature(3)])
    modules = [module for name, module in sys.modules.items() if name.startswith("itk_sobolev_rc._engine.")]
    kernels = [
        f for module in modules for f in vars(module).values() if type(getattr(f, "_cache", None)).__name__ == "_Cache"
    ]
    assert len(kernels) > 10 and {f.__name__ for f in kernels if len(f.signatures) > 1} == set()


def test_a_failed_compilation_leaves_no_trace():
    with pytest.raises(Exception, match="no_such_method"):
        jit.kernel(lambda array: array.no_such_method())(np.ones(1))
    assert gc.isenabled() and not jit.compiling.is_set()


def test_the_plugins_head_start_warns_of_nothing():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        head_start.rehearse()
    assert not caught


@pytest.mark.slow
def test_a_process_ends_cleanly_in_the_midst_of_the_head_start(tmp_path):
    program = """
from itk_sobolev_rc._base import jit
from itk_sobolev_rc._napari import head_start
head_start.begin()
assert jit.compiling.wait(300)
"""
    done = subprocess.run([sys.executable, "-c", program], env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)})
    assert done.returncode == 0
