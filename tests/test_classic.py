"""sobolev-rc-classic: the C++ program's flags and parameter files."""

import json
import shlex
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import SimpleITK as sitk
import tifffile
from scenes import CASES, DATA, ball, count_regions, dice, load_case, two_balls
from scipy import ndimage

from itk_sobolev_rc import compare, energies, segment
from itk_sobolev_rc._cli.classic import main

IMAGE, SEEDS, TRUTH = two_balls(noise=20)
CONSTANT, CURVATURE = energies.PiecewiseConstant(), energies.Curvature(4, weight=0.04)


@pytest.fixture
def classic(in_empty_folder, capfd):
    """Runs it beside a.tif and seeds.tif. Unless a status is given, it must succeed."""
    tifffile.imwrite("a.tif", IMAGE)
    tifffile.imwrite("seeds.tif", SEEDS)

    def run(flags, status=0):
        capfd.readouterr()
        try:
            found = main(["-o", "out.tif", *shlex.split(flags)])
        except SystemExit as stop:
            found = stop.code
        out, err = capfd.readouterr()
        assert found == status, err
        labels = tifffile.imread("out.tif") if status == 0 and Path("out.tif").exists() else None
        return SimpleNamespace(labels=labels, line=shlex.split(out.partition("\n")[0]), err=err)

    return run


def expected(image=IMAGE, seeds=SEEDS, terms=(CONSTANT, CURVATURE), **options):
    return segment(image, seeds, energies=list(terms), **{"gradient": "l2", "max_iterations": 20} | options).labels


def flags_of(name):
    settings, path = CASES[name]["settings"], lambda ending: shlex.quote(str(DATA / "Input" / f"{name}{ending}.tif"))
    data = settings["data"]
    models = {
        "PiecewiseConstant": "pc",
        "PiecewiseSmooth": "ps",
        "Deconvolution": "pcDec",
        "LocalBinaryFitting": "psLi",
    }
    noise = {"gaussian": "Gauss", "poisson": "Poisson"}.get(data.get("noise"), "")
    prior = {"Curvature": "curv", "ContourLength": "manhattenLength"}[settings["prior"]]
    flags = f"{path('')} {path('_init')} -i 300 -e {models[data['energy']]}{noise} -E {prior} -l {settings['weight']}"
    flags += f" -t {settings['merge_threshold']} -r {data.get('radius', data.get('sigma', 7))}"
    flags += f" --psf {path('_psf')}" * (data["energy"] == "Deconvolution")
    flags += " -s " + " ".join(map(str, settings.get("spacing", [1])[::-1]))
    switches = {"allow_fusion": " --no_fusion", "allow_fission": " --no_fission", "allow_handles": " --no_handle"}
    return flags + "".join(flag for key, flag in switches.items() if not settings[key])


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in CASES if "min_dice" in CASES[name]])
def test_the_regression_cases_match_the_cpp_filter(classic, name):
    case, labels = load_case(name), classic(flags_of(name)).labels
    inner = (slice(1, -1),) * labels.ndim
    found = compare(labels[inner], case["baseline"][inner], min_size=20)
    assert found.dice >= case["min_dice"] and found.object_f1 >= case["min_object_f1"], found


def test_the_defaults_are_the_cpp_programs(classic):
    run = classic("a.tif")
    assert shlex.join(run.line[7:]) == (
        "--seeds local-maxima:sigma=5,radius=3,threshold=0,dark=false --energy constant:noise=squared,weight=1 "
        "--energy curvature:radius=4,weight=0.04 --gradient l2 --merge-threshold 0.2 --max-iterations 20"
    )
    assert dice(run.labels, TRUTH) > 0.95 and "note" not in run.err


@pytest.mark.parametrize(
    ("flags", "terms"),
    [
        ("-e pcGauss -l 0.5 -R 3", [energies.PiecewiseConstant(noise="gaussian"), energies.Curvature(3, weight=0.5)]),
        ("-e ps -r 3 --data 2", [energies.PiecewiseSmooth(3, weight=2), CURVATURE]),
        ("-E springPotential --ir 3 -l 1e-3", [CONSTANT, energies.ParticlePotential("spring", 3, weight=1e-3)]),
        ("-E expPotential", [CONSTANT, energies.ParticlePotential("exponential", 4, weight=0.04)]),
        ("-E centerOfMassDirectedFlow", [CONSTANT, energies.ParticlePotential("centre-of-mass", 4, weight=0.04)]),
        ("-b 0.3", [CONSTANT, CURVATURE, energies.Balloon(weight=0.3)]),
        ("-c -1e-1", [CONSTANT, CURVATURE, energies.OutwardFlow(weight=-0.1)]),
        (
            "--shape 4 --shape_23D 6 --shape_image square.tif",
            [CONSTANT, CURVATURE, energies.ShapePrior(np.ones((9, 9)))],
        ),
    ],
)
def test_flags_choose_the_energies(classic, flags, terms):
    tifffile.imwrite("square.tif", np.ones((9, 9), np.uint8))
    labels = classic(f"a.tif seeds.tif {flags}").labels
    assert labels.any() and (labels == expected(terms=terms)).all() and (labels != expected()).any()


