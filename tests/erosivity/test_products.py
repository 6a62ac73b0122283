import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import Geod
from scipy import stats

from rainfactor.core.grid import WGS84, Grid
from rainfactor.erosivity.areas import AreaSeries, cell_areas_km2, polygon_areas, whole_grid
from rainfactor.erosivity.layers import LAYER_UNITS
from rainfactor.erosivity.products import (
    DIFFERENCE_UNITS,
    area_difference,
    difference_notes,
    map_difference,
    map_products,
    product_notes,
)
from rainfactor.storage.geotiff import Raster, write_map

EQUATOR = Grid(WGS84, 10, 1, 1, 1, 2, 2)
CELLS = np.array([[100.0, 200], [300, 400]])


def statistics(r_factor, data_share=1.0):
    """A year with a quarter of its R in June and the rest in July, from 500 mm."""
    r_factor = np.where(np.asarray(data_share) > 0, r_factor, np.nan)
    own = {"r_factor": r_factor, "r_06": r_factor / 4, "r_07": 3 * r_factor / 4, "largest_i30_mm_h": r_factor / 10}
    own |= {"data_share": data_share, "erosive_share": data_share, "precipitation_mm": 500, "storms": r_factor / 50}
    return {band: np.broadcast_to(np.float32(own.get(band, 0)), r_factor.shape) for band in LAYER_UNITS}


def series_of(areas, years, mean_years=None):
    readers = {year: (lambda layers=layers: layers) for year, layers in years.items()}
    return AreaSeries(areas, readers, mean_years or list(years), 0.95)


def test_products_across_tiles_leave_out_each_cells_partial_years(tmp_path):
    grid, scale = Grid(WGS84, 40, 56, 0.1, 0.1, 40, 3), np.arange(1, 121.0).reshape(3, 40)
    last_share = np.where(np.arange(40) == 39, 1, 0.75) * np.ones(grid.shape)
    for year, r_factor, share in zip(
        range(2001, 2006), [100, 200, 300, 400, 500], [1, 1, 1, 1, last_share], strict=True
    ):
        layers = statistics(r_factor * scale, share)
        write_map(tmp_path / f"{year}.tif", grid, layers, list(LAYER_UNITS.values()), {"year": year})
    products = map_products([Raster(path) for path in sorted(tmp_path.glob("*.tif"))], 0.95)

    growing = {
        "r_factor": 250,
        "r_06": 62.5,
        "storms": 5,
        "largest_i30_mm_h": 40,
        "density": 0.5,
        "slope_per_year": 100,
    }
    for band, value in growing.items():
        np.testing.assert_allclose(products[band][:, :39], value * scale[:, :39], rtol=1e-5, err_msg=band)
    for band, value in {
        "share_07": 75,
        "share_01": 0,
        "cv_pct": 51.6398,
        "slope_pct_per_decade": 400,
        "years": 4,
    }.items():
        np.testing.assert_allclose(products[band][:, :39], value, rtol=1e-5, err_msg=band)
    assert products["r_factor"][:, 39] == pytest.approx(300 * scale[:, 39])
    assert "117 of 120 cells lack a year" in list(product_notes(products["years"]))[-1]


def test_cells_add_up_to_the_earth():
    assert cell_areas_km2(Grid(WGS84, -180, 90, 0.5, 0.5, 720, 360)).sum() == pytest.approx(510_065_622, rel=1e-5)


def test_a_projected_cell_has_its_area_on_the_ground():
    mercator = Grid("EPSG:3857", 0, 8_400_000, 1000, 1000, 1, 1)
    assert cell_areas_km2(mercator)[0, 0] == pytest.approx(0.25, rel=0.01)  # at 60° N


def test_a_zone_weighs_cells_by_the_part_that_it_covers():
    zones = {
        "a cell and a half": shapely.box(10, 0, 11.5, 1),
        "inside one cell": shapely.box(11.2, -0.4, 11.3, -0.3),
        "triangle": shapely.Polygon([(10, 1), (12, 1), (10, -1)]),
        "with a hole": shapely.box(10, -1, 12, 1) - shapely.box(11.25, -0.75, 11.75, -0.25),
        "two parts": shapely.box(10, 0.5, 10.5, 1) | shapely.box(11.5, -1, 12, -0.5),
    }
    annual = series_of(polygon_areas(EQUATOR, zones), {2001: statistics(CELLS)}).tables()["annual"]
    assert annual.r_factor.tolist() == pytest.approx([200 / 1.5, 400, 350 / 2, 900 / 3.75, 250], rel=1e-4)
    assert annual.largest_i30_mm_h.tolist() == [20, 40, 30, 40, 40]


def test_northern_cells_weigh_less():
    grid = Grid(WGS84, 40, 60.5, 1, 1, 1, 61)
    r_factor = np.full(grid.shape, np.nan)
    r_factor[0], r_factor[-1] = 900, 0  # at 60° N and at the equator
    summary = series_of(whole_grid(grid), {2001: statistics(r_factor, r_factor >= 0)}).tables()["summary"]
    assert summary.r_factor[0] == pytest.approx(300, rel=0.01)


