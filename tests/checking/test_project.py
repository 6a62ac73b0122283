import numpy as np
import pytest

from harness import CHECKOUT, SHARED, needs_real_data
from rainfactor.checking.project import check_project, read_config_files
from rainfactor.core.grid import WGS84, Grid
from rainfactor.core.wording import spans
from rainfactor.storage.geotiff import write_map
from small_project import GRID, STATIONS, small_project, write_gauges, write_point_tables

QUARTERS = ("2001_Q2", "2001_Q3")


@pytest.fixture
def config(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return small_project(tmp_path, QUARTERS, points=True)


def example_config(name, folder, monkeypatch):
    """In a project from which its paths lead to the data."""
    (folder / "shared").symlink_to(SHARED)
    (folder / "project").mkdir()
    monkeypatch.chdir(folder / "project")
    return read_config_files([CHECKOUT / f"config/{name}.yaml"])


def check(config):
    lines = []
    findings = check_project(config, lines.append)
    return "\n".join(lines), "\n".join(findings.warnings), findings.errors


def test_a_sound_project_is_described_and_has_no_problem(config):
    understood, warnings, errors = check(config)
    assert "4,392 steps of 1 hour from 2001-04-01" in understood
    assert "2 of 2 gauges found in the point CSVs" in understood
    assert (warnings, errors) == ("", [])


def test_every_broken_input_is_named_at_once(config, tmp_path):
    raster = next(tmp_path.glob("data/rasters/*Q3*"))
    raster.write_bytes(raster.read_bytes()[:2000])
    next(tmp_path.glob("data/points/*")).write_text("Index,time_utc,P_mm_3h\n27595,31 June,1\n")
    (tmp_path / "data/stations/Пусто.csv").write_text("")
    config["products"]["second"] = {"kind": "imerg", "raster": "data/rasters"}
    config |= {
        "period": {},
        "periods": {"train": [1990, 1995]},
        "temperature": {"rasters": "no_temperature"},
        "elevation": "no_elevation",
        "zones": "data/stations/Пусто.csv",
        "merge": {"storm": {"radar": "no_radar", "gauges": "no_gauges"}},
        "generator": {"plains": {"gauges": "data/stations", "months": [6], "x_is": "latitude"}},
    }
    understood, warnings, errors = check(config)
    expected = ["Did you mean 'periods'", "Did you mean 'rasters'", raster.name, "31 June", "no year is left to train"]
    expected += ["no_temperature", "no_elevation", "no_radar", "no_gauges", "polygons", "generator.plains, June"]
    assert [sum(words in error for error in errors) for words in expected] == [1] * len(expected)
    assert len(errors) == len(expected)
    assert "2 usable and 1 set aside" in understood and "Пусто" in warnings


def test_ids_that_match_in_part_are_a_warning_and_none_an_error(config, tmp_path):
    write_point_tables(tmp_path, QUARTERS, [STATIONS[0], STATIONS[1] | {"id": "777"}])
    _, warnings, errors = check(config)
    assert "will not be fitted: 01234." in warnings and "of no gauge: 777." in warnings and not errors
    write_point_tables(tmp_path, QUARTERS, [STATIONS[1] | {"id": "777"}])
    [error] = check(config)[2]
    assert "no gauge's id is in its point CSVs" in error


def test_periods_are_held_against_the_years_found(config, tmp_path):
    _, warnings, errors = check(config | {"periods": {"train": [1999, 2001], "validate": [2001, 2002]}})
    assert "periods.train: Nothing of 1999–2000 is in imerg." in warnings
    assert "periods.validate: Nothing of 2002 is in the gauges." in warnings
    assert "train and validate share 2001" in warnings and not errors
    write_gauges(tmp_path, ["2005_Q3"])
    [error] = check(config)[2]
    assert "none of its gauges has a report in the training years, 2001" in error


@pytest.mark.parametrize("left_out", ["rasters", "at_stations"])
def test_a_wrong_clock_and_wrong_units_are_warnings(config, tmp_path, left_out):
    del config["products"]["imerg"][left_out]
    config["gauges"]["x_is"] = "latitude"
    write_gauges(tmp_path, QUARTERS, lambda hourly_mm: hourly_mm.shift(24, fill_value=0) / 2)
    _, warnings, errors = check(config)
    assert "the clock is 24 hours off" in warnings and "A factor of 2" in warnings and not errors


def test_elevation_is_read_on_the_products_grid(config, tmp_path):
    config |= {"elevation": "dem.tif", "methods": {"hills": {"interpolation": "kriging_drift"}}}
    config["products"]["imerg"]["methods"] = ["hills"]
    write_map(tmp_path / "dem.tif", GRID, {"m": np.full(GRID.shape, 120.0)}, ["m"], {})
    assert "120 to 120 m, on 100% of" in check(config)[0]
    write_map(tmp_path / "dem.tif", Grid(WGS84, 10, 10, 1, 1, 2, 2), {"m": np.ones((2, 2))}, ["m"], {})
    [error] = check(config)[2]
    assert "no elevation lies on the grid" in error


def test_axes_that_the_rasters_cannot_settle_are_an_error(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("small_project.GRID", Grid(WGS84, 55.5, 56.0, 0.1, 0.1, 5, 5))
    for station in STATIONS:
        monkeypatch.setitem(station, "lon", 55.75)
    config = small_project(tmp_path, QUARTERS)
    [error] = check(config)[2]
    assert "x_is" in error
    config["gauges"]["x_is"] = "latitude"
    assert not check(config)[2]


@needs_real_data
@pytest.mark.parametrize(
    ("name", "line"),
    [("radar_gothenburg", "Merged: 191 steps of 60 minutes"), ("daily_colorado", "Month 6: 64 stations in 1991–2005")],
)
def test_merge_and_generator_inputs_are_described(tmp_path, monkeypatch, name, line):
    understood, _, errors = check(example_config(name, tmp_path, monkeypatch))
    assert line in understood and not errors


@needs_real_data
def test_piura_without_its_offset_is_five_hours_off(tmp_path, monkeypatch):
    config = example_config("piura", tmp_path, monkeypatch)
    del config["gauges"]["utc_offset_hours"]
    _, warnings, errors = check(config)
    assert any(f"utc_offset_hours: {hours} fits best" in warnings for hours in (-4, -5, -6)) and not errors


def test_years_are_written_as_spans():
    assert spans({2007, 2001, 2002, 2003}) == "2001–2003, 2007"
