import fcntl
import os
import shutil

import pytest

from harness import CHECKOUT, snakemake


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
