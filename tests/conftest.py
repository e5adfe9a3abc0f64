import signal
from types import SimpleNamespace

import pytest

from itk_sobolev_rc._cli import main

SHARING = {
    "models": ("test_learn",),
    "itk": ("test_itk", "test_filters_automatic", "test_manual", "test_examples"),  # ITK's modules are slow to load.
}


def pytest_configure():
    """Tests press Ctrl-C, which a job that a shell starts in the background would ignore."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """With ``--dist loadgroup``, a file stays in one process, and so do the files that share something costly."""
    for item in items:
        group = next((name for name, starts in SHARING.items() if item.path.name.startswith(starts)), item.path.stem)
        item.add_marker(pytest.mark.xdist_group(group))


@pytest.fixture
def command(tmp_path, monkeypatch, capfd):
    """Runs sobolev-rc in an empty folder. Unless a status is given, it must succeed."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        capfd.readouterr()
        try:
            found = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            found = stop.code
        out, err = capfd.readouterr()
        assert found == status, err
        return SimpleNamespace(out=out, err=err)

    return run


@pytest.fixture
def refused(command, tmp_path):
    """Runs sobolev-rc, which must fail with one line that has these words, and change no file."""

    def contents():
        return {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}

    def run(words, *arguments, status=1):
        before = contents()
        err = command(*arguments, status=status).err
        assert words in err and err.count("\n") == 1 and err.startswith("sobolev-rc: error: "), err
        assert contents() == before

    return run


@pytest.fixture
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def briefly(monkeypatch):
    """Learn for a few steps only. For tests of what is done with a model, which need not be a good one."""
    monkeypatch.setattr("itk_sobolev_rc._automatic.learn.tuning._STEPS", 6)