@pytest.mark.parametrize("grid", [Grid(WGS84, 300, -20, 1, 1, 4, 4), Grid("EPSG:32721", 2e5, 7.8e6, 2e4, 2e4, 20, 25)])
def test_zones_find_grids_that_count_to_360_or_are_projected(grid):
    zone = shapely.box(-58.5, -22.5, -57.5, -21.5)
    true_km2 = Geod(ellps="WGS84").geometry_area_perimeter(zone)[0] / 1e6
    areas = polygon_areas(grid, {"zone": zone})
    assert (areas.overlap_km2.sum(), areas.whole_km2[0]) == pytest.approx((true_km2, true_km2), rel=1e-3)


def test_a_zone_across_the_seam_of_a_global_grid_keeps_both_sides():
    areas = polygon_areas(Grid(WGS84, 0, 52, 1, 1, 360, 2), {"zone": shapely.box(-2, 50, 1, 52)})
    assert areas.overlap_km2.sum() == pytest.approx(areas.whole_km2[0], rel=1e-3)


def test_cells_on_a_rotated_equator_are_as_large_as_on_the_true_one():
    rotated = "+proj=ob_tran +o_proj=longlat +o_lat_p=35 +o_lon_p=0 +lon_0=10 +datum=WGS84 +type=crs"
    assert cell_areas_km2(Grid(rotated, 0, 0.5, 1, 1, 1, 1))[0, 0] == pytest.approx(111.2**2, rel=0.01)


def test_missing_cells_are_not_zero_and_the_reader_is_told():
    zones = {"half missing": shapely.box(10, 0, 12, 1), "elsewhere": shapely.box(50, 50, 51, 51)}
    series = series_of(polygon_areas(EQUATOR, zones), {2001: statistics(CELLS, [[0, 1], [1, 1]])})
    summary = series.tables()["summary"]
    np.testing.assert_allclose(summary.r_factor, [200, np.nan])
    assert summary.mapped_share.tolist() == [0.5, 0]
    assert [note.split(": ")[-1] for note in series.zone_notes()] == ["elsewhere.", "half missing."]


def test_partial_years_and_those_outside_the_period_are_listed_but_not_counted():
    years = {year: statistics(CELLS + 10 * (year - 2001)) for year in range(2000, 2005)}
    years |= {2005: statistics(CELLS, [[1, 1], [1, 0.5]]), 2006: statistics(CELLS / 10, 0.75)}
    tables = series_of(whole_grid(EQUATOR), years, range(2001, 2007)).tables()
    assert tables["annual"].counted.tolist() == [False, True, True, True, True, False, False]
    assert tables["annual"].r_factor.tolist() == pytest.approx([240, 250, 260, 270, 280, 250, 25])
    assert tables["summary"].loc[0, ["years", "r_factor", "slope_per_year"]].tolist() == pytest.approx([4, 265, 10])
    assert tables["monthly"].share_pct.tolist() == pytest.approx([0] * 5 + [25, 75] + [0] * 5)


R_FACTOR = dict(zip(range(2001, 2010), [100.0, 180, 140, 220, 250, 400, 310, 190, 350], strict=True))
PERIODS = [range(2001, 2005), range(2005, 2010)]


def test_the_map_is_welchs_test_of_each_cells_complete_years(tmp_path):
    """The cells: whole; with a partial 2001; outside the area."""
    for year, r_factor in R_FACTOR.items():
        share = np.array([[1, 0.5 if year == 2001 else 1, 0]])
        layers = {"r_factor": np.where(share > 0, r_factor, np.nan), "data_share": share}
        write_map(tmp_path / f"{year}.tif", Grid(WGS84, 40, 56, 1, 1, 3, 1), layers, ["1", "1"], {})
    layers = map_difference({year: Raster(tmp_path / f"{year}.tif") for year in R_FACTOR}, PERIODS, 0.95)

    assert list(layers) == list(DIFFERENCE_UNITS)
    np.testing.assert_allclose(layers["difference"], [[140, 120, np.nan]])
    np.testing.assert_allclose(layers["difference_pct"], [[87.5, 200 / 3, np.nan]])
    test = stats.ttest_ind(*([R_FACTOR[year] for year in years] for years in PERIODS[::-1]), equal_var=False)
    found = [layers[band][0, 0] for band in ("p_value", "low", "high")]
    assert found == pytest.approx([test.pvalue, *test.confidence_interval()])
    np.testing.assert_equal(layers["significant"], [[1, np.nan, np.nan]])


def test_an_empty_period_gives_no_difference_and_says_so():
    annual = pd.DataFrame({"year": list(R_FACTOR), "r_factor": R_FACTOR.values()})
    assert area_difference(annual, PERIODS).difference[0] == 140
    assert np.isnan(area_difference(annual, [[], PERIODS[1]]).difference[0])
    empty, short = difference_notes([[1991, 2000], [2005, 2010]], [[], PERIODS[1]])
    assert "1991–2000" in empty and "is empty" in empty and "5 of its 6 years" in short
    assert not list(difference_notes([[2001, 2004], [2005, 2009]], PERIODS))
