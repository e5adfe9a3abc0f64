"""The paper's findings that hold firmly, and the gains of the two extensions, on one noise seed each."""

import paper_experiments as experiments
import paper_scenes as scenes
import pytest

from itk_sobolev_rc import energies, seeds
from itk_sobolev_rc._engine.sobolev_kernel import kernel_polynomial


def rows(finding):
    return {tuple(keys.values()): measures for keys, measures in finding(7)[0]}


def test_the_kernel_is_local_only_at_one_24th():
    for (name,), drawn in rows(experiments.kernel).items():
        k0, k1, k2 = kernel_polynomial(1, 1 / 24 if name == "1/24" else float(name))
        assert (k0, k0 + k1 / 2 + k2 / 4) == pytest.approx((drawn["K E at 0"], drawn["K E at E/2"]))
        assert (drawn["K E at E/2"] < 1e-9) == (name == "1/24")


def test_both_flows_find_simple_objects_from_one_rectangle():
    assert all(measures["Dice"] > 0.99 for measures in rows(experiments.simple_objects).values())


def test_l2_cannot_segment_very_noisy_cells_at_any_weight():
    found = rows(experiments.noisy_cells)
    assert max(measures["Dice, L2"] for measures in found.values()) < 0.7
    assert min(found[weight,]["Dice, Sobolev"] for weight in (0.003, 0.01)) > 0.9


@pytest.mark.slow
@pytest.mark.parametrize(
    "make", [scenes.membranes, scenes.filaments, lambda seed: scenes.membranes(seed, (32, 64, 64))]
)
def test_sobolev_is_smoother_and_more_complete_at_a_small_weight(make):
    image, truth = make(7)

    def run(flow, weight):
        return experiments.run(image, seeds.otsu(image), energies.PiecewiseSmooth(7, "poisson"), weight, flow).labels

    sobolev, l2 = run("Sobolev", 0.01), run("L2", 0.04)
    assert scenes.dice(sobolev, truth) > scenes.dice(l2, truth) + 0.02
    assert scenes.roughness(sobolev, truth) < 1.2 < scenes.roughness(l2, truth)
    assert sum(count(sobolev, truth) - count(l2, truth) for count in (scenes.breaks, scenes.holes)) < 0


def test_clean_filaments_need_no_prior():
    found = rows(experiments.no_prior)["Sobolev, then L2",]
    assert found["Dice"] > 0.98 and found["breaks"] == 0


@pytest.mark.slow
def test_geodesic_distance_helps_on_the_thinnest_filaments():
    found = rows(experiments.geodesic_distance)
    assert found[2, "geodesic"]["Dice"] > found[2, "euclidean"]["Dice"] + 0.01


def test_a_whole_contour_keeps_its_shape_where_the_local_flow_does_not():
    found = rows(experiments.whole_contours)
    assert found["contour, epsilon 1",]["Dice"] > 0.95 and found["contour, epsilon 1",]["roughness"] < 1.2
    assert found["12 pixels",]["Dice"] < 0.9 and found["12 pixels",]["roughness"] > 2
