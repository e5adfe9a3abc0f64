"""OME-Zarr stores of one image or many, and the labels written to one."""

from pathlib import Path

import numpy as np
import ome_zarr.io
import ome_zarr.reader
import pytest
import zarr
from image_files import PIXELS, ngff, read

from itk_sobolev_rc._files import ome_zarr as ours
from itk_sobolev_rc._files import reading
from itk_sobolev_rc._files.recording import Clock, Unreadable

pytestmark = pytest.mark.usefixtures("in_empty_folder")

PLANE = dict.fromkeys("yx")


def test_labels_are_marked_and_keep_units_and_offsets():
    axes = {"t": "minute", "z": "nanometer", "y": "angstrom", "x": "angstrom"}
    ngff("a.zarr", np.stack([PIXELS] * 2), axes, [5, 3, 2, 2], [30, 1, 2, 3])
    image = read("a.zarr")
    ours.create(Path("l.zarr"), image, (5, 6, 7), "u4")
    ours.describe(Path("l.zarr"), image)
    nodes = ome_zarr.reader.Reader(ome_zarr.io.parse_url("l.zarr"))()
    assert "Label" in [type(spec).__name__ for node in nodes for spec in node.specs]
    labels = read("l.zarr")
    assert (labels.grid.unit, labels.grid.spacing, labels.grid.origin) == ("Å", (30, 2, 2), (3, 2, 10))
    assert labels.clock == Clock(5, "min", 30) and labels.placed and not labels.oriented


def test_a_store_from_bioformats2raw_is_read_in_silence(capfd, caplog):
    zarr.open_group("a.zarr", mode="w", zarr_format=2).attrs["bioformats2raw.layout"] = 3
    zarr.open_group("a.zarr/OME", mode="w", zarr_format=2)
    names = {"channels": [{"label": name} for name in "abcde"]}
    ngff("a.zarr/0", PIXELS[None, :, None], dict.fromkeys("tczyx"), version=2, omero=names)
    for path in ("a.zarr", "a.zarr/0"):
        assert (np.asarray(read(path, channel="d").frames) == PIXELS[3]).all()
    assert capfd.readouterr() == ("", "") and not caplog.records


def test_the_fields_of_a_plate_have_names_of_their_own():
    wells = [{"path": "A/1"}, {"path": "B/1"}]
    zarr.open_group("p.ome.zarr", mode="w").attrs["ome"] = {"plate": {"wells": wells}}
    for k, well in enumerate(("A/1", "B/1")):
        zarr.open_group(f"p.ome.zarr/{well}", mode="w").attrs["ome"] = {"well": {"images": [{"path": n} for n in "01"]}}
        for field in range(2):
            ngff(f"p.ome.zarr/{well}/{field}", PIXELS[2 * k + field], PLANE)
    fields = reading.fields(Path("p.ome.zarr"))
    assert [reading.stem(field) for field in fields] == ["p_A_1_0", "p_A_1_1", "p_B_1_0", "p_B_1_1"]
    assert np.array_equal([read(field).frames[0] for field in fields], PIXELS[:4])
    assert np.array_equal(np.asarray(read("p.ome.zarr", series="B/1/0").frames[0]), PIXELS[2])
    with pytest.raises(Unreadable, match=r"4 images; choose with --series: 0 \(A/1/0\)"):
        read("p.ome.zarr")


def test_a_plain_array_and_an_unfinished_store():
    zarr.create_array("plain.zarr", data=PIXELS)
    assert np.array_equal(np.asarray(read("plain.zarr").frames[0]), PIXELS)
    ours.create(Path("l.zarr"), read("plain.zarr"), (5, 6, 7), "u4")
    with pytest.raises(Unreadable, match="no OME-Zarr image"):
        read("l.zarr")
