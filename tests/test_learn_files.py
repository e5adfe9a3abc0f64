"""A model's file."""

import json
import pickle

import numpy as np
import pytest
from scenes import ROOT, dice, object_f1
from trained import labels_of, nuclei, nuclei_model

from itk_sobolev_rc import Model
from itk_sobolev_rc._automatic.learn.untrained import untrained

MODEL = untrained(2)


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


def test_a_stored_model_of_version_1_keeps_its_meaning():
    image, truth = nuclei(2)
    labels = labels_of(image, Model.load(ROOT / "Testing/Data/model_version_1.npz"))
    assert object_f1(labels, truth) > 0.95 and dice(labels, truth) > 0.95


def test_the_file_holds_numbers_and_a_header_with_a_version(path):
    header, arrays = contents(path)
    assert (header["format"], header["version"]) == ("itk_sobolev_rc model", 1)
    assert set(arrays) == {"ground", "mixture", "layer0", "layer1", "layer2"}
    assert all(array.dtype == np.float32 for array in arrays.values())


def test_a_model_can_be_sent_to_workers():
    assert {pickle.loads(pickle.dumps(MODEL))} == {MODEL}


def test_a_later_release_is_named(path):
    edit(path, {"version": 2, "layer2": None})
    with pytest.raises(ValueError, match=r"version 2, from a later release.*Upgrade"):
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
        ("its neck", {"neck": 0}),
    ],
)
def test_wrong_contents_are_named(path, words, changes):
    edit(path, changes)
    with pytest.raises(ValueError, match=f"model.npz is not a model file, or it is damaged: .*{words}"):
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
