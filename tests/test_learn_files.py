"""A model's file."""

import json
import pickle
import struct
import tracemalloc
import zipfile

import numpy as np
import pytest
import tifffile
from scenes import DATA
from trained import VOXEL, labels_of, nuclei, nuclei_model, stained, volume

from itk_sobolev_rc import Model
from itk_sobolev_rc._automatic.learn.tuned import Tuned
from itk_sobolev_rc._automatic.learn.version1.untrained import untrained
from itk_sobolev_rc._automatic.network.weights import SHAPES, shipped

MODEL = untrained(2)
TUNED = Model(2, 8.0, None, None, Tuned("compact", 1, 0.5, np.eye(1, 3, dtype=np.float32), shipped("compact")))
RELEASE = DATA / "Released" / "0.2.0"
RELEASED = {
    "plane": (nuclei, {}, "48f31f322794e49f"),
    "volume": (volume, {"spacing": VOXEL}, "225e32a1a424708a"),
    "colour": (stained, {"channel_axis": -1}, "86cb0b0eb18db234"),
}


@pytest.fixture
def path(tmp_path):
    MODEL.save(tmp_path / "model.npz")
    return tmp_path / "model.npz"


def contents(path):
    with np.load(path, allow_pickle=False) as archive:
        arrays = dict(archive)
    return json.loads(arrays.pop("header").tobytes()), arrays


def edit(path, changes):
    """Replace arrays or fields of the header. None removes one."""
    header, arrays = contents(path)
    for name, value in changes.items():
        place = header if name in header else arrays
        place[name] = value
        if value is None:
            del place[name]
    np.savez(path, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)


@pytest.mark.slow
def test_a_loaded_model_gives_the_same_labels(tmp_path):
    model, image = nuclei_model(), nuclei(2)[0]
    model.save(str(tmp_path / "any.name"))
    loaded = Model.load(str(tmp_path / "any.name"))
    assert [path.name for path in tmp_path.iterdir()] == ["any.name"]
    assert loaded == model != MODEL and (labels_of(image, loaded) == labels_of(image, model)).all()


@pytest.mark.slow
@pytest.mark.parametrize("name", RELEASED)
def test_a_model_of_version_1_gives_the_labels_of_its_release(name, tmp_path):
    make, layout, digest = RELEASED[name]
    model = Model.load(RELEASE / f"{name}_model.npz")
    assert (labels_of(make(2)[0], model, **layout) == tifffile.imread(RELEASE / f"{name}_model.tif")).all()
    model.save(tmp_path / "again.npz")
    assert model.digest.startswith(digest) and Model.load(tmp_path / "again.npz") == model


def test_the_file_holds_numbers_and_a_header_with_a_version(path):
    header, arrays = contents(path)
    assert (header["format"], header["version"]) == ("itk_sobolev_rc model", 1)
    assert set(arrays) == {"ground", "mixture", "layer0", "layer1", "layer2"}
    TUNED.save(path)
    header, more = contents(path)
    assert header["version"] == 2 and set(more) == {"blend", *SHAPES}
    assert all(array.dtype == np.float32 for array in (arrays | more).values())


def test_a_model_can_be_sent_to_workers():
    assert pickle.loads(pickle.dumps({MODEL, TUNED})) == {MODEL, TUNED}


def test_a_later_release_is_named(path):
    edit(path, {"version": 3, "layer2": None})
    with pytest.raises(ValueError, match=r"version 3, from a later release.*Upgrade"):
        Model.load(path)


class Announced:
    """Prints when it is unpickled."""

    def __reduce__(self):
        return print, ("unpickled",)


def test_nothing_is_unpickled(path, capsys):
    edit(path, {"ground": np.array([Announced()])})
    path.with_suffix(".pickle").write_bytes(pickle.dumps(Announced()))
    for file in (path, path.with_suffix(".pickle")):
        with pytest.raises(ValueError, match="is not a model file"):
            Model.load(file)
    assert not capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "changes"),
    [
        ("another format", {"format": "another program's"}),
        ("lacks 'version'", {"version": None}),
        ("its version", {"version": "1"}),
        ("lacks 'layer1'", {"layer1": None}),
        ("layer1 is not a 2D array of finite float32", {"layer1": np.full((9, 8), np.nan, np.float32)}),
        ("layer1 is not a 2D array of finite float32", {"layer1": np.full((9, 8), 1e300)}),
        ("do not fit together", {"layer1": np.zeros((7, 8), np.float32)}),
        ("do not fit together", {"ground": np.zeros(2, np.float32)}),
        ("do not fit together", {"ndim": 3}),
        ("its radius", {"radius": -1}),
        ("its radius", {"radius": 1e9}),
        ("its neck", {"neck": 0}),
    ],
)
def test_wrong_contents_are_named(path, words, changes):
    edit(path, changes)
    with pytest.raises(ValueError, match=f"model.npz is not a model file, or it is damaged: .*{words}"):
        Model.load(path)


@pytest.mark.parametrize(
    ("words", "changes"),
    [
        ("lacks 'weights.bottom'", {"weights.bottom": None}),
        ("do not fit together", {"biases.maps": np.zeros(9, np.float32)}),
        ("do not fit together", {"blend": np.zeros((1, 4), np.float32)}),
        ("blend is not a 2D array of finite", {"blend": np.full((1, 3), np.inf, np.float32)}),
        ("its kind", {"kind": "round"}),
        ("its count of examples", {"examples": 10**12}),
        ("its smallest", {"smallest": -1}),
        ("its ndim", {"ndim": 4}),
    ],
)
def test_wrong_contents_of_version_2_are_named(path, words, changes):
    TUNED.save(path)
    edit(path, changes)
    with pytest.raises(ValueError, match=f"is damaged: .*{words}"):
        Model.load(path)


@pytest.mark.parametrize("method", [zipfile.ZIP_DEFLATED, zipfile.ZIP_LZMA])
def test_a_member_that_is_larger_than_it_says_is_not_unpacked(path, method):
    with zipfile.ZipFile(path, "w", method) as archive:
        archive.writestr("header.npy", bytes(2**24))
    content = bytearray(path.read_bytes())
    struct.pack_into("<I", content, content.rfind(b"PK\x01\x02") + 24, 100)
    path.write_bytes(content)
    tracemalloc.start()
    with pytest.raises(ValueError, match="is damaged"):
        Model.load(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**20


def test_an_array_that_is_smaller_than_it_says_gets_no_memory(path):
    with zipfile.ZipFile(path, "w") as archive, archive.open("header.npy", "w") as member:
        np.lib.format.write_array_header_1_0(member, {"descr": "<f4", "fortran_order": False, "shape": (2**40,)})
    with pytest.raises(ValueError, match="shorter than its shape says"):
        Model.load(path)


def test_a_damaged_file_is_never_misread(path):
    whole, rng, refusals = path.read_bytes(), np.random.default_rng(0), 0
    cut = [whole[:length] for length in range(0, len(whole), 97)]
    flipped = [whole[:at] + bytes([whole[at] ^ 4]) + whole[at + 1 :] for at in rng.integers(len(whole), size=200)]
    for content in cut + flipped:
        path.write_bytes(content)
        try:
            assert Model.load(path) == MODEL  # An archive has some bytes that mean nothing.
        except ValueError as error:
            assert "is damaged" in str(error)
            refusals += 1
    assert refusals > len(cut) + 150


def test_missing_files_and_folders(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"none\.npz"):
        Model.load(tmp_path / "none.npz")
    with pytest.raises(FileNotFoundError, match="there is no folder"):
        MODEL.save(tmp_path / "none" / "model.npz")