def test_a_vector_field_comes_from_a_vtk_file(classic):
    sitk.WriteImage(sitk.GetImageFromArray(np.tile(np.float32([1, 0]), (*IMAGE.shape, 1)), True), "field.vtk")
    labels = classic("a.tif seeds.tif -i 4 --data 0 -l 0 --vecfield 1 --vector_field_image field.vtk").labels
    shift = np.subtract(ndimage.center_of_mass(labels == 3), ndimage.center_of_mass(SEEDS == 3))
    assert shift[1] > 2 and abs(shift[0]) < 0.5


def test_what_differs_gets_one_line_and_what_has_no_effect_is_accepted(classic):
    run = classic("a.tif seeds.tif --sobolev_sigma 1.5 -v -d -g --moment_order 5 --centroid 1 1")
    assert (run.labels == expected(gradient="sobolev", sobolev_scale=9, l2_finish=False)).all()
    assert run.err.count("note:") == 1 and "Sobolev kernel" in run.err
    run = classic("a.tif seeds.tif --shape 4 --shape_image seeds.tif")
    assert run.err.count("note:") == 1 and "weight differs" in run.err


def test_lengths_are_pixels_along_x(classic):
    labels = classic("a.tif seeds.tif -s 10 5 -R 2").labels
    assert (labels == expected(spacing=(1, 2))).all() and (labels != expected()).any()


@pytest.mark.parametrize("flags", ["spheres", "otsu", "rect -i 60", "rect --init_rb 4 2 -i 60", "blob_det"])
def test_every_kind_of_seed_finds_the_balls(classic, flags):
    tifffile.imwrite("a.tif", two_balls()[0])
    labels = classic(f"a.tif --init_rb 3 --init_blob_max 20 --init_mode {flags}").labels
    assert dice(labels, TRUTH) > 0.98 and count_regions(labels) == 2


def test_the_seeds_have_the_given_sizes(classic):
    box = classic("a.tif -i 0 --init_mode rect --init_rb 4 2").labels
    assert ndimage.find_objects(box) == [(slice(2, 38), slice(4, 52))]
    for flags, radius in (("--init_sr 5", 5), ("--init_mode blob_det --init_blob_min 12 --init_blob_max 20", 4)):
        labels = classic(f"a.tif -i 0 {flags}").labels
        assert (labels == labels[14, 15]).sum() == ball((21, 21), (10, 10), radius).sum()


def test_clipping_hides_a_hot_and_a_dead_pixel(classic):
    image = IMAGE + np.float32(1000)
    image[0, :2] = 0, 9000
    tifffile.imwrite("a.tif", image)
    labels = classic("a.tif seeds.tif --disc_lower --disc_upper").labels
    assert (labels == expected(image.clip(*np.quantile(image, [0.002, 0.998])))).all() and dice(labels, TRUTH) > 0.95


def test_masks_forbid(classic):
    mask = np.indices(IMAGE.shape)[0] < 12
    tifffile.imwrite("mask.tif", mask.astype(np.uint8))
    assert (classic("a.tif seeds.tif --mask_image mask.tif").labels == expected(forbidden=mask)).all()
    blurred = ndimage.gaussian_filter(IMAGE.astype(np.float32), 2, mode="nearest")
    labels = classic("a.tif seeds.tif --masking_sigma 2 --masking_ths 0.9").labels
    assert labels.any() and (labels == expected(forbidden=blurred < np.quantile(blurred, 0.9))).all()


def test_background_subtraction_removes_a_ramp(classic):
    tifffile.imwrite("a.tif", two_balls()[0] + np.linspace(0, 150, IMAGE.shape[1], dtype=np.float32))
    assert dice(classic("a.tif seeds.tif").labels, TRUTH) < 0.8
    assert dice(classic("a.tif seeds.tif --bgs 24 -l 0.01").labels, TRUTH) > 0.95


def test_the_blur_comes_after_the_scaling(classic):
    blurred = ndimage.gaussian_filter(IMAGE.astype(np.float32), 2, mode="nearest")
    labels = classic("a.tif seeds.tif --preproc_sigma 2").labels
    assert (labels == expected(blurred, intensity_range=(IMAGE.min(), IMAGE.max()))).all()


