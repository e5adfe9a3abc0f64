"""What must hold after every iteration, on random scenes."""

import itertools
import os
import subprocess
import sys

import numba
import numpy as np
import pytest
from scenes import count_holes, laid_out, random_scene
from scipy import ndimage
from skimage import measure

from itk_sobolev_rc import energies
from itk_sobolev_rc._base.jit import kernel
from itk_sobolev_rc._base.lanes import load, total
from itk_sobolev_rc._engine import bitset
from itk_sobolev_rc._engine.loop import Competition, EngineSettings
from itk_sobolev_rc._engine.terms import Terms


class Log(energies.Energy):
    def start(self, scene):
        self.replayed = scene.labels.copy()

    def difference(self, scene, moves):
        assert (scene.labels[moves.pixel] == moves.source).all()
        return np.zeros(len(moves.pixel))

    def update(self, scene, changes):
        self.changes = changes
        for pixel, source, target in zip(changes.pixel, changes.source, changes.target, strict=True):
            assert self.replayed[pixel] == source
            self.replayed[pixel] = target


def contour(labels):
    """Pixels with a face neighbour of another label. Only for a region does a wall count as one."""
    padded, found = np.pad(labels, 1, constant_values=-1), np.zeros(labels.shape, bool)
    for axis, step in itertools.product(range(labels.ndim), (-1, 1)):
        other = np.roll(padded, step, axis)[(slice(1, -1),) * labels.ndim]
        found |= (other != labels) & (np.maximum(other, labels) > 0)
    return found & (labels >= 0)


@numba.njit
def members(bits):
    return bitset.members(bits, np.int64(0), len(bits))


def particles(competition):
    competition._propose()  # Drops the pixels that are no longer on a contour.
    scene, found = competition.state.scene, np.zeros(len(competition.state.scene.labels), int)
    for bits in (competition.state.grid.active, competition.schedule.resting):
        found[members(bits.copy())] = 1
    assert found.sum() == scene.unflatten(found).sum()
    return scene.unflatten(found) > 0


def holes_and_handles(labels):
    holes = handles = 0
    for label in np.unique(labels[labels > 0]):
        mask = np.pad(labels == label, 1)
        cavities = count_holes(mask)
        holes += cavities
        handles += 1 + cavities - measure.euler_number(mask, connectivity=1) if labels.ndim == 3 else 0
    return holes, handles


@pytest.mark.slow
@pytest.mark.parametrize("ndim", [2, 3])
@pytest.mark.parametrize("seed", range(32))
def test_every_iteration(seed, ndim):
    rng = np.random.default_rng([seed, ndim])
    fusion, fission, handles, sobolev, exact = (bool(seed >> bit & 1) for bit in range(5))
    image, initial, forbidden = random_scene(rng, ndim)
    noise = ("squared", "gaussian", "poisson")[seed % 3]
    data = energies.PiecewiseSmooth(3, noise) if rng.random() < 0.4 else energies.PiecewiseConstant(noise)
    prior = (
        energies.Curvature(weight=rng.uniform(0, 0.03)) if rng.random() < 0.7 else energies.ContourLength(weight=0.001)
    )
    spacing = rng.uniform(1, 2.5, ndim) if rng.random() < 0.4 else None
    flow = "sobolev" if sobolev else "l2"
    settings = EngineSettings(flow, True, 8, 1 / 24, fusion, fission, handles, 0.6, exact=exact)
    with laid_out(image, initial, [data, prior, Log()], spacing, forbidden) as (state, terms):
        scene, log = state.scene, terms[-1]
        log.steady = not exact  # The shortcuts need it.
        competition = Competition(state, Terms(scene, terms), settings)
        labels, values = scene.unflatten(scene.labels), scene.unflatten(scene.image).astype(float)
        assert labels.max() == measure.label(initial * ~forbidden, connectivity=1).max()
        moves = 0
        while not competition.schedule.converged and competition.schedule.iteration <= 25:
            before = labels.copy()
            record = competition.step()
            moves += record.moves

            present = np.unique(labels[labels > 0])
            assert measure.label(labels.clip(0), connectivity=1).max() == len(present) == record.regions
            for kept, weights in ((scene.counts, None), (scene.sums, values), (scene.squares, values**2)):
                weights = None if weights is None else weights[labels >= 0]
                np.testing.assert_allclose(kept, np.bincount(labels[labels >= 0], weights, len(kept)), atol=1e-9)
            # A pixel that rests as soon as it has moved may lie within its region, until the next full pass.
            found = particles(competition)
            assert (found == contour(labels)).all() if exact else found[contour(labels)].all()
            assert ((labels == -1) == forbidden).all()
            assert (log.replayed == scene.labels).all()

            relabelled = log.changes.target[log.changes.relabelled]
            if not fission:
                assert np.isin(present, before).all()
            if not fusion:
                assert not np.isin(relabelled, before).any()
            if not handles:
                assert (np.array(holes_and_handles(labels)) <= holes_and_handles(before)).all()
        assert moves > 0
        exported = state.export()
        assert len(np.unique(exported[exported > 0])) == len(present)
        assert ndimage.label(exported > 0)[1] == ndimage.label(labels > 0)[1]


def test_bounds_checking_sees_vector_loads_when_it_is_on():
    sum_from = kernel(lambda array, start: total(load(array, start)))
    assert sum_from(np.ones(12, np.float32), 4) == 8
    if numba.config.BOUNDSCHECK:
        with pytest.raises(IndexError):
            sum_from(np.ones(12, np.float32), 5)


@pytest.mark.slow
@pytest.mark.skipif(bool(numba.config.BOUNDSCHECK), reason="already running with bounds checks")
def test_with_bounds_checking():
    folder = os.path.dirname(__file__)
    files = [
        __file__,
        *(
            os.path.join(folder, name)
            for name in ("test_sobolev.py", "test_energy_formulas.py", "test_deconvolution.py")
        ),
    ]
    command = [sys.executable, "-m", "pytest", "-q", "-x", "-p", "no:cacheprovider", *files]
    done = subprocess.run(command, env=os.environ | {"NUMBA_BOUNDSCHECK": "1"}, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-3000:]
