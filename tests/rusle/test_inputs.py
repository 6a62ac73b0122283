import numpy as np
import pandas as pd
import pytest
import rasterio
from pyproj import Transformer

from rainfactor.best.estimate import Range
from rainfactor.best.maps import BASIS
from rainfactor.config.erosivity import Erosivity
from rainfactor.core.errors import InputError
from rainfactor.core.grid import WGS84, Grid
from rainfactor.core.record import GaugeRecord, Station
from rainfactor.core.timeline import MINUTE
from rainfactor.erosivity.climate import Climate
from rainfactor.erosivity.layers import MONTH_LAYERS
from rainfactor.geostatistics.distance import unit_vectors
from rainfactor.readers.sources import Source
from rainfactor.rusle import regrid
from rainfactor.rusle.maps import Seasons, TenYearStorm
from rainfactor.rusle.storm_climate import HALF_MONTHS, storm_climate

GRID = Grid(WGS84, 49, 56, 0.1, 0.1, 10, 10)
PLANE = 1000 + 500 * (GRID.lon_lat()[0] - 49)


def climate_of(step_minutes, source):
    """Equal storms on 15 and 16 July and on 31 December."""
    starts = np.arange(np.datetime64("2001-01-01T00:00"), np.datetime64("2002-01-01T00:00"), step_minutes * MINUTE)
    depth_mm = 30.0 * np.isin(starts, np.array(["2001-07-15", "2001-07-16T12", "2001-12-31"], "datetime64[m]"))
    record = GaugeRecord(starts, starts + step_minutes * MINUTE, depth_mm, np.zeros(len(starts), np.uint8))
    year = {"year": 2001, "source": source, "step_minutes": 60, "r_factor": 600, "r_factor_30min": 900}
    years = pd.DataFrame([year | dict.fromkeys(MONTH_LAYERS, 0) | {"r_07": 400, "r_12": 200}])
    return storm_climate(record, Climate.at(Station("a", "", 49, 55), None), years, Erosivity())


def test_a_month_is_halved_after_its_fifteenth_day():
    found = climate_of(60, "measured")
    assert {half: round(found[half]) for half in HALF_MONTHS if found[half] > 0.01} == {
        "07a": 300,
        "07b": 300,
        "12b": 300,
    }
    assert np.exp(found["log_largest"]) == pytest.approx(300)


def test_the_largest_of_estimated_storms_keeps_their_scatter():
    found = climate_of(720, "estimated")
    assert sum(found[half] for half in HALF_MONTHS) == pytest.approx(900)
    assert np.exp(found["log_largest"]) > 400  # the largest expected one is about 370


def stations(lon, summer_share, **others):
    table = pd.DataFrame(0.0, range(len(lon)), HALF_MONTHS).assign(lon=lon, lat=55.0, years=50, **others)
    return table.assign(**{"07a": 1000 * np.array(summer_share), "10b": 1000 * (1 - np.array(summer_share))})


def test_seasons_change_between_stations_and_sum_to_one():
    lon = np.linspace(40, 50, 11)
    shares = Seasons(stations(lon, (lon - 40) / 10), 700).at(unit_vectors([42.5, 47.5], [55, 55]))
    assert shares.sum(axis=1) == pytest.approx(1)
    assert shares[:, HALF_MONTHS.index("07a")] == pytest.approx([0.25, 0.75], abs=0.04)


@pytest.mark.parametrize(("stormy_years", "score"), [(50, 1.2816), (10, 0)])
def test_the_ten_year_storm_is_the_quantile_of_all_years(stormy_years, score):
    known = {
        "stormy_years": stormy_years,
        "log_largest": np.log(300),
        "log_largest_variance": 0.49,
        "is_estimated": False,
    }
    best = Range(*np.array([[1000.0], [800], [1250]]))
    storm, low, high = TenYearStorm(stations([40, 41], [1, 1], **known), 100).at(unit_vectors([40.5], [55]), best)[0]
    assert storm == pytest.approx(300 * np.exp(score * 0.7), rel=0.01)
    assert low < 0.8 * storm < 1.25 * storm < high


def write_dem(path, west=380_000, nodata=-32768):
    values = np.full((90, 130), 150, np.int16)
    values[:7, :9] = -32768
    cells = {
        "width": 130,
        "height": 90,
        "crs": "EPSG:32639",
        "transform": rasterio.Affine(30, 0, west, 0, -30, 6_160_000),
    }
    with rasterio.open(path, "w", "GTiff", count=1, dtype="int16", nodata=nodata, **cells) as dem:
        dem.write(values, 1)
    return Source(str(path))


@pytest.mark.parametrize("nodata", [-32768, None])
def test_r_takes_the_cells_of_a_utm_dem(tmp_path, monkeypatch, nodata):
    monkeypatch.setattr(regrid, "WINDOW_CELLS", 64)
    template = write_dem(tmp_path / "dem.tif", nodata=nodata)
    assert (
        regrid.write_on_grid(tmp_path / "r.tif", template, GRID, {"r_factor": PLANE, "low": PLANE / 2}, BASIS, 1) == []
    )
    with rasterio.open(template.path) as dem, rasterio.open(tmp_path / "r.tif") as made:
        assert (made.crs, made.transform, made.shape) == (dem.crs, dem.transform, dem.shape)
        assert made.descriptions == ("r_factor", "low")
        assert "no detail" in made.tags()["resampling"]
        r_factor, lacking = made.read(1), dem.read(1) == -32768
        x, y = np.meshgrid(380_015 + 30 * np.arange(130), 6_159_985 - 30 * np.arange(90))
    lon, _ = Transformer.from_crs("EPSG:32639", WGS84, always_xy=True).transform(x, y)
    np.testing.assert_allclose(r_factor, np.where(lacking, np.nan, 1000 + 500 * (lon - 49)), rtol=2e-3)


def test_a_dem_elsewhere_is_refused_and_one_partly_off_the_map_is_noted(tmp_path):
    with pytest.raises(InputError, match=r"far\.tif.*none of its cells"):
        regrid.write_on_grid(
            tmp_path / "r.tif", write_dem(tmp_path / "far.tif", 700_000), GRID, {"r_factor": PLANE}, BASIS, 1
        )
    assert not (tmp_path / "r.tif").exists()
    notes = regrid.write_on_grid(
        tmp_path / "r.tif", write_dem(tmp_path / "edge.tif", 372_000), GRID, {"r_factor": PLANE}, BASIS, 1
    )
    assert "lies off the best map" in notes[0]