def test_without_normalization_weights_refer_to_the_raw_values(classic):
    tifffile.imwrite("a.tif", IMAGE / 512)
    labels = classic("a.tif seeds.tif --no_normalization -l 0.004").labels
    assert (
        labels == expected(IMAGE / 512, terms=[CONSTANT, energies.Curvature(weight=0.004)], intensity_range=(0, 1))
    ).all()
    tifffile.imwrite("a.tif", IMAGE)
    assert (classic(f"a.tif seeds.tif --no_normalization -l {0.004 * 512**2}").labels == labels).all()


@pytest.mark.parametrize(
    "flags",
    [
        "'my image.tif' seeds.tif -e psPoisson -c -0.01 --no_fusion --sobolev_sigma 2",
        "a.tif --bgs 30 --masking_ths 0.3 --init_mode blob_det -s 1 2 --disc_upper",
        "signed.nii.gz --init_mode rect --init_rb 3 4 --preproc_sigma 1 --no_normalization -l 400",
    ],
)
def test_the_printed_line_and_the_saved_parameters_repeat_the_run(classic, command, flags):
    tifffile.imwrite("my image.tif", IMAGE)
    signed = sitk.GetImageFromArray(IMAGE.astype(np.int16) - 1000)
    signed.SetOrigin((5, -3))
    sitk.WriteImage(signed, "signed.nii.gz")
    first, saved = classic(flags), Path("out.tif.json").rename("saved.json")
    Path("out.tif").unlink()
    assert first.line[0] == "sobolev-rc" and first.labels.any()
    command(*first.line[1:])
    assert (tifffile.imread("out.tif") == first.labels).all()
    again = classic("--params saved.json")
    assert again.line == first.line and (again.labels == first.labels).all()
    assert Path("out.tif.json").read_text() == saved.read_text()


def test_flags_override_the_file_and_missing_keys_have_their_defaults(classic, refused):
    groups = {
        "image": {"image_name": "a.tif", "image_spacing": {"0": "10", "1": "10"}},
        "init": {"init_mode": "file", "init_image": "seeds.tif"},
        "seg": {"seg_num_iter": "1", "seg_allow_fusion": "false", "seg_cell_size": "30"},
        "gpu": {"gpu_workgroupo_size": "32"},
    }
    Path("old.json").write_text(json.dumps({"params": groups}))
    assert (classic("--params old.json -i 2").labels == expected(max_iterations=2)).all()
    saved = json.loads(Path("out.tif.json").read_text())["params"]
    groups["seg"]["seg_num_iter"] = "2"
    assert all(saved[group].items() >= entries.items() for group, entries in groups.items())
    assert saved["energy"]["energy_coeff_length"] == "0.04" and saved["preproc"]["preproc_do_normalize"] == "true"
    pointer = "sobolev-rc-classic --params out.tif.json"
    refused(pointer, "a.tif", "-o", "b.tif", "--settings", "out.tif.json", status=2)


@pytest.mark.parametrize(
    ("flags", "content", "words", "status"),
    [
        ("a.tif --no_handles", None, "unrecognized arguments: --no_handles", 2),
        ("a.tif -e pcLi", None, "--energy must be", 2),
        ("a.tif -i many", None, "--iter must be a number", 2),
        ("a.tif -s 1 0", None, "--spacing must be", 2),
        ("", None, "there is no image", 2),
        ("a.tif --params p.json", {"params": {"seg": {"seg_iter": "1"}}}, "unknown key params.seg.seg_iter", 2),
        ("a.tif --params p.json", {"params": {"seg": {"verbose": "yes"}}}, "p.json: seg.verbose must be", 2),
        ("a.tif --params p.json", {"version": 1}, "not a parameter file", 2),
        ("a.tif --params none.json", None, "none.json", 2),
        ("none.tif", None, "none.tif", 1),
        ("a.tif -e pcDec", None, "needs --psf", 1),
        ("a.tif --bgs 9 -e pcDec --psf none.tif", None, "none.tif", 2),
        ("a.tif --init_mode rect --init_rb 20", None, "leaves nothing", 1),
        ("a.tif -o a.tif", None, "a.tif", 1),
    ],
)
def test_a_mistake_is_named_and_changes_no_file(classic, flags, content, words, status):
    Path("p.json").write_text(json.dumps(content))
    before = {path: path.read_bytes() for path in Path().iterdir()}
    err = classic(flags, status).err
    assert words in err and err.count("\n") == 1
    assert {path: path.is_file() and path.read_bytes() for path in Path().iterdir()} == before
