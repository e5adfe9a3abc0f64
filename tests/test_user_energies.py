"""The energy protocol, as users meet it."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import edge_energy
import itk
import numpy as np
import pytest
import SimpleITK as sitk
import stateful_energy
from scenes import dice, two_balls

from itk_sobolev_rc import energies, segment, sobolev_region_competition_image_filter
from itk_sobolev_rc.sitk import SobolevRegionCompetition, SobolevRegionCompetitionImageFilter

IMAGE, SEEDS, TRUTH = two_balls()


@pytest.mark.parametrize(
    ("example", "terms"),
    [
        (edge_energy, [edge_energy.EdgeAttraction(3, weight=10), energies.Curvature()]),
        (stateful_energy, [energies.PiecewiseConstant(), energies.Curvature(), stateful_energy.Compactness(15)]),
    ],
)
def test_the_examples_work_in_all_three_interfaces(example, terms):
    image, seeds, truth = example.make_scene()
    labels = segment(image, seeds, energies=terms).labels
    assert dice(labels, truth) > 0.98 > 0.8 > dice(segment(image, seeds).labels, truth)
    full = sobolev_region_competition_image_filter(*map(itk.image_from_array, (image, seeds)), energies=terms)
    simple = SobolevRegionCompetition(*map(sitk.GetImageFromArray, (image, seeds)), energies=terms)
    assert (itk.array_from_image(full) == labels).all() and (sitk.GetArrayViewFromImage(simple) == labels).all()


class Wrong(energies.Energy):
    def __init__(self, answer):
        self.answer = answer

    def difference(self, scene, moves):
        return self.answer(scene, moves)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda scene, moves: np.zeros(3), "Wrong.difference returned shape"),
        (lambda scene, moves: 0.0, "Wrong.difference returned shape"),
        (lambda scene, moves: np.zeros((len(moves.pixel), 1)), "Wrong.difference returned shape"),
        (lambda scene, moves: None, "Wrong.difference must return an array"),
        (lambda scene, moves: moves.pixel * np.nan, "Wrong.difference returned NaN"),
        (lambda scene, moves: moves.pixel * np.inf, "Wrong.difference returned NaN or infinity"),
        (lambda scene, moves: moves.pixel.fill(0), "read-only"),
        (lambda scene, moves: scene.labels.fill(0), "read-only"),
        (lambda scene, moves: scene.counts.fill(0), "read-only"),
    ],
)
def test_wrong_answers_are_named(answer, message):
    with pytest.raises((TypeError, ValueError), match=message):
        segment(IMAGE, SEEDS, energies=[energies.Curvature(), Wrong(answer)])


@pytest.mark.parametrize(
    "form", [list, lambda a: a.astype("f4"), lambda a: a.astype(">f8"), lambda a: np.repeat(a, 2)[::2]]
)
def test_any_array_of_numbers_will_do(form):
    data = Wrong(lambda scene, moves: form(energies.PiecewiseConstant().difference(scene, moves)))
    assert (segment(IMAGE, SEEDS, energies=[data, energies.Curvature()]).labels == TRUTH).all()


@pytest.mark.parametrize(
    "energy",
    [
        energies.PiecewiseSmooth(noise="poisson"),
        energies.LocalBinaryFitting(weight=50),
        energies.Deconvolution(sitk.GetImageFromArray(np.ones((3, 3)))),
        energies.ContourLength(),
        energies.VectorFieldFlow((0, 0.1)),
        energies.ShapePrior(np.ones((4, 4))),
        stateful_energy.Compactness(6),
    ],
    ids=lambda energy: type(energy).__name__,
)
def test_one_object_serves_many_runs_and_pickles(energy):
    def run(flip, energy=energy):
        terms = [energies.PiecewiseConstant(), energy]
        return segment(IMAGE[::flip], SEEDS[::flip], energies=terms, max_iterations=15).labels

    segmenter = SobolevRegionCompetitionImageFilter()
    segmenter.RegisterExternalEnergy(energy)
    before, expected = pickle.dumps(energy), [run(1), run(-1)]
    with ThreadPoolExecutor(4) as pool:
        assert np.array_equal(list(pool.map(run, [1, -1] * 4)), expected * 4)
    assert pickle.dumps(energy) == before and (run(1, pickle.loads(before)) == expected[0]).all()
