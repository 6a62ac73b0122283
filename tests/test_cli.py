import os

import pytest

from harness import CHECKOUT, snakemake
from rainfactor.cli import default_cores, main, snakemake_command


@pytest.fixture(autouse=True)
def _in_a_project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("SNAKEMAKE_PROFILE", raising=False)
    assert main(["init", "."]) == 0


def test_init_never_overwrites(tmp_path, capsys):
    assert (tmp_path / "config/config.yaml").read_bytes() == (CHECKOUT / "config/config.yaml").read_bytes()
    (tmp_path / "config/config.yaml").write_text("mine")
    assert main(["init", "."]) == 1
    assert "already has" in capsys.readouterr().err
    assert (tmp_path / "config/config.yaml").read_text() == "mine"


def test_a_fresh_demo_passes_the_check_without_being_built(tmp_path, capsys):
    assert main(["check"]) == 0
    printed = capsys.readouterr().out
    assert "14 files will be made by the workflow" in printed and "0 errors, 0 warnings" in printed
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize("command", ["run", "check"])
def test_outside_a_project_the_error_says_how_to_start_one(command, capsys):
    assert main([command, "-d", "elsewhere"]) == 1
    assert "rainfactor init" in capsys.readouterr().err


def test_a_configfile_is_relative_to_the_callers_folder_and_stands_alone(tmp_path, capsys):
    (tmp_path / "project").mkdir()
    (tmp_path / "mine.yaml").write_text("gauges: {files: absent.csv}")
    assert main(["check", "-d", "project", "--configfile", "mine.yaml"]) == 1
    printed = capsys.readouterr().out
    assert f"starts at {tmp_path / 'project'}" in printed and "demo" not in printed


def test_broken_yaml_is_shown_with_its_line(tmp_path, capsys):
    (tmp_path / "config/config.yaml").write_text("gauges:\n  files: a.csv\n\tstations: b.csv\n")
    assert main(["check"]) == 1
    assert "config.yaml, line 3: " in capsys.readouterr().err


def test_run_passes_everything_on_after_its_own_defaults():
    own = ["results/a b.tif", "-nc1", "-d", ".", "--config", "demo=true"]
    ours = ["--snakefile", str(CHECKOUT / "Snakefile"), "--cores", str(default_cores())]
    assert snakemake_command(own)[3:] == ours + own


@pytest.mark.parametrize("arguments", [["-j4"], ["--jobs=4"], ["--executor", "slurm"], ["--profile", "site"]])
def test_run_leaves_the_cores_to_what_may_set_them(arguments):
    assert snakemake_command(arguments)[5:] == arguments


def test_the_default_cores_fit_in_memory(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    monkeypatch.setattr(os, "sysconf", {"SC_PHYS_PAGES": 2_000_000, "SC_PAGE_SIZE": 4096}.get)
    assert default_cores() == 3


def test_the_slurm_profile_is_the_bundled_one_unless_the_project_has_its_own(tmp_path):
    bundled = CHECKOUT / "profiles/slurm"
    assert snakemake_command(["--profile", "profiles/slurm/"])[-1] == str(bundled)
    assert snakemake_command(["--profile=slurm"])[-1] == f"--profile={bundled}"
    assert snakemake_command(["--executor", "slurm"])[-1] == "slurm"
    (tmp_path / "profiles/slurm").mkdir(parents=True)
    (tmp_path / "profiles/slurm/config.yaml").touch()
    assert snakemake_command(["--profile", "profiles/slurm"])[-1] == "profiles/slurm"


@pytest.mark.parametrize(
    "nested",
    ["[" * 5000 + "]" * 5000, "{a: " * 5000 + "1" + "}" * 5000, "&self {a: *self}"],
    ids=["lists", "sections", "itself"],
)
@pytest.mark.parametrize("command", ["run", "check"])
def test_a_config_nested_too_deep_is_refused_with_its_line(tmp_path, capsys, command, nested):
    (tmp_path / "config/config.yaml").write_text(f"demo: true\ngauges: {nested}\n")
    assert main([command]) == 1
    assert "config.yaml, line 2: its lists and sections are nested" in capsys.readouterr().err


def test_plain_snakemake_refuses_it_too(tmp_path):
    (tmp_path / "config/config.yaml").write_text("gauges: " + "[" * 5000 + "]" * 5000)
    printed = snakemake(tmp_path, fails=True)
    assert "Error: config/config.yaml, line 1: its lists" in printed and "Traceback" not in printed


@pytest.mark.parametrize("command", ["run", "check"])
def test_a_config_whose_aliases_multiply_is_refused(tmp_path, capsys, command):
    levels = [f"a{n}: &a{n} [{', '.join([f'*a{n - 1}' if n else 'x'] * 9)}]" for n in range(12)]
    (tmp_path / "config/config.yaml").write_text("\n".join(levels))
    assert main([command]) == 1
    assert "line 6: with its aliases written out" in capsys.readouterr().err
