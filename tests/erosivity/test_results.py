"""The results as users request them."""

import numpy as np
import pandas as pd
import pytest

from harness import snakemake, write_config
from rainfactor import paths
from rainfactor.config.model import load_config
from rainfactor.core.timeline import Quarter, TimeAxis
from rainfactor.demo.archive import write_earth_engine_stack
from rainfactor.planning.project import Project
from rainfactor.storage.geotiff import Raster
from rainfactor.storage.tables import read_about
from small_project import GRID, small_project, write_gauges

RUN = {"product": "imerg", "method": "raw"}
QUARTERS = ("2001_Q2", "2001_Q3")


def test_a_project_of_gauges_alone_gets_its_r(tmp_path):
    write_gauges(tmp_path, QUARTERS)
    write_config(tmp_path, {"gauges": {"files": "data/stations/*.csv"}})
    snakemake(tmp_path, paths.erosivity.STATION_YEARS, cores=1)
    table = pd.read_csv(tmp_path / paths.erosivity.STATION_YEARS, dtype={"station": str})
    assert (set(table.station), set(table.source), set(table.year)) == ({"27595", "01234"}, {"estimated"}, {2001})
    assert table.data_share.tolist() == pytest.approx([0.5, 0.5], abs=0.02)
    assert table.r_factor.min() > 0 and not table.complete.any()


def test_one_basis_whatever_the_products_factor_with_its_range_and_definitions(tmp_path):
    config = small_project(tmp_path, QUARTERS, ["raw"], erosivity={"definition": "rusle2", "min_year_share": 0.4})
    config["products"]["imerg"]["time_step_factor"] = 2
    write_config(tmp_path, config)
    wanted = paths.erosivity.MEAN, paths.erosivity.MEAN_30MIN, paths.erosivity.UNCERTAINTY, paths.erosivity.DEFINITIONS
    files = [path.format(**RUN) for path in wanted]
    snakemake(tmp_path, *files, cores=1)
    mean, basis, uncertainty = (Raster(tmp_path / path) for path in files[:3])
    r_factor, factor = mean.layers()["r_factor"], basis.about["conversion"]["factor"]
    assert mean.about["erosivity"]["time_step_factor"] == 2 and 1.4 < factor < 1.56
    np.testing.assert_allclose(basis.layers()["r_factor"], r_factor / 2 * factor, rtol=1e-6)
    np.testing.assert_allclose(uncertainty.layers()["r_factor"], r_factor, rtol=1e-6)
    assert np.isnan(uncertainty.layers()["high"]).sum() == 1 and uncertainty.about["stations"] == 2

    own_basis, products = "60-minute steps × 2 (time_step_factor)", (tmp_path / files[3]).parent
    assert [each.about["basis"] for each in (mean, basis, uncertainty)] == [own_basis, "30-minute steps", own_basis]
    assert Raster(products / "monthly_r.tif").about["from_mean"] == pytest.approx(factor / 2)
    assert Raster(products / "mean_interval.tif").about["range"] != uncertainty.about["range"]
    summary, monthly = (pd.read_csv(products / f"area_{name}.csv") for name in ("summary", "monthly"))
    on_basis = [summary.r_factor_30min[0], monthly.r_30min.sum()]
    assert on_basis == pytest.approx([np.nanmean(basis.layers()["r_factor"])] * 2, rel=1e-3)
    assert read_about(products / "area_summary.csv")["basis"] == own_basis

    definitions = pd.read_csv(tmp_path / files[3], index_col="definition")
    assert definitions.chosen.tolist() == [False, False, True]
    assert definitions.r_factor.rusle2 == pytest.approx(np.nanmean(r_factor), rel=1e-3)
    assert definitions.change_pct.specification < definitions.change_pct.handbook < -5
    at_stations = pd.read_csv(tmp_path / paths.erosivity.AT_STATIONS.format(**RUN), dtype={"station": str})
    assert at_stations.set_index("station").map_r["01234"] == pytest.approx(basis.layers()["r_factor"][3, 4])
    assert "too few complete years" in read_about(tmp_path / paths.erosivity.YEAR_SKILL.format(**RUN))["statement"]


def test_a_shared_time_step_factor_warns_only_where_steps_differ(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    products = {}
    for name, minutes in ("hours", 60), ("halves", 30):
        axis = TimeAxis(Quarter(2001, 3).start, minutes, 48)
        write_earth_engine_stack(tmp_path / f"{name}.tif", np.ones((48, *GRID.shape)), GRID, axis, tile_cells=16)
        products[name] = {"kind": "imerg", "rasters": f"{name}.tif", "units": "mm", "methods": ["raw"]}

    def notes(factor, **of_halves):
        given = {"products": products | {"halves": products["halves"] | of_halves}}
        return Project(load_config(given | {"erosivity": {"time_step_factor": factor}}), {}).erosivity.factor_notes

    assert "hours (60 minutes), halves (30 minutes)" in notes(1.56)["halves"]
    assert not notes(1) and not notes(1.56, time_step_factor=1)
