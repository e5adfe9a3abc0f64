"""``exact=False``: less work, nearly the same labels, and the same promises."""

import json

import itk
import numpy as np
import pytest
import SimpleITK as sitk
import tifffile
from scenes import CASES, all_moves, ball, count_holes, count_regions, dice, laid_out, load_case, run_case, two_balls
from scipy import ndimage

from itk_sobolev_rc import energies, segment, sobolev_region_competition_image_filter
from itk_sobolev_rc._base import threads
from itk_sobolev_rc._engine import sharing
from itk_sobolev_rc._engine.grid import MOVE
from itk_sobolev_rc._engine.mesh import OPPOSITE, OWN, MeshSmoother
from itk_sobolev_rc.energies import _scene
from itk_sobolev_rc.sitk import SobolevRegionCompetition, SobolevRegionCompetitionImageFilter


def examined(result):
    return sum(step.particles for step in result.history)


@pytest.mark.parametrize("gradient", ["l2", "sobolev"])
@pytest.mark.parametrize("name", [name for name, case in CASES.items() if "min_dice" in case])
def test_labels_and_topology_stay_close_to_the_exact_ones(name, gradient):
    case = load_case(name)
    exact, quick = (run_case(case, gradient, exact=flag) for flag in (True, False))
    assert quick.converged and dice(quick.labels, exact.labels) >= min(case["min_dice"], 0.98)
    for key, count in (("regions", count_regions), ("holes", count_holes)):
        assert key not in case or count(quick.labels) == case[key]


@pytest.mark.parametrize("name", ["ring", "spheres"])
def test_settled_patches_rest(name):
    case = load_case(name)
    quick = examined(run_case(case, "sobolev", exact=False))
    assert quick < examined(run_case(case, "sobolev")) / 2
    assert quick < 1.5 * examined(run_case(case, "l2", exact=False))


@pytest.mark.parametrize("weight", [0.01, 0.02, 0.04])
def test_the_gain_in_heavy_noise_is_kept(weight):
    case = load_case("faint")
    l2, sobolev = (run_case(case, flow, weight, exact=False).labels for flow in ("l2", "sobolev"))
    assert dice(sobolev, case["truth"]) >= case["min_sobolev_dice"] and dice(l2, case["truth"]) < 0.6


def test_the_gain_in_heavy_noise_is_kept_in_a_volume():
    truth, seeds = (ball((36, 36, 36), (18, 17, 18), radius) for radius in (12, 6))
    image = truth + np.random.default_rng(0).normal(0, 1, truth.shape)
    options = {"energies": [energies.PiecewiseConstant(), energies.Curvature(weight=0.02)], "l2_finish": False}
    l2, sobolev = (segment(image, seeds, gradient=flow, exact=False, **options).labels for flow in ("l2", "sobolev"))
    assert dice(sobolev, truth) > dice(segment(image, seeds, **options).labels, truth) - 0.01
    assert dice(l2, truth) < 0.8


def test_a_stiff_prior_is_not_taken_for_an_edge():
    truth, seeds = np.zeros((2, 40, 90), bool)
    truth[:, :70], seeds[:, :20] = True, True
    options = {"energies": [energies.PiecewiseConstant(), energies.Curvature(weight=0.04)], "intensity_range": (0, 6)}
    assert dice(segment(truth, seeds, gradient="l2", **options).labels, truth) < 0.5
    for exact in (True, False):
        assert dice(segment(truth, seeds, exact=exact, **options).labels, truth) > 0.98


@pytest.mark.parametrize("seed", range(4))
def test_no_crumbs_come_off_blurred_objects(seed):
    rng = np.random.default_rng(seed)
    centres = 24 + 48 * np.indices((4, 4)).reshape(2, -1).T
    objects = sum(rng.uniform(0.4, 1) * ball((192, 192), centre, rng.uniform(12, 19)) for centre in centres)
    image = ndimage.gaussian_filter(objects * rng.uniform(0.3, 1.7, objects.shape), 2.5)
    seeds = sum(ball(image.shape, centre, 5) for centre in centres)
    terms = [energies.PiecewiseConstant(), energies.Curvature(weight=0.01)]
    result = segment(image, seeds, energies=terms, allow_fusion=False, exact=False)
    assert {step.regions for step in result.history} == {16}


@pytest.mark.parametrize("gradient", ["l2", "sobolev"])
def test_labels_do_not_depend_on_the_threads(gradient, monkeypatch):
    monkeypatch.setattr(sharing, "MANY", 100)
    monkeypatch.setattr(threads, "_NANOSECONDS_PER_TASK", 1000)
    for module in (threads, _scene):
        monkeypatch.setattr(module, "LEAST_SHARED_NANOSECONDS", 2000)
    one, three = (run_case(load_case("spheres"), gradient, exact=False, threads=count) for count in (1, 3))
    assert one.history == three.history and (one.labels == three.labels).all()


class Brightness(energies.Energy):
    """Regions want the bright pixels."""

    def difference(self, scene, moves):
        gained = (moves.target > 0).astype(float) - (moves.source > 0)
        return gained * (0.5 - scene.image[moves.pixel])


class SteadyBrightness(Brightness):
    steady = True


@pytest.mark.parametrize("ndim", [2, 3])
def test_a_users_energy_rests_only_if_it_is_steady(ndim):
    image, seeds, truth = two_balls(ndim)
    plain, steady = (segment(image, seeds, energies=[kind()], exact=False) for kind in (Brightness, SteadyBrightness))
    assert (plain.labels == truth).all() and (steady.labels == truth).all()
    assert examined(steady) < 0.8 * examined(plain)


