import shutil
from types import SimpleNamespace

import pytest

from rainfactor.checking import estimate
from rainfactor.checking.estimate import Rates, check_room
from rainfactor.checking.findings import Findings
from rainfactor.config.model import load_config
from rainfactor.planning.project import Project
from small_project import small_project


@pytest.fixture
def room(tmp_path, monkeypatch):
    """20 cells and 2,208 steps, at rates that make each figure round."""
    monkeypatch.chdir(tmp_path)
    config, per_value = small_project(tmp_path, ["2001_Q3"], methods=["erosive", "raw"]), 1 / (20 * 2208)
    rates = Rates(*(per_value * amount for amount in (3600e6, 10e6, 1800e6, 1800e6, 20e6)))
    monkeypatch.setitem(estimate.RATES_BY_KIND, "imerg", rates)
    monkeypatch.setattr(estimate, "START_UP_SECONDS", dict.fromkeys(estimate.START_UP_SECONDS, 0))

    def room(free_mb, **product):
        monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=free_mb * 1e6))
        findings = Findings((lines := []).append)
        config["products"]["imerg"] |= product
        check_room(Project(load_config(config), {}), 2, findings)
        return "\n".join(lines), "\n".join(findings.warnings)

    return room


def test_cubes_count_once_and_stacks_for_each_method(room):
    said, warnings = room(free_mb=100)
    assert "imerg: 3 h 00 min on one core, 50 MB" in said and "1 h 30 min on 2 of" in said
    assert not warnings


def test_a_small_disk_is_warned_of_unless_the_results_are_there_already(room, tmp_path):
    assert "roughly 50 MB, and may not fit in the 30 MB" in room(free_mb=30)[1]
    (tmp_path / "results/imerg").mkdir(parents=True)
    with (tmp_path / "results/imerg/stack.tif").open("wb") as file:
        file.truncate(40_000_000)
    said, warnings = room(free_mb=30)
    assert "roughly 10 MB more" in said and not warnings


def test_without_stacks_only_the_cubes_take_disk(room):
    assert "`stacks: false`" in room(free_mb=5)[1]
    said, warnings = room(free_mb=5, stacks=False)
    assert "imerg: 2 h 00 min on one core, 10 MB" in said
    assert "may not fit" in warnings and "stacks" not in warnings
