"""The Sobolev smoothing against a direct sum over all pairs."""

import numpy as np
import pytest
from scenes import all_moves, laid_out, random_scene

from itk_sobolev_rc.engine.grid import MOVE
from itk_sobolev_rc.engine.sobolev import Smoother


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
