"""What ``segment`` promises its callers."""

import multiprocessing
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scenes import ball, count_holes, count_regions, dice, load_case, run_case, two_balls
from scipy import ndimage

from itk_sobolev_rc import energies, segment
from itk_sobolev_rc._engine import loop, sharing

FLOWS = pytest.mark.parametrize("gradient", ["l2", "sobolev"])


@FLOWS
@pytest.mark.parametrize("ndim", [2, 3])
def test_finds_objects_keeps_values_and_leaves_inputs_alone(gradient, ndim):
    image, seeds, truth = two_balls(ndim)
    copies = image.copy(), seeds.copy()
    result = segment(image, seeds, gradient=gradient)
    assert result.converged and result.labels.dtype == seeds.dtype
    assert (result.labels == truth).all()
    assert (image == copies[0]).all() and (seeds == copies[1]).all()


def test_largest_part_keeps_the_value_in_a_split():
    shape = (40, 110)
    discs = [ball(shape, (20, x), r) for x, r in ((15, 7), (50, 13), (90, 9))]
    seeds = np.zeros(shape, np.uint8)
    seeds[4:36, 4:104], seeds[0, :2] = 2, 1
    labels = segment(np.any(discs, axis=0), seeds).labels
    assert set(labels[discs[1]]) == {2}
    assert {labels[20, 15], labels[20, 90]} == {3, 4}  # 1 was in use, though its region vanished.


def test_largest_part_of_a_disconnected_seed_keeps_its_value():
    seeds = np.zeros((20, 30), np.int16)
    seeds[2:5, 2:5] = seeds[8:16, 8:16] = seeds[16:18, 16:18] = 9
    labels = segment(seeds, seeds, max_iterations=0).labels
    assert (labels[3, 3], labels[10, 10], labels[17, 17]) == (1, 9, 2)


@FLOWS
@pytest.mark.parametrize(("small", "large"), [(1, 2), (2, 1)])
def test_larger_region_wins_a_merge(gradient, small, large):
    image = np.zeros((30, 50))
    image[5:25, 5:45] = 1
    seeds = np.zeros(image.shape, int)
    seeds[5:25, 5:15], seeds[5:25, 15:45] = small, large
    assert (segment(image, seeds, gradient=gradient).labels == large * image).all()
    assert (segment(image, seeds, gradient=gradient, allow_fusion=False).labels == seeds).all()
    image[5:25, 5:15] = 0.9
    assert count_regions(segment(image, seeds, gradient=gradient).labels) == 2


@pytest.mark.parametrize("width", range(8, 14))
def test_a_settled_region_does_not_merge_with_a_brighter_one_that_still_travels(width):
    truth = np.zeros((30, 60), int)
    truth[5:25, 5:55] = 2
    truth[5:25, 5 : 5 + width] = 1
    assert (segment(np.array([0, 0.9, 1])[truth], truth * (np.arange(60) < 40)).labels == truth).all()


@pytest.mark.parametrize("handles", [True, False])
def test_a_merge_makes_no_hole_when_handles_are_off(handles):
    ring = ball((50, 50), (25, 25), 20) & ~ball((50, 50), (25, 25), 10)
    seeds = ring * np.where(np.arange(50) < 22, 1, 2)
    labels = segment(ring, seeds, allow_handles=handles).labels
    assert count_regions(labels) == (1 if handles else 2)
    assert count_holes(labels == 2) == handles


def test_label_type_widens_for_new_regions():
    seeds = np.kron(np.ones((17, 17), np.uint8), np.pad(np.ones((3, 3), np.uint8), 1))
    labels = segment(seeds, seeds, energies=[energies.PiecewiseConstant()]).labels
    assert labels.dtype == np.uint16 and set(labels.ravel()) == set(range(290))


@pytest.mark.parametrize(("dtype", "value"), [(np.uint32, 2**32 - 1), (np.uint64, 2**64 - 1), (np.float64, 2**40)])
def test_huge_label_values(dtype, value):
    image, seeds, truth = two_balls()
    big = seeds.astype(dtype)
    big[seeds == 7] = value
    labels = segment(image, big).labels
    assert {int(v) for v in labels[truth == 7]} == {value} and set(labels[truth == 3]) == {3}


@FLOWS
def test_objects_cut_by_the_edge_are_not_worn_away(gradient):
    truth = ball((40, 40), (0, 0), 17) | ball((40, 40), (39, 22), 10)
    seeds = ball((40, 40), (4, 4), 5) | ball((40, 40), (35, 22), 4)
    terms = [energies.PiecewiseConstant(), energies.Curvature(weight=0.3)]
    assert ((segment(truth, seeds, gradient=gradient, energies=terms).labels > 0) == truth).all()


def test_forbidden_pixels_may_hold_anything():
    image, seeds, truth = two_balls()
    forbidden = np.zeros(image.shape, bool)
    forbidden[:, 17:20] = True
    expected = np.where(forbidden, 0, truth)
    expected[:, 20:30] = 0  # Cut off from its seed.
    for value in (np.nan, np.inf, -1e30):
        assert (segment(np.where(forbidden, value, image), seeds, forbidden=forbidden).labels == expected).all()


def test_intensity_range_sets_the_scale_and_clips():
    image, seeds, truth = two_balls()
    hot = image.astype(float)
    hot[14, 15] = 1e5
    assert dice(segment(hot, seeds).labels, truth) < 0.5
    assert (segment(hot, seeds, intensity_range=(0, 110)).labels == truth).all()


