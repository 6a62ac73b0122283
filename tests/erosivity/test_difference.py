import numpy as np
import pandas as pd
import pytest
from scipy import stats

from rainfactor.core.grid import WGS84, Grid
from rainfactor.erosivity.products import DIFFERENCE_UNITS, area_difference, difference_notes, map_difference
from rainfactor.storage.geotiff import Raster, write_map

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