@pytest.mark.parametrize("options", [{"sobolev_distance": "geodesic"}, {"sobolev_scale": 4}, {"sobolev_epsilon": 0.01}])
def test_kernels_that_a_mesh_cannot_stand_for_are_summed_exactly(options):
    image, seeds, _ = two_balls(noise=30)
    exact, quick = (segment(image, seeds, max_iterations=4, exact=flag, **options) for flag in (True, False))
    assert exact.history == quick.history and (exact.labels == quick.labels).all()


@pytest.mark.parametrize("spacing", [(1, 1), (2.5, 1), (1, 1, 1), (3, 1, 1.2)])
def test_the_mesh_keeps_contours_and_their_sides_apart(spacing):
    labels = np.zeros((14,) * len(spacing), np.uint8)
    labels[..., 2:6], labels[..., 6:8] = 1, 2
    with laid_out(np.zeros(labels.shape), labels, spacing=spacing) as (state, _):
        listed, smooth = all_moves(state), MeshSmoother(state.scene, 12, 1 / 24)
        moves = np.zeros(len(listed.pixel), MOVE)
        moves["pixel"], moves["source"], moves["target"] = listed
        for offset in (100, 0):  # The second time shows that the mesh was left empty.
            moves["energy"] = before = 10 * listed.source + listed.target + offset
            means = smooth(moves)
    np.testing.assert_allclose(means[:, OWN], before, rtol=1e-5)
    between = np.minimum(listed.source, listed.target) > 0
    share = means[between, OPPOSITE] / (10 * listed.target + listed.source)[between]
    assert share.min() > 0.99 and share.max() < 1.01


def test_the_filters_and_the_command_offer_it(command):
    image, seeds, _ = two_balls(noise=45)
    exact, quick = (segment(image, seeds, l2_finish=False, exact=flag).labels for flag in (True, False))
    assert (exact != quick).any()

    segmenter = SobolevRegionCompetitionImageFilter()
    assert segmenter.GetExact()
    segmenter.L2FinishOff()
    segmenter.ExactOff()
    simple, full = list(map(sitk.GetImageFromArray, (image, seeds))), map(itk.image_from_array, (image, seeds))
    options = {"l2_finish": False, "exact": False}
    assert (sitk.GetArrayFromImage(segmenter.Execute(*simple)) == quick).all()
    assert (sitk.GetArrayFromImage(SobolevRegionCompetition(*simple, **options)) == quick).all()
    assert (itk.array_from_image(sobolev_region_competition_image_filter(*full, **options)) == quick).all()

    tifffile.imwrite("image.tif", image)
    tifffile.imwrite("seeds.tif", seeds)
    words = "image.tif", "--init", "seeds.tif", "--no-l2-finish"
    command(*words, "-o", "exact.tif")
    command(*words, "-o", "quick.tif", "--no-exact", "--save-settings", "quick.json")
    command("image.tif", "-o", "again.tif", "--settings", "quick.json")
    for name, expected in (("exact", exact), ("quick", quick), ("again", quick)):
        assert (tifffile.imread(f"{name}.tif") == expected).all()


def test_automatic_settings_take_the_shortcuts_unless_told_otherwise(command):
    tifffile.imwrite("image.tif", two_balls()[0])
    for name, flags in (("chosen", ()), ("told", ("--exact",))):
        command("image.tif", "-o", f"{name}.tif", "--save-settings", f"{name}.json", *flags)
        with open(f"{name}.json") as file:
            assert json.load(file)["exact"] is bool(flags)


def test_exact_must_be_a_flag():
    with pytest.raises(TypeError, match="exact"):
        segment(*two_balls()[:2], exact="no")


def edge_attractions(image, labels, sigma, spacing, forbidden=None):
    """Its differences with and without shortcuts."""
    for exact in (False, True):
        with laid_out(image, labels, [energies.EdgeAttraction(sigma)], spacing, forbidden) as (state, [energy]):
            state.scene._exact = exact
            energy.start(state.scene)
            yield energy.difference(state.scene, all_moves(state))


def test_edge_attraction_blurs_alike_either_way():
    image, seeds, _ = two_balls(3, spacing=(2, 1, 1))
    np.testing.assert_allclose(*edge_attractions(image, seeds, 1.2, (2, 1, 1), image == 17), atol=1e-4)


def test_edge_attraction_blurs_wide_edges_on_bins():
    truth, seeds = (ball((41, 83, 85), (20, 41, 43), radius, (2, 1, 1)) for radius in (28, 26))
    image = truth + np.random.default_rng(0).normal(0, 0.1, truth.shape)
    quick, exact = edge_attractions(image, seeds, 3, (2, 1, 1))
    assert np.abs(quick - exact).mean() < 0.05 * np.abs(exact).mean()


def test_steadied_smoothness_needs_all_particles_only_once():
    image, seeds, _ = two_balls()
    with laid_out(image, seeds, [energies.Smoothness(), energies.Smoothness()._steadied()]) as (state, terms):
        moves = all_moves(state)
        for energy in terms:
            energy.start(state.scene)
        plain, steadied = (energy.difference(state.scene, moves) for energy in terms)
        few = terms[1].difference(state.scene, sharing.among(moves, np.arange(5)))
    assert (plain == steadied).all() and (few == plain[:5]).all() and not terms[0].steady
