import numpy as np
import pytest

from rainfactor.core.grid import WGS84, Grid
from rainfactor.erosivity.areas import AreaSeries, whole_grid
from rainfactor.erosivity.layers import LAYER_UNITS


def year(**values):
    return lambda: {band: np.full((1, 1), values.get(band, 0), np.float32) for band in LAYER_UNITS}


def test_a_year_without_its_winter_counts_for_r_but_not_for_precipitation():
    years = {
        2001: year(r_factor=100, precipitation_mm=600, data_share=1, erosive_share=1),
        2002: year(r_factor=200, precipitation_mm=400, data_share=0.7, erosive_share=1),
        2003: year(r_factor=30, precipitation_mm=560, data_share=0.96, erosive_share=0.8),
    }
    tables = AreaSeries(whole_grid(Grid(WGS84, 40, 56, 1, 1, 1, 1)), years, years, 0.95).tables()
    assert tables["annual"].counted.tolist() == [True, True, False] and np.isnan(tables["annual"].density[1])
    assert tables["summary"].loc[0, ["r_factor", "precipitation_mm"]].tolist() == pytest.approx([150, 600])
