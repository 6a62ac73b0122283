"""What a change makes a run do again, and that the outcome is a clean run's."""

import json
import logging
import os
import random
import re
import shutil

import pandas as pd
import pytest
import snakemake.api
import snakemake.workflow
import yaml

import rainfactor
from harness import snakemake as build
from harness import write_config
from rainfactor.checking.project import check_project
from rainfactor.core.timeline import Quarter
from rainfactor.demo.archive import write_earth_engine_stack
from rainfactor.running import internals
from small_project import GRID, STATIONS, hours_of, product_mm, small_project, write_gauges, write_stacks
from whole_runs import digests

QUARTERS = ["2001_Q3", "2001_Q4", "2002_Q1"]
MEAN, STATION_R = "results/imerg/erosive/r_factor_mean.tif", "results/gauges/r_factor.csv"
PROVENANCE, MODEL = "results/provenance.jsonl", "results/imerg/erosive/model.npz"
TARGETS = [MEAN, STATION_R]
SETTINGS = {"periods": {"train": [2001, 2001]}, "erosivity": {"min_year_share": 0.01}}


@pytest.fixture(scope="module")
def built(shared):
    def make(folder):
        small_project(folder, QUARTERS, **SETTINGS)
        build(folder, *TARGETS)

    return shared("two_years", make)


@pytest.fixture
def project(built, tmp_path):
    """Copied as `cp -r project/* elsewhere` does it: with new dates, and without `.snakemake/`."""
    ignore = shutil.ignore_patterns(".snakemake")
    return shutil.copytree(built, tmp_path / "copy", copy_function=shutil.copy, ignore=ignore)


def config_of(folder):
    return yaml.safe_load((folder / "config/config.yaml").read_text())


def raster_of(folder, quarter):
    return next((folder / "data/rasters").glob(f"*{quarter}*"))


def made_in(printed):
    """The first output of each job."""
    outputs = re.findall(r"^    output: results/([^,\n]+)", printed, re.MULTILINE)
    return {output.removeprefix("imerg/") for output in outputs}


def dates(folder):
    return {path: path.stat().st_mtime_ns for path in (folder / "results").rglob("*") if path.is_file()}


def test_a_copied_and_touched_project_is_current(project):
    for path in [*(project / "data").rglob("*"), project / "results/gauges/records.npz"]:
        path.touch()
    before = dates(project)
    assert "Nothing to be done" in build(project, *TARGETS)
    assert dates(project) == before


def edit_a_raster(folder, random):
    """In place, with the date that it had."""
    path = random.choice(sorted((folder / "data/rasters").iterdir()))
    quarter, status = Quarter.parse(re.search(r"\d{4}_Q\d", path.name)[0]), path.stat()
    write_earth_engine_stack(
        path, random.uniform(1.2, 1.5) * product_mm(quarter), GRID, hours_of(quarter), tile_cells=16
    )
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


def back_date_a_corrected_gauge(folder, random):
    factor = random.uniform(1.1, 1.4)
    write_gauges(folder, QUARTERS, lambda hourly_mm: factor * hourly_mm**1.3, [random.choice(STATIONS)])
    for path in (folder / "data/stations").iterdir():
        os.utime(path, (1e9, 1e9))


def remove_a_quarter(folder, random):
    rasters = sorted((folder / "data/rasters").iterdir())
    if len(rasters) > 1:
        random.choice(rasters[1:]).unlink()


def add_a_quarter(folder, random):
    write_stacks(folder, [random.choice(["2001_Q2", "2002_Q2"])])


def change_a_key(folder, random):
    config = config_of(folder)
    key, values = random.choice([("energy", ["rusle2", "brown_foster"]), ("time_step_factor", [1.5, 2])])
    config["erosivity"][key] = next(value for value in values if value != config["erosivity"].get(key))
    write_config(folder, config)


def lose_snakemakes_folder(folder, _random):
    shutil.rmtree(folder / ".snakemake", ignore_errors=True)


CHANGES = [
    edit_a_raster,
    back_date_a_corrected_gauge,
    remove_a_quarter,
    add_a_quarter,
    change_a_key,
    lose_snakemakes_folder,
]


@pytest.mark.parametrize("seed", range(int(os.environ.get("RAINFACTOR_TEST_SEEDS", "1"))))
def test_after_random_changes_a_run_gives_a_clean_runs_results(project, tmp_path, seed):
    chance = random.Random(seed)
    changes = chance.sample(CHANGES, len(CHANGES))
    build(project, *TARGETS)
    for number, some in enumerate((changes[:3], changes[3:])):
        for change in some:
            change(project, chance)
        build(project, *TARGETS)
        clean = shutil.copytree(project, tmp_path / str(number), ignore=shutil.ignore_patterns("results", ".snakemake"))
        build(clean, *TARGETS)
        right, found = digests(clean / "results"), digests(project / "results")
        del right["provenance.jsonl"]  # the other lists leftovers too
        assert {name: found.get(name) for name in right} == right, [change.__name__ for change in some]


@pytest.mark.parametrize(
    ("change", "first_jobs"),
    [
        (edit_a_raster, r"Changed input files: data/rasters/"),
        (back_date_a_corrected_gauge, r"Changed input files: data/stations/"),
        (change_a_key, r"Changed settings: erosivity"),
    ],
)
def test_a_dry_run_names_each_kind_of_change_and_writes_no_result(project, change, first_jobs):
    change(project, random.Random(0))
    before = dates(project)
    printed = build(project, *TARGETS, "--dry-run")
    assert re.search(f"reason: {first_jobs}", printed) and dates(project) == before
    assert any(name.startswith("cubes/") for name in made_in(printed)) == (change is edit_a_raster)
    assert any("corrected/" in name for name in made_in(printed)) == (change is not change_a_key)


