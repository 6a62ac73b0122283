"""What a change makes Snakemake do again."""

import re
import shutil

import pytest

from harness import snakemake, write_config
from small_project import STATIONS, small_project, write_gauges, write_point_tables, write_stacks

QUARTERS = ["2001_Q3", "2001_Q4", "2002_Q1", "2002_Q3", "2002_Q4"]
TARGETS = ["results/imerg/erosive/r_factor_mean.tif", "results/tables/scores.csv"]


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("built")
    config = small_project(folder, QUARTERS, points=True, periods={"train": [2001, 2001]})
    snakemake(folder, *TARGETS)
    return folder, config


@pytest.fixture
def project(built, tmp_path):
    shutil.copytree(built[0], tmp_path, dirs_exist_ok=True)
    return tmp_path, built[1]


def pending(folder):
    """The first output of each job that a run would start."""
    outputs = re.findall(r"^    output: results/([^,\n]+)", snakemake(folder, *TARGETS, "--dry-run"), re.MULTILINE)
    return {re.sub(r"IMERG_V07_P3H_mm_(\d+).*", r"\1", output.removeprefix("imerg/")) for output in outputs}


def test_adding_a_year_rebuilds_that_year_its_neighbours_and_the_sums(project):
    folder, _ = project
    write_stacks(folder, ["2003_Q1"])
    write_point_tables(folder, ["2003_Q1"])
    assert pending(folder) == {
        *("cubes/2003_Q1.tif", "points/2003", "sampled/2002.npz", "sampled/2003.npz"),
        *("verdicts/2003_Q1.verdict.npz", "verdicts/points_2003.verdict.npz"),
        *("erosive/corrected/2003_Q1_qm.tif", "erosive/r_factor_annual/2003.tif"),
        *("erosive/corrected/2002_Q4_qm.tif", "erosive/r_factor_annual/2002.tif"),
        *("erosive/r_factor_mean.tif", "erosive/validation/metrics.csv", "tables/scores.csv"),
    }


def test_changing_an_erosivity_setting_rebuilds_no_stack(project):
    folder, config = project
    write_config(folder, config | {"erosivity": {"energy": "rusle2"}})
    assert pending(folder) == {
        *("erosive/r_factor_annual/2001.tif", "erosive/r_factor_annual/2002.tif", "erosive/r_factor_mean.tif"),
        *("erosive/validation/metrics.csv", "tables/scores.csv"),
    }


def test_changing_one_station_decodes_no_input_again(project):
    folder, _ = project
    write_gauges(folder, QUARTERS, lambda hourly_mm: 2 * hourly_mm, STATIONS[:1])
    again = pending(folder)
    assert "erosive/model.npz" in again
    assert not [output for output in again if output.startswith(("cubes/", "points/"))]