def test_only_spacing_ratios_matter():
    case = load_case("spheres_anisotropic")
    expected = run_case(case, "sobolev", max_iterations=6).labels
    assert (run_case(case, "sobolev", max_iterations=6, spacing=np.float32([0.75, 0.3, 0.3])).labels == expected).all()
    assert (run_case(case, "sobolev", max_iterations=6, spacing=None).labels != expected).any()


@pytest.mark.parametrize("axis", range(3))
def test_a_volume_one_pixel_thick_is_a_plane(axis):
    image, seeds, _ = two_balls(noise=30)
    labels = segment(np.expand_dims(image, axis), np.expand_dims(seeds, axis), spacing=np.insert([1, 1.0], axis, 0.1))
    assert (labels.labels == np.expand_dims(segment(image, seeds).labels, axis)).all()


@pytest.mark.parametrize("l2_finish", [True, False])
def test_a_thin_front_is_not_cut_off_by_a_long_settled_contour(l2_finish):
    truth = np.zeros((420, 620), bool)
    truth[10:410, 10:410] = truth[200:208, 400:610] = True
    seeds = truth & (np.arange(620) < 410)
    result = segment(truth, seeds, l2_finish=l2_finish)
    assert result.converged and result.labels[204, 605]


def test_settled_regions_are_not_examined():
    truth = np.kron(np.ones((20, 20)), np.pad(np.ones((8, 8)), 2))
    truth = np.vstack([truth, np.pad(np.ones((6, 230)), 5)])
    seeds = truth.copy()
    seeds[240:, 15:] = 0
    result = segment(truth, seeds, gradient="l2")
    assert ((result.labels > 0) == truth).all()
    assert np.median([step.particles for step in result.history]) < result.history[0].particles / 10


def test_history_and_callback():
    image, seeds, _ = two_balls()
    seen = []
    result = segment(image, seeds, callback=lambda p: seen.append((p, p.labels)))
    assert [p.iteration for p, _ in seen] == list(range(1, result.iterations + 1))
    flows = [step.flow for step in result.history]
    assert flows == sorted(flows, reverse=True) and set(flows) == {"sobolev", "l2"}
    states = [seeds] + [labels for _, labels in seen]
    assert [step.moves for step in result.history] == [(a != b).sum() for a, b in zip(states, states[1:], strict=False)]
    assert {step.regions for step in result.history} == {2}
    assert {step.flow for step in segment(image, seeds, l2_finish=False).history} == {"sobolev"}
    with pytest.raises(RuntimeError, match="inside the callback"):
        _ = seen[0][0].labels


def test_a_run_can_be_ended_early():
    image, seeds, _ = two_balls()

    def stop(progress):
        if progress.iteration == 2:
            raise StopIteration

    stopped, limited = segment(image, seeds, callback=stop), segment(image, seeds, max_iterations=2)
    assert stopped.iterations == limited.iterations == 2 and not stopped.converged and not limited.converged
    assert (stopped.labels == limited.labels).all()


def volume_labels(threads):
    return run_case(load_case("spheres"), "sobolev", threads=threads).labels


def test_labels_do_not_depend_on_threads_or_concurrent_callers():
    expected = volume_labels(1)
    with ThreadPoolExecutor(4) as pool:
        assert all((labels == expected).all() for labels in pool.map(volume_labels, [1, 2, 3, 7]))


@pytest.mark.slow
@FLOWS
def test_batches_and_threads_do_not_change_a_large_run(gradient, monkeypatch):
    rng = np.random.default_rng(0)
    blobs = ndimage.gaussian_filter(rng.normal(size=(700, 900)), 3)
    image = np.digitize(blobs, [0.05, 0.13]) + rng.normal(0, 0.4, blobs.shape)
    seeds = np.digitize(ndimage.shift(blobs, 2), [0.06, 0.12])

    def run(threads):
        return segment(image, seeds, gradient=gradient, threads=threads, max_iterations=8)

    one = run(1)
    assert one.history[1].particles > 100_000 and (run(3).labels == one.labels).all()
    monkeypatch.setattr(sharing, "MANY", 10**9)
    assert (run(1).labels == one.labels).all()
    monkeypatch.setattr(loop, "BATCH", 10**9)  # One ranking of all moves; only the order of merges may differ.
    whole = run(1)
    assert whole.history[0] == one.history[0] and dice(whole.labels, one.labels) > 0.999


def test_cycles_longer_than_the_memory_for_fresh_moves_end():
    class Tide(energies.Energy):
        def start(self, scene):
            self.time = 0

        def difference(self, scene, moves):
            self.time += 1
            return np.where(moves.source == 0, -1, 1) * (1 if self.time // 14 % 2 == 0 else -1)

    seeds = np.zeros((3, 60), int)
    seeds[:, 25:35] = 1
    assert segment(seeds, seeds, energies=[Tide()], gradient="l2", allow_fission=False).converged


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
def test_forked_workers_after_a_threaded_run():
    expected = volume_labels(2)
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert all((labels == expected).all() for labels in pool.map_async(volume_labels, [2, 2]).get(120))


@pytest.mark.slow
def test_import_loads_no_toolkit():
    code = "import sys, itk_sobolev_rc; print({'itk', 'SimpleITK', 'dask', 'skimage'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
