"""The package in an empty environment outside the checkout, which borrows only the dependencies from this one."""

import os
import shutil
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from harness import CHECKOUT
from rainfactor import __version__
from small_project import small_project
from whole_runs import run

SOURCE = ("Snakefile", "README.md", "pyproject.toml", ".gitignore", "config", "envs", "profiles", "resources", "rules")
CLEAN = {key: value for key, value in os.environ.items() if key not in ("PYTHONPATH", "VIRTUAL_ENV")}


@pytest.fixture
def source(tmp_path):
    """A copy of the working tree, so that a test can delete it once it is installed."""
    (copy := tmp_path / "source").mkdir()
    for name in (*SOURCE, "workflow"):
        if (CHECKOUT / name).is_dir():
            shutil.copytree(CHECKOUT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
        else:
            shutil.copy(CHECKOUT / name, copy)
    return copy


@pytest.fixture
def python(tmp_path):
    """A folder named in a .pth file is searched, but its own .pth files, such as the editable install's, are not."""
    venv.create(tmp_path / "environment", symlinks=True)
    packages = next(tmp_path.glob("environment/lib/*/site-packages"))
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    python = tmp_path / "environment/bin/python"
    assert "No module named 'rainfactor'" in run(python, "-c", "import rainfactor", env=CLEAN, cwd=packages, fails=True)
    return python


def rainfactor(python, *arguments):
    return run(python.with_name("rainfactor"), *arguments, cwd=python.parents[2], env=CLEAN)


def install_and_plan_the_demo(python, package, source):
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--disable-pip-version-check", "--no-compile"]
    run(python, "-m", "pip", "install", "--ignore-installed", *offline, package, env=CLEAN)
    shutil.rmtree(source)
    assert rainfactor(python, "--version") == f"rainfactor {__version__}\n"
    bundled = Path(rainfactor(python, "path").strip())
    assert bundled.is_relative_to(python.parents[1].resolve())
    for pattern in ("workflow/scripts/*.py", "resources/**/*.*", "envs/*", "profiles/*/*"):
        wanted = [path.relative_to(CHECKOUT) for path in CHECKOUT.glob(pattern) if path.suffix != ".pyc"]
        assert wanted and [name for name in wanted if not (bundled / name).is_file()] == []
    rainfactor(python, "init", "demo")
    plan = rainfactor(python, "run", "-d", "demo", "--dry-run", "--profile", "slurm")
    assert str(bundled / "profiles/slurm") in plan
    assert "results/imerg/erosive/r_factor_mean.tif" in plan


def test_a_wheel_makes_and_checks_the_demo(source, python):
    run(sys.executable, "-m", "hatchling", "build", "--target", "wheel", cwd=source)
    install_and_plan_the_demo(python, next(source.glob("dist/*.whl")), source)
    rainfactor(python, "run", "results/demo/SYNTHETIC.txt", "-d", "demo", "--cores", "2")
    assert "14 of 14 stations lie on the rasters" in rainfactor(python, "check", "-d", "demo")


def test_an_install_from_a_git_url_runs_a_job(tmp_path, source, python):
    for arguments in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "--message", "All"]):
        run("git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.org", *arguments)
    install_and_plan_the_demo(python, f"git+{source.as_uri()}", source)
    small_project(tmp_path / "project", quarters=["2001_Q3"])
    rainfactor(python, "run", "results/gauges/records.npz", "-d", "project")
    assert "Read 2 stations" in (tmp_path / "project/logs/gauges/read_gauges.log").read_text()


def test_a_checkout_runs_where_the_library_is_not_installed(tmp_path, python):
    small_project(tmp_path / "project", quarters=["2001_Q3"])
    arguments = ["results/gauges/records.npz", "-s", CHECKOUT / "Snakefile", "--cores", "1"]
    run(python, "-m", "snakemake", *arguments, cwd=tmp_path / "project", env=CLEAN)
    assert "Read 2 stations" in (tmp_path / "project/logs/gauges/read_gauges.log").read_text()
