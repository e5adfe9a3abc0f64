"""The scenes, the training and the export. Without the extra "training" these are skipped."""

import itertools
from importlib import resources

import numpy as np
import pytest

torch = pytest.importorskip("torch")
pytest.importorskip("onnx")

from itk_sobolev_rc._automatic import network  # noqa: E402
from itk_sobolev_rc._automatic.kinds import KINDS  # noqa: E402
from itk_sobolev_rc._automatic.network.layers import REACH  # noqa: E402
from itk_sobolev_rc._automatic.network.weights import shipped  # noqa: E402
from training import batches, export, scenes, train, unet  # noqa: E402

pytestmark = pytest.mark.slow
SHIPPED = resources.files(network)


def shipped_unet():
    return train.stored(SHIPPED)


def test_scenes_are_seeded_and_have_every_kind_and_count_of_channels():
    made = [scenes.scene(seed) for seed in range(80)]
    assert {scene.kind for scene in made} == set(KINDS) and {len(scene.image) for scene in made} == {1, 2, 3}
    assert 0 < sum(not scene.inside.any() for scene in made) < 20
    assert all(np.isfinite(scene.image).all() and (scene.core <= scene.inside).all() for scene in made)
    assert np.array_equal(scenes.scene(3).image, made[3].image)


def test_training_twice_exports_the_same_files(tmp_path):
    for name in "ab":
        train.train([plan._replace(steps=3) for plan in train.ROUNDS], tmp_path / name)
    with np.load(tmp_path / "a" / "weights.npz") as first, np.load(tmp_path / "b" / "weights.npz") as second:
        assert all(np.array_equal(first[name], second[name]) for name in first)
        assert first["biases.maps"].all() and first.keys() == unet.UNet().state_dict().keys()
    assert (tmp_path / "a" / "graph.onnx").read_bytes() == (SHIPPED / "graph.onnx").read_bytes()


def test_the_shipped_weights_have_learned_these_scenes():
    def loss(model):
        with torch.no_grad():
            return sum(float(train.losses(*model(batch.inputs, batch.hints), batch).sum()) for batch in unseen)

    unseen = list(itertools.islice(batches.batches(seed=1), 3, 8))
    assert loss(shipped_unet()) < loss(unet.UNet()) / 2


@pytest.mark.parametrize("kind", [None, *KINDS])
def test_the_package_evaluates_what_was_trained(kind):
    planes = torch.randn(2, 3, 48, 64, generator=torch.manual_seed(0))
    hints = torch.tensor([[float(kind == other) for other in KINDS]] * 2)
    for trained, applied in zip(shipped_unet()(planes, hints), shipped(kind).answer(planes.numpy()), strict=True):
        assert np.allclose(trained.detach(), applied, atol=1e-3)


def test_no_pixel_beyond_the_reach_affects_an_answer():
    planes = torch.randn(1, 3, 16, 320, generator=torch.manual_seed(0), requires_grad=True)
    shipped_unet()(planes, torch.zeros(1, len(KINDS)))[0][..., 160:176].sum().backward()
    seen = np.flatnonzero(planes.grad.abs().sum(dim=(0, 1, 2)))
    assert 160 - REACH <= seen.min() < 160 - REACH / 2 and seen.max() < 176 + REACH


def test_the_graph_holds_no_weights():
    assert export.graph().ByteSize() < 10_000
