"""The `./run` script of a checkout."""

import errno
import fcntl
import os
import runpy

import pytest

from harness import CHECKOUT


@pytest.fixture
def launcher(tmp_path):
    """The script's globals, in a checkout of its own."""
    (tmp_path / "run").write_bytes((CHECKOUT / "run").read_bytes())
    (tmp_path / "requirements.lock").write_text("numpy==2.0\n")
    return runpy.run_path(str(tmp_path / "run"))["main"].__globals__


@pytest.mark.parametrize("has_locks", [True, False])
def test_the_environment_is_installed_once_on_nfs_and_without_locks(launcher, monkeypatch, has_locks):
    locks = []

    def flock_of_nfs(file, operation):
        if not has_locks or fcntl.fcntl(file, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY:
            raise OSError(errno.EBADF if has_locks else errno.ENOLCK, "refused")
        locks.append(operation)

    monkeypatch.setattr(fcntl, "flock", flock_of_nfs)
    launcher["install"] = launcher["ENVIRONMENT"].mkdir  # fails a second time
    launcher["ensure_environment"]()
    launcher["ensure_environment"]()
    assert locks == [fcntl.LOCK_EX] * has_locks
    assert launcher["PINS"].read_text() == "numpy==2.0\n"


@pytest.mark.parametrize(
    ("system", "machine", "python", "advice"),
    [
        ("Darwin", "x86_64", (3, 12), "conda-forge"),
        ("Linux", "x86_64", (3, 15), "python3.14 run"),
        ("Darwin", "arm64", (3, 13), "Mend the cause"),
    ],
)
def test_a_failed_install_says_where_wheels_are_lacking(launcher, monkeypatch, system, machine, python, advice):
    monkeypatch.setattr("platform.system", lambda: system)
    monkeypatch.setattr("platform.machine", lambda: machine)
    monkeypatch.setattr("sys.executable", "false")
    with monkeypatch.context() as patch, pytest.raises(SystemExit, match=advice):
        patch.setattr("sys.version_info", python)
        launcher["install"]()
