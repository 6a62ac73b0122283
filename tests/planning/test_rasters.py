import numpy as np
import pytest

from harness import snakemake, write_config
from rainfactor.config.model import load_config
from rainfactor.config.products import Product
from rainfactor.core.errors import InputError
from rainfactor.core.grid import WGS84, Grid
from rainfactor.core.timeline import Quarter, TimeAxis
from rainfactor.planning import rasters
from rainfactor.planning.inventory import Inventory
from rainfactor.readers.point_years import planned_points
from rainfactor.readers.rasters.header import planned_raster
from raster_files import cut_short, no_cache, product_plan, rain, times, write_granule, write_tiff


def write_quarters(folder, *quarters):
    """The first hours of each, as ERA5-Land stamps them."""
    for quarter in map(Quarter.parse, quarters):
        write_tiff(folder / f"ERA5Land_P1h_mm_{quarter}.tif", rain(5), times(quarter.start, 5))


def test_a_step_that_spills_over_earns_no_stack(tmp_path):
    write_quarters(tmp_path, "2020_Q1", "2020_Q2", "2021_Q1")
    plan = product_plan(tmp_path, "era5land")
    assert (list(map(str, plan.quarters)), plan.years) == (["2020_Q1", "2020_Q2", "2021_Q1"], [2020, 2021])
    assert plan.cubes_around(Quarter(2020, 2)) == plan.cubes((2020, 2020))
    assert plan.cubes((2020, 2020))[:2] == plan.unscreened_cubes()[:2]
    assert plan.at_stations((2021, 2030)) == ["results/p/sampled/2021.npz"]
    assert product_plan(tmp_path, "era5land", periods={"train": [2021, 2021]}).reference_cubes() == [
        "results/p/cubes/2021_Q1.tif"
    ]


def test_other_years_do_not_change_a_quarters_job(tmp_path):
    def job():
        decoding = product_plan(tmp_path, "era5land").decoding
        return decoding.inputs("2020_Q1"), decoding.catalog("2020_Q1")

    write_quarters(tmp_path, "2020_Q1")
    alone = job()
    write_quarters(tmp_path, "2019_Q4", "2021_Q1")
    assert job() == alone


def test_screening_reaches_back_to_its_readers_but_not_into_the_training_years(tmp_path):
    write_quarters(tmp_path, "2019_Q4", "2020_Q1", "2020_Q4", "2021_Q1")
    plan = product_plan(tmp_path, "era5land", periods={"train": [2019, 2019]})
    assert plan.cubes((2019, 2019)) == ["results/p/cubes/2019_Q4.tif", "results/p/verdicts/2019_Q4.verdict.npz"]
    assert plan.cubes((2020, 2020))[-1] == "results/p/verdicts/2021_Q1.verdict.npz"
    days = [f"results/p/days/{quarter}.npz" for quarter in ("2019_Q4", "2020_Q4", "2021_Q1")]
    assert plan.screening.quarter_job("2021_Q1", has_gauges=True)["inputs"]["days"] == days
    assert plan.screening.quarter_job("2020_Q4", has_gauges=True)["inputs"]["days"] == days[:2]


def test_many_granules_are_left_off_the_inputs(tmp_path, monkeypatch):
    monkeypatch.setattr(rasters, "MOST_INPUTS", 2)
    paths = [str(write_granule(tmp_path, rain(1)[0], stamp)) for stamp in times("2020-07-01", 3, 30)]
    decoding = product_plan(tmp_path).decoding
    assert (decoding.inputs("2020_Q3"), decoding.unlisted("2020_Q3").split("\n")) == (paths[:1], paths[1:])


def test_files_that_a_rule_will_make(tmp_path):
    grid, stamps = Grid(WGS84, 49, 56, 0.1, 0.1, 4, 3), TimeAxis(np.datetime64("2020-01-01T00:00"), 30, 48 * 100)
    planned = {"new/a_mmh_.tif": planned_raster(grid, stamps), "new/a.csv": planned_points(2019)}
    product = Product(kind="imerg", rasters="new/*.tif", at_stations="new/*.csv")
    plan = rasters.ProductPlan("p", product, Inventory(planned, tmp_path / "cache"))
    assert (plan.grid, plan.source_units, len(plan.quarters), plan.station_years) == (grid, "mm/h", 2, [2019])
    assert (len(plan.at_stations((2019, 2019))), plan.at_stations((2020, 2020))) == (2, [])


def test_daily_steps_are_too_coarse(tmp_path):
    with pytest.raises(InputError, match=r"5 steps of 1 day.*too coarse for erosivity"):
        product_plan(write_tiff(tmp_path / "a.tif", rain(5), times("2020-01-01", 5, 1440)), units="mm")


def config_of(folder):
    product = {"kind": "era5land", "rasters": str(folder)}
    return {"gauges": {"files": "gauge.csv"}, "products": {"p": product}, "temperature": {"rasters": str(folder)}}


def test_snow_cubes_of_a_year_include_the_adjoining_quarters(tmp_path):
    write_quarters(tmp_path, "2019_Q3", "2019_Q4", "2020_Q2", "2021_Q1", "2021_Q2")
    plan = rasters.SnowPlan(load_config(config_of(tmp_path)), no_cache())
    assert plan.cubes(2020) == [f"results/snow/{quarter}.tif" for quarter in ("2019_Q4", "2020_Q2", "2021_Q1")]


def test_keep_going_builds_all_but_the_truncated_quarter(tmp_path):
    write_quarters(tmp_path / "stacks", "2020_Q1", "2020_Q2")
    cut_short(tmp_path / "stacks/ERA5Land_P1h_mm_2020_Q2.tif", 0.3)
    rows = "Index;Year;Month;Day;Hour;Precipitation;StationName;X;Y;H\n1;2020;1;1;3;1.0;A;55.9;49.1;100\n"
    (tmp_path / "gauge.csv").write_text(rows)
    write_config(tmp_path, config_of("stacks"))
    targets = "results/p/cubes/2020_Q1.tif", "results/p/cubes/2020_Q2.tif", "results/snow/2020_Q1.tif"
    printed = snakemake(tmp_path, *targets, "--keep-going", fails=True)
    assert "2020_Q2.tif: the file is cut short" in printed
    assert [(tmp_path / target).exists() for target in targets] == [True, False, True]


def test_permanent_point_tables_come_before_provisional_ones(tmp_path):
    planned = {f"new/{name}.csv": planned_points(2025) for name in ("a_provisional", "b_permanent")}
    plan = rasters.ProductPlan("p", Product(kind="imerg", at_stations="new"), Inventory(planned, tmp_path / "cache"))
    assert ["permanent" in path for path in plan.at_stations()[:2]] == [True, False]
    assert "a_provisional.csv" in plan.notes[0]
