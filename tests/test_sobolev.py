"""The Sobolev smoothing against direct sums over all pairs."""

import numba
import numpy as np
import pytest
from scenes import all_moves, ball, laid_out, random_scene
from scipy.sparse.csgraph import shortest_path

from itk_sobolev_rc import energies, segment
from itk_sobolev_rc._engine.geodesic import GeodesicSmoother
from itk_sobolev_rc._engine.grid import MOVE
from itk_sobolev_rc._engine.sobolev import Smoother
from itk_sobolev_rc._engine.sobolev_kernel import kernel_table
from itk_sobolev_rc._engine.whole_contour import convolve_around


def random_moves(state, rng):
    """One move for each particle, with a random energy; a few are special."""
    proposed = all_moves(state)
    first = np.unique(proposed.pixel, return_index=True)[1]
    moves = np.zeros(len(first), MOVE)
    moves["pixel"], moves["source"], moves["target"] = (column[first] for column in proposed)
    moves["energy"] = np.where(rng.random(len(moves)) < 0.05, -np.inf, rng.normal(size=len(moves)))
    return moves


def all_pairs(moves, r, scale, epsilon):
    weight = (1 + ((r / scale) ** 2 - r / scale + 1 / 6) / (2 * epsilon)) / scale
    a, b, terms = moves["source"], moves["target"], weight * moves["energy"]
    same = (r < scale / 2) & (a[:, None] == a) & (b[:, None] == b)
    opposite = (r < scale / 2) & (a[:, None] == b) & (b[:, None] == a)
    return (terms * same).sum(1) / same.sum(1) - (terms * opposite).sum(1) / opposite.sum(1).clip(1)


@pytest.mark.parametrize("spacing", [(1, 1), (1, 1.75), (1, 1, 1), (2.5, 1, 1.25)])
@pytest.mark.parametrize(("scale", "epsilon"), [(12, 1 / 24), (7.3, 0.06), (2, 0.08), (90, 1 / 24)])
@pytest.mark.parametrize("threads", [1, 3])
def test_against_all_pairs(spacing, scale, epsilon, threads):
    rng = np.random.default_rng(len(spacing))
    image, labels, forbidden = random_scene(rng, len(spacing))
    with laid_out(image, labels, None, spacing, forbidden, threads) as (state, _):
        moves = random_moves(state, rng)
        ordinary = np.isfinite(moves["energy"])
        assert not ordinary.all()
        position = state.scene.coordinates(moves["pixel"][ordinary]) * spacing
        expected = all_pairs(moves[ordinary], np.linalg.norm(position[:, None] - position, axis=2), scale, epsilon)
        smoother = Smoother(state.scene, scale, epsilon)
        smoother._cost = 1e6  # Use the threads even on this little work.
        smoother(moves)
    np.testing.assert_allclose(moves["energy"][ordinary], expected, atol=1e-6)
    assert (moves["energy"][~ordinary] == -np.inf).all()


@pytest.mark.slow
@pytest.mark.parametrize("spacing", [(1, 1), (1, 1.7), (1, 1, 1), (2.3, 1, 1.1)])
@pytest.mark.parametrize("threads", [1, 3])
def test_geodesic_against_shortest_paths(spacing, threads):
    rng, scale = np.random.default_rng(len(spacing)), 9.13
    image, labels, forbidden = random_scene(rng, len(spacing))
    with laid_out(image, labels, None, spacing, forbidden, threads) as (state, _):
        moves, scene = random_moves(state, rng), state.scene
        ordinary = moves[np.isfinite(moves["energy"])]
        a, b, position = ordinary["source"], ordinary["target"], scene.coordinates(ordinary["pixel"])
        pixels = np.argwhere(np.ones(scene.shape))
        other_side = (np.abs(position[:, None] - pixels).max(2) <= 1) & (
            scene.unflatten(scene.labels).ravel() == b[:, None]
        )
        beside = (a[:, None] == a) & (b[:, None] == b) & (other_side * 1.0 @ other_side.T > 0)
        linked = (np.abs(position[:, None] - position).max(2) == 1) & (beside | (a[:, None] == b) & (b[:, None] == a))
        paths = shortest_path(linked * np.linalg.norm((position[:, None] - position) * spacing, axis=2))
        smoother = GeodesicSmoother(scene, scale, 0.05)
        smoother._cost = 1e6
        smoother(moves)
    found = moves["energy"][np.isfinite(moves["energy"])]
    np.testing.assert_allclose(found, all_pairs(ordinary, paths.clip(max=scale), scale, 0.05), atol=1e-6)


def test_the_sides_of_a_filament_mix_only_in_euclidean_distance():
    labels = np.zeros((12, 60), int)
    labels[5:7] = 1
    with laid_out(labels, labels) as (state, _):
        for kind, mixes in ((Smoother, True), (GeodesicSmoother, False)):
            moves = random_moves(state, np.random.default_rng(0))
            y, x = state.scene.coordinates(moves["pixel"]).T
            moves["energy"] = y == 5
            kind(state.scene, 12, 1 / 24)(moves)
            assert moves["energy"][(y >= 6) & (abs(x - 30) < 20)].any() == mixes


@pytest.mark.parametrize("epsilon", [1 / 24, 0.3])
def test_running_totals_against_the_sum_around_a_cycle(epsilon):
    rng = np.random.default_rng(0)
    values, positions, length = rng.normal(size=200), np.sort(rng.uniform(0, 37, 200)), 37.0
    r = np.abs(positions[:, None] - positions) / length
    r = np.minimum(r, 1 - r)
    found = numba.njit(lambda *arguments: convolve_around(*arguments))(values, positions, length, epsilon)
    np.testing.assert_allclose(found, (1 + (r * r - r + 1 / 6) / (2 * epsilon)) / length @ values, atol=1e-12)


@pytest.mark.parametrize("direction", [(0, 1), (-1, 0)])
def test_a_whole_contour_shifts_exactly(direction):
    class Slope(energies.Energy):
        def difference(self, scene, moves):
            return (scene.coordinates(moves.pixel) @ direction) * np.where(moves.source == 0, -1, 1)

    shape = np.kron(ball((35, 35), (17, 15), 7) & ~ball((35, 35), (15, 20), 4), np.ones((2, 2), bool))
    options = {"sobolev_scale": "contour", "sobolev_epsilon": 1e6, "max_iterations": 7}
    assert (
        segment(shape, shape, energies=[Slope()], **options).labels == np.roll(shape, np.multiply(direction, 7), (0, 1))
    ).all()


@pytest.mark.parametrize("seed", range(4))
def test_whole_contours_on_ragged_scenes_and_not_in_3d(seed):
    image, labels, forbidden = random_scene(np.random.default_rng(seed), 2)
    result = segment(image, labels, forbidden=forbidden, sobolev_scale="contour", spacing=(1, 1.5))
    assert result.converged and result.history[0].moves and not result.labels[forbidden].any()
    with pytest.raises(ValueError, match="needs a 2D image"):
        segment(np.stack([image] * 2), np.stack([labels] * 2), sobolev_scale="contour")


@pytest.mark.slow
@pytest.mark.parametrize(("ndim", "scale"), [(2, 2000), (3, 120)])
def test_the_largest_scale(ndim, scale):
    def table(scale):
        return kernel_table(scale, 1 / 24, (1.0,) * ndim, (scale // 2,) * ndim)

    assert table(scale).weights.max() == pytest.approx(3 / scale)  # K(0) at this epsilon.
    with pytest.raises(ValueError, match="sobolev_scale .* is too large"):
        table(2 * scale)
