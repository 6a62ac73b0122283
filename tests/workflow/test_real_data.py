import numpy as np
import pandas as pd
import pytest
import rasterio
import yaml

from harness import CHECKOUT, DATA, needs_real_data, snakemake, write_config

pytestmark = needs_real_data


def build(folder, name, *targets):
    example = (CHECKOUT / f"config/{name}.yaml").read_text().replace("../shared/data", str(DATA))
    write_config(folder, yaml.safe_load(example))
    snakemake(folder, *targets)


def test_south_brazil_gets_the_gauges_totals(tmp_path):
    build(tmp_path, "south_brazil", "results/imerg_early/erosive/r_factor_annual/2023.tif")
    stations = pd.read_csv(DATA / "south_brazil/stations.csv", index_col="id")
    gauge_mm = pd.read_csv(DATA / "south_brazil/gauges_hourly.csv", index_col="time", parse_dates=True)
    with rasterio.open(tmp_path / "results/imerg_early/erosive/corrected/2023_Q4_qm.tif") as stack:
        rows, columns = rasterio.transform.rowcol(stack.transform, stations.lon, stations.lat)
        starts = pd.to_datetime(list(stack.descriptions), format="P_%Y%m%d_%H%M")
        rates = pd.DataFrame(stack.read()[:, rows, columns], starts, stations.index)
    corrected_mm = rates.resample("h", label="right").sum(min_count=2) / 2
    assert (corrected_mm + 0 * gauge_mm).sum().sum() == pytest.approx(
        (gauge_mm + 0 * corrected_mm).sum().sum(), rel=0.1
    )


def test_piura_gives_a_map_that_is_marked_as_partial(tmp_path):
    build(tmp_path, "piura", "results/imerg_v03/erosive/r_factor_mean.tif")
    with rasterio.open(tmp_path / "results/imerg_v03/erosive/r_factor_annual/2014.tif") as year:
        r_factor, share = year.read()
        assert year.tags()["complete"] == "false"
    assert r_factor.max() > 0
    np.testing.assert_allclose(share, 5374 / 17520, atol=0.001)
    with rasterio.open(tmp_path / "results/imerg_v03/erosive/r_factor_mean.tif") as mean:
        assert np.isnan(mean.read(1)).all()
