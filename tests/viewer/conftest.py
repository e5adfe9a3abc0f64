"""These tests drive a real napari window. Without napari or without a screen they are skipped."""

import os
import sys

import pytest


@pytest.fixture(scope="session")
def window(tmp_path_factory):
    """One for all tests, since it takes seconds to open."""
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        pytest.skip("needs a screen, such as xvfb-run's")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("NAPARI_CONFIG", str(tmp_path_factory.mktemp("napari") / "settings.yaml"))
        viewer = pytest.importorskip("napari").Viewer()
        viewer.window.resize(1300, 900)
        yield viewer
        viewer.close()


@pytest.fixture
def user(window, monkeypatch, tmp_path):
    """At a new panel in an empty viewer. No error or warning may come up that the test does not take."""
    from driving import User

    monkeypatch.chdir(tmp_path)
    user = User(window, monkeypatch)
    yield user
    user.leave()
    assert user.errors == []


def pytest_collection_modifyitems(items):
    for item in items:
        if "window" in item.fixturenames:
            item.add_marker(pytest.mark.slow)
