"""What a release offered keeps working, and what it wrote keeps its meaning."""

import csv
import json
import pickle

import pytest
import surface
import tifffile
from scenes import DATA, dice, two_balls

from itk_sobolev_rc import Model, compare, segment, suggest

RELEASES = {name: DATA / "Released" / name for name in ("0.1.0", "0.2.0")}
VARIADIC = ("VAR_POSITIONAL", "VAR_KEYWORD")
IMAGES = {
    "file": "shaded",
    "otsu": "overlap",
    "points": "ring",
    "deconvolution": "blurred",
    "volume": "spheres_anisotropic",
    "walls": "membranes",
    "tissues": "split",
    "model": "counts",
}
SETTINGS = {
    "0.1.0": ("file", "otsu", "points", "deconvolution", "volume"),
    "0.2.0": ("file", "otsu", "deconvolution", "volume", "walls", "tissues", "model"),
}


@pytest.fixture(params=RELEASES)
def release(request):
    return RELEASES[request.param]


@pytest.fixture
def offered(release):
    return json.loads((release / "surface.json").read_text())


def incompatibilities(old, new):
    """Why a call that fitted the old parameters might not fit the new ones."""
    by_name, kinds = {name: (kind, default) for name, kind, default in new}, {kind for _, kind, _ in new}
    for position, (name, kind, default) in enumerate(old):
        if kind in VARIADIC:
            if kind not in kinds:
                yield f"*{name} is gone"
        elif name not in by_name:
            yield f"{name} is gone"
        elif kind != "KEYWORD_ONLY" and new[position][:2] != [name, kind]:
            yield f"{name} has moved"
        elif default is not None and by_name[name][1] != default:
            yield f"{name} has another default"
    known = {name for name, _, _ in old}
    for name, kind, default in new:
        if name not in known and default is None and kind not in VARIADIC:
            yield f"{name} is new and required"


def test_the_check_notices_each_kind_of_break():
    a, b, c = ["a", "POSITIONAL_OR_KEYWORD", None], ["b", "POSITIONAL_OR_KEYWORD", "1"], ["c", "KEYWORD_ONLY", None]
    assert not list(incompatibilities([a], [a, b]))
    assert all(list(incompatibilities([a, b], new)) for new in ([a], [b, a], [a, [*b[:2], "2"]], [a, b, c]))


def usable(name, parameters):
    """The released filters' setters shared one signature, but only SetIntensityRange accepted a second value."""
    refused_more = "ImageFilter.Set" in name and not name.endswith("SetIntensityRange")
    return [parameter for parameter in parameters if not (refused_more and parameter[0] == "more")]


def test_names_and_signatures(offered):
    now = surface.names()
    assert offered["names"].keys() - now.keys() == set()
    released = {name: usable(name, old) for name, old in offered["names"].items() if old}
    broken = {name: list(incompatibilities(old, now[name])) for name, old in released.items()}
    assert {name: reasons for name, reasons in broken.items() if reasons} == {}


def test_flags(offered):
    now = surface.flags()
    for flag, (count, choices) in offered["flags"].items():
        assert now[flag][0] == count and set(choices or ()) <= set(now[flag][1] or choices or ()), flag


@pytest.mark.parametrize(("version", "name"), [(version, name) for version in SETTINGS for name in SETTINGS[version]])
def test_settings_files_give_the_same_labels(command, version, name):
    release = RELEASES[version]
    command(DATA / "Input" / f"{IMAGES[name]}.tif", "-o", "labels.tif", "--settings", release / f"{name}.json")
    assert (tifffile.imread("labels.tif") == tifffile.imread(release / f"{name}.tif")).all()


def test_settings_with_automatic_seeds_find_the_same_objects(command, release):
    command(DATA / "Input" / "counts.tif", "-o", "labels.tif", "--settings", release / "auto.json")
    assert dice(tifffile.imread("labels.tif"), tifffile.imread(release / "auto.tif")) > 0.98


def test_settings_with_hints_outline_the_same_objects(command):
    command(DATA / "Input" / "counts.tif", "-o", "labels.tif", "--settings", RELEASES["0.2.0"] / "hints.json")
    found = compare(tifffile.imread("labels.tif"), tifffile.imread(RELEASES["0.2.0"] / "hints.tif"))
    assert found.matched == {1: 1, 2: 2} and found.dice > 0.9


def test_a_pickled_model_is_the_model_of_its_file():
    release = RELEASES["0.2.0"]
    assert pickle.loads((release / "plane_model.pickle").read_bytes()) == Model.load(release / "plane_model.npz")


def test_written_labels_open_and_the_table_keeps_its_columns(command, release):
    arguments = "--init", release / "file.tif", "--max-iterations", 0, "--table", "table.csv"
    command(DATA / "Input" / "shaded.tif", "-o", "labels.tif", *arguments)
    assert (tifffile.imread("labels.tif") == tifffile.imread(release / "file.tif")).all()
    with open("table.csv") as new, open(release / "file.csv") as old:
        for row, released in zip(csv.reader(new), csv.reader(old), strict=True):
            assert row[1 : len(released)] == released[1:]


def test_pickled_energies_give_the_same_labels(release):
    terms = pickle.loads((release / "energies.pickle").read_bytes())
    image, seeds = (tifffile.imread(DATA / "Input" / name) for name in ("split.tif", "split_init.tif"))
    assert (segment(image, seeds, energies=terms).labels == tifffile.imread(release / "energies.tif")).all()


def test_suggested_settings_keep_their_keys_and_leave_the_others_to_the_caller():
    image = two_balls()[0]
    settings = suggest(image)
    kept = {"intensity_range", "l2_finish", "sobolev_scale", "allow_fusion", "allow_fission", "merge_threshold"}
    assert settings.keys() == {"initial_labels", "energies", "exact", *kept}
    assert (segment(image, **settings, gradient="l2").labels == segment(image, **settings).labels).all()
    assert segment(image, **settings | {"sobolev_scale": 12}).history[0].flow == "sobolev"
