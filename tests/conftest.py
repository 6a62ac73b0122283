import fcntl
import inspect
import os
import shutil

import pytest

from harness import CHECKOUT, needs_real_data, snakemake


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A test is `slow` by itself if it starts a process, uses a built project or real data, or is Hypothesis's."""
    for item in items:
        is_real = needs_real_data.mark in item.iter_markers()
        is_search = getattr(item.function, "is_hypothesis_test", False)
        if is_real or is_search or "shared" in item.fixturenames or starts_a_process(item.function):
            item.add_marker("slow")


def starts_a_process(function, callers=()):
    """Itself, or through the tests' helpers."""
    names = set(function.__code__.co_names)
    called = filter(inspect.isfunction, map(function.__globals__.get, names))
    helpers = (one for one in called if one.__code__.co_filename.startswith(str(CHECKOUT / "tests")))
    return bool(names & {"subprocess", "pty"}) or any(
        starts_a_process(helper, (*callers, function)) for helper in helpers if helper not in callers
    )


@pytest.fixture(scope="session")
def shared(tmp_path_factory):
    """`shared(name, make)` is a folder that `make(folder)` fills once for all test workers. Leave it unchanged."""
    temporary = tmp_path_factory.getbasetemp()
    root = temporary.parent if "PYTEST_XDIST_WORKER" in os.environ else temporary

    def folder_of(name, make):
        folder, is_made = root / name, root / f"{name}.made"
        with (root / f"{name}.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not is_made.exists():
                shutil.rmtree(folder, ignore_errors=True)
                folder.mkdir()
                make(folder)
                is_made.touch()
        return folder

    return folder_of


@pytest.fixture(scope="session")
def demo(shared):
    """The shipped config after a default build."""

    def make(project):
        shutil.copytree(CHECKOUT / "config", project / "config")
        snakemake(project)

    return shared("demo", make)
