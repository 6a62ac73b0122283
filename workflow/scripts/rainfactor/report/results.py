"""A run's maps and tables, read back for the report."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rainfactor import paths
from rainfactor.core.grid import Grid
from rainfactor.erosivity.area_weights import cell_areas_km2
from rainfactor.report.outline import Run
from rainfactor.report.wording import EI30_LABEL, R_LABEL, spans
from rainfactor.storage.geotiff import Raster
from rainfactor.storage.tables import read_about

TEXT_COLUMNS = dict.fromkeys(["station", "name", "zone", "schedule", "flags", "product", "method"], str)


def read_table(path: str | Path) -> pd.DataFrame:
    """Ids keep their zeros, and a place called NA its name."""
    return pd.read_csv(path, dtype=TEXT_COLUMNS, keep_default_na=False, na_values=[""])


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
    def __init__(self, run: Run) -> None:
        self.run, self.mean = run, Raster(run.path(paths.erosivity.MEAN))
        self.grid, self.about = self.mean.grid, self.mean.about
        self.period = spans(self.about["years"])
        self.least_share = np.float32(self.about["erosivity"]["min_year_share"])
        self.annual = self.table("area_annual")

    def table(self, name: str) -> pd.DataFrame:
        return read_table(self.run.r_product(f"{name}.csv"))

    def product(self, name: str) -> dict[str, np.ndarray]:
        return Raster(self.run.r_product(f"{name}.tif")).layers()

    def year(self, year: int) -> dict[str, np.ndarray]:
        return Raster(self.run.path(paths.erosivity.ANNUAL, year=year)).layers()

    @cached_property
    def summary(self) -> pd.Series:
        return self.table("area_summary").iloc[0]

    @cached_property
    def main_map(self) -> MainMap:
        if self.about["years"]:
            return MainMap(self.mean.layers()["r_factor"], self.period, is_partial=False)
        fullest = self.annual.loc[self.annual.data_share.fillna(0).idxmax()]
        is_partial = not fullest.complete
        period = f"{fullest.year} ({_partial(fullest.data_share)})" if is_partial else f"{fullest.year} only"
        return MainMap(self.year(fullest.year)["r_factor"], period, is_partial)


def area_mean(grid: Grid, values: np.ndarray) -> float:
    known = ~np.isnan(values)
    return float(np.average(values[known], weights=cell_areas_km2(grid)[known])) if known.any() else np.nan


def _partial(data_share: float) -> str:
    return f"partial: {100 * data_share:.0f} % of its steps" if data_share > 0 else "no data"


class Scores:
    """The validation tables of all runs."""

    def __init__(self, runs: Sequence[Run]) -> None:
        self.runs = list(runs)
        self._tables: dict[tuple[Run, str], pd.DataFrame] = {}

    def table(self, run: Run, name: str) -> pd.DataFrame:
        if (run, name) not in self._tables:
            self._tables[run, name] = read_table(run.path(paths.validation.BY_NAME[name]))
        return self._tables[run, name]

    def best(self, run: Run, name: str) -> tuple[str, pd.DataFrame]:
        """The most independent scheme that a table holds, and its rows."""
        table = self.table(run, name)
        order = ["held_out_years", "leave_station_out", "in_sample"]
        scheme = next((scheme for scheme in order if (table.scheme == scheme).any()), order[-1])
        return scheme, table[table.scheme == scheme]

    def about(self, run: Run) -> dict[str, Any]:
        return read_about(run.path(paths.validation.METRICS))

    def sides(self, name: str) -> list["Side"]:
        """Each product raw, once, and then under each method. Those without rows are left out."""
        sides = []
        for product in dict.fromkeys(run.product for run in self.runs):
            corrected = [run for run in self.runs if run.product == product and run.method != "raw"]
            raw = self.best(corrected[0] if corrected else Run(product, "raw"), name)
            sides += [Side(Run(product, "raw"), "raw", *raw)]
            sides += [Side(run, "corrected", *self.best(run, name)) for run in corrected]
        return [side for side in sides if len(side.rows)]


@dataclass(frozen=True)
class Side:
    """`column` is `raw` or `corrected`."""

    run: Run
    column: str
    scheme: str
    rows: pd.DataFrame
