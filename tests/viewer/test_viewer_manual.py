"""The walks of the plugin's page in the manual."""

import pages
import pytest
import sample_data
import walks
from scenes import rows

from itk_sobolev_rc import compare, read

PAGE = (pages.ROOT / "docs" / "napari.md").read_text(encoding="utf-8")


def test_organs(user):
    assert all(f"images/{name}.png" in PAGE for name in walks.organs(user))
    saved = read("organs.dcm", like=read("abdomen.dcm"))
    assert [saved.names[saved.pixels[pixel]] for pixel in walks.ORGANS.values()] == list(walks.ORGANS)
    assert saved.pixels[walks.VESSEL] == 0
    assert float(user.column("size")[2]) == pytest.approx(280, rel=0.25)  # In mm², of an aorta 19 mm wide.


def test_cells(user):
    assert all(f"images/{name}.png" in PAGE for name in walks.cells(user))
    assert compare(read("cells.tif"), read("labels/A2.tif")).object_f1 == 1
    assert len(rows("cells.csv")) == sample_data.NUCLEI_IN_WELL["A2"]


def test_the_command_that_opens_the_panel(window, monkeypatch):
    from napari.__main__ import parse_sys_argv

    [words] = pages.commands(pages.blocks("docs/napari.md")[0][1])
    monkeypatch.setattr("sys.argv", words)
    options, _ = parse_sys_argv()
    assert (options.paths, options.plugin, options.with_) == (["abdomen.dcm"], "itk-sobolev-rc", [["itk-sobolev-rc"]])
