"""A run's maps and their tables, read back for the report."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from rainfactor import paths
from rainfactor.core.grid import Grid
from rainfactor.core.wording import spans
from rainfactor.erosivity.areas import cell_areas_km2
from rainfactor.report.outline import Run
from rainfactor.report.wording import EI30_LABEL, R_LABEL
from rainfactor.storage.geotiff import Raster
from rainfactor.storage.tables import read_about, read_frame

SLOPES = ("slope_per_year", "slope_low_per_year", "slope_high_per_year")
IN_UNITS_OF_R = {"r_factor", "low", "high", "r", "lowest_r", "highest_r", "density", *SLOPES}
IN_UNITS_OF_R |= {"difference", "r_first", "r_second"}


@dataclass(frozen=True)
class MainMap:
    """Mean R or, where no year is complete, the fullest partial year's."""

    r_factor: np.ndarray
    period: str
    is_partial: bool

    @property
    def units(self) -> str:
        return EI30_LABEL if self.is_partial else R_LABEL


class MappedRun:
    """Every R that it gives is on the 30-minute basis, so that the page has only one."""

    def __init__(self, run: Run) -> None:
        self.run, self.mean = run, Raster(run.path(paths.erosivity.MEAN_30MIN))
        self.grid, self.about = self.mean.grid, self.mean.about
        self.conversion, self.to_30min = self.about["conversion"], self.about["from_mean"]
        self.period = spans(self.about["years"])
        self.least_share = np.float32(self.about["erosivity"]["min_year_share"])
        self.annual = self.table("area_annual")

    @property
    def basis(self) -> str:
        minutes, factor = self.conversion["from_minutes"], self.conversion["factor"]
        return "30-minute steps" if factor == 1 else f"30-minute basis ({minutes}-minute steps × {factor:.2f})"

    @property
    def detail(self) -> str:
        """What a figure's heading says of it."""
        return f"{self.run.label}, {self.basis}"

    def table(self, name: str) -> pd.DataFrame:
        table = read_frame(self.run.path(paths.erosivity.PRODUCT_TABLE, name=name))
        return table.assign(**{key: table[key] * self.to_30min for key in IN_UNITS_OF_R.intersection(table)})

    def about_table(self, name: str) -> dict:
        return read_about(self.run.path(paths.erosivity.PRODUCT_TABLE, name=name))

    def product(self, name: str) -> dict[str, np.ndarray]:
        return self._layers(self.run.path(paths.erosivity.PRODUCT_MAP, name=name))

    def year(self, year: int) -> dict[str, np.ndarray]:
        return self._layers(self.run.path(paths.erosivity.STORM_STATISTICS, year=year))

    @cached_property
    def summary(self) -> pd.Series:
        """With the slope's interval also in % of the mean per decade."""
        return with_slope_range(self.table("area_summary")).iloc[0]

    @cached_property
    def uncertainty(self) -> pd.DataFrame:
        """By scope: `area` and `cell`."""
        return self.table("area_uncertainty").set_index("scope")

    @cached_property
    def main_map(self) -> MainMap:
        if self.about["years"]:
            return MainMap(self.mean.layers()["r_factor"], self.period, is_partial=False)
        fullest = self.annual.loc[self.annual.data_share.fillna(0).idxmax()]
        is_partial = not fullest.complete
        period = f"{fullest.year} ({_partial(fullest.data_share)})" if is_partial else f"{fullest.year} only"
        return MainMap(self.year(fullest.year)["r_factor"], period, is_partial)

    def _layers(self, path: str) -> dict[str, np.ndarray]:
        layers = Raster(path).layers()
        return layers | {band: layers[band] * self.to_30min for band in IN_UNITS_OF_R.intersection(layers)}


def with_slope_range(summary: pd.DataFrame) -> pd.DataFrame:
    per_decade_pct = 1000 / summary.r_factor.where(summary.r_factor > 0)
    ends = {
        f"slope_{end}_pct": summary.get(f"slope_{end}_per_year", np.nan) * per_decade_pct for end in ("low", "high")
    }
    return summary.assign(**ends)


def significant_breaks(run: Run) -> pd.DataFrame:
    """By series. Of two spans the first counts, which is the trend's."""
    tests = read_frame(run.path(paths.trends.BREAKS))
    return tests[tests.significant.eq(True)].drop_duplicates("series").set_index("series")


def area_mean(grid: Grid, values: np.ndarray) -> float:
    known = ~np.isnan(values)
    return float(np.average(values[known], weights=cell_areas_km2(grid)[known])) if known.any() else np.nan


def _partial(data_share: float) -> str:
    return f"partial: {100 * data_share:.0f} % of its steps" if data_share > 0 else "no data"