def test_a_new_year_builds_that_year_its_neighbour_and_the_summaries(project):
    before, old_r = dates(project), pd.read_csv(project / STATION_R)
    write_stacks(project, ["2003_Q1"])
    for station in STATIONS:  # the new rows join the old files
        path = project / f"data/stations/{station['name']}.csv"
        old = path.read_bytes()
        write_gauges(project, ["2003_Q1"], lambda hourly_mm: hourly_mm**1.6, [station])
        path.with_stem(f"{path.stem} 2003").write_bytes(path.read_bytes())
        path.write_bytes(old)
    printed = build(project, *TARGETS)
    assert made_in(printed) == {
        *("gauges/records.npz", "gauges/by_year/stations.npz", "gauges/r_factor.csv"),
        *("cubes/2003_Q1.tif", "verdicts/2003_Q1.verdict.npz", "sampled/2003.npz"),
        "verdicts/2002_Q1.verdict.npz",  # the gauges' 2002 has gained a gap
        *("erosive/corrected/2003_Q1_qm.tif", "erosive/r_factor_annual/2003.tif"),
        *("erosive/r_factor_annual/2002.tif", "erosive/r_factor_mean.tif"),
    }
    assert all(path.stat().st_mtime_ns == date for path, date in before.items() if path.name.endswith("_qm.tif"))
    new_r = pd.read_csv(project / STATION_R).set_index(["station", "year"]).r_factor
    assert new_r[zip(old_r.station, old_r.year, strict=True)].tolist() == old_r.r_factor.tolist()
    assert "has moved" not in printed


def test_a_removed_year_is_not_served_but_listed_and_kept(project, monkeypatch):
    raster_of(project, "2002_Q1").unlink()
    with pytest.warns(rainfactor.DataWarning) as said:
        build(project, *TARGETS)
        maps, stacks = rainfactor.open_maps(project, "imerg"), rainfactor.open_corrected(project, "imerg")
    assert maps.year.values.tolist() == [2001] and str(stacks.time.values[-1]).startswith("2002-01-01T00")
    assert sum("Left out" in str(note.message) and "2002" in str(note.message) for note in said) == 2

    monkeypatch.chdir(project)
    lines = []
    check_project(config_of(project), lines.append)
    listed = lines[lines.index("leftovers") + 1 :]
    assert "  results/imerg/erosive/corrected/: 2002_Q1_qm.tif" in listed and "2001" not in "".join(listed[:8])
    assert (project / "results/imerg/erosive/corrected/2002_Q1_qm.tif").exists()


def test_python_refuses_maps_that_a_partial_run_has_left_behind_and_warns_before_a_run(project):
    build(project, *TARGETS)
    back_date_a_corrected_gauge(project, random.Random(0))
    with pytest.warns(rainfactor.DataWarning) as said:
        rainfactor.open_maps(project, "imerg")
    assert any("have changed or gone since imerg/erosive was made: data/stations" in str(one.message) for one in said)
    printed = build(project, STATION_R)
    assert re.search(rf"In {STATION_R}, R has moved in \d earlier rows: \d+ 200\d from [\d,.]+ to .* %\)", printed)
    with pytest.raises(rainfactor.InputError, match="made from other inputs or settings"):
        rainfactor.open_maps(project, "imerg")


def test_a_damaged_model_is_named_and_made_again_and_a_forced_job_runs(project):
    sound = (project / MODEL).read_bytes()
    (project / MODEL).write_bytes(sound[:100] + bytes(50) + sound[150:])
    printed = build(project, *TARGETS, "--forcerun", "average_erosivity")
    assert f"altered or damaged, and are made again: {MODEL}" in printed
    assert made_in(printed) == {"erosive/model.npz", "erosive/r_factor_mean.tif"}
    assert (project / MODEL).read_bytes() == sound


def test_results_outlast_a_patch_but_not_a_release_unless_the_user_insists(project):
    records = [json.loads(line) for line in (project / PROVENANCE).read_text().splitlines()]

    def made_by(version):
        lines = (json.dumps(record | {"rainfactor_version": version}) for record in records)
        (project / PROVENANCE).write_text("\n".join(lines))

    made_by(re.sub(r"\d+$", "99", rainfactor.__version__))
    assert "Nothing to be done" in build(project, *TARGETS, "--dry-run")
    made_by("0.2.0")
    kept = build(project, *TARGETS, "--dry-run", "--rerun-triggers", "mtime")
    assert "Nothing to be done" in kept and "may be wrong" in kept
    assert len(made_in(build(project, *TARGETS, "--dry-run"))) == len(records)
    (project / PROVENANCE).unlink()  # as every release up to 0.2.0 left a project
    printed = build(project, *TARGETS, "--dry-run")
    assert len(made_in(printed)) == len(records) and f"The results of {len(records)} jobs are from another" in printed


def test_touch_declares_results_current(project):
    change_a_key(project, random.Random(0))
    build(project, *TARGETS, "--touch")
    assert "Nothing to be done" in build(project, *TARGETS, "--dry-run")


def test_an_unknown_snakemake_is_left_as_it_is_with_a_warning(monkeypatch, caplog):
    own = snakemake.workflow.DAG
    monkeypatch.delattr(own, "register_running")
    internals.go_by_content(logging.getLogger("test"), lambda _: True)
    assert snakemake.workflow.DAG is own and "current by their dates" in caplog.text
    internals.drop_default_rate_limit(object())
