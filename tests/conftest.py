import fcntl
import os
import shutil

import pytest

from harness import CHECKOUT, snakemake


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The shipped config after a default build. Parallel test workers share one build, so leave it unchanged."""
    temporary = tmp_path_factory.getbasetemp()
    project = (temporary.parent if "PYTEST_XDIST_WORKER" in os.environ else temporary) / "demo"
    project.mkdir(exist_ok=True)
    with (project / "build.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (project / "built").exists():
            shutil.copytree(CHECKOUT / "config", project / "config", dirs_exist_ok=True)
            snakemake(project)
            (project / "built").touch()
    return project
