"""Erosivity averaged over areas: the study area, or the users' polygons."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from rainfactor.core.wording import some_of
from rainfactor.erosivity.area_weights import Areas
from rainfactor.erosivity.layers import MONTH_LAYERS, counted_share
from rainfactor.erosivity.products import Layers, divided, mean_of_known, significance, summarise_series

AVERAGED = ("r_factor", "precipitation_mm", "storms", "data_share", "erosive_share", *MONTH_LAYERS)
LAST_COLUMNS = ("slope_low_per_year", "slope_high_per_year", "autocorrelation")
WELL_MAPPED_SHARE = 0.95


class AreaSeries:
    """Each area's years, as arrays of (areas, years).

    An area's mapped part is the cells with a complete year. A year is complete where such cells make up
    `min_year_share` of that part, and is then their mean. Any other year is the mean of what data there are.
    """

    def __init__(
        self,
        areas: Areas,
        annual: Mapping[int, Callable[[], Layers]],
        mean_years: Collection[int],
        min_year_share: float,
    ) -> None:
        """`annual` reads each year's storm statistics, so that only one is in memory."""
        self.areas, self.years, self._least_share = areas, np.array(list(annual)), np.float32(min_year_share)
        best_share = np.zeros((), np.float32)
        for read in annual.values():
            best_share = np.maximum(best_share, counted_share(read()).ravel())
        ever_complete = best_share >= self._least_share
        self.mapped_km2 = areas.overlap_km2 @ (ever_complete if ever_complete.any() else best_share > 0)
        by_year = [self._year(read()) for read in annual.values()]
        self.values = {name: np.column_stack([year[name] for year in by_year]) for name in by_year[0]}
        self.counted = self.values["complete"] & np.isin(self.years, list(mean_years))

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"annual": self._annual(), "monthly": self._monthly(), "summary": self._summary()}

    def zone_notes(self) -> Iterator[str]:
        names, share = np.array(self.areas.names), self.mapped_km2 / self.areas.whole_km2
        if outside := names[share == 0].tolist():
            yield f"Zones without R, because they lie outside the mapped cells: {some_of(outside)}."
        if cut := names[(share > 0) & (share < WELL_MAPPED_SHARE)].tolist():
            yield f"Zones that reach beyond the mapped cells, whose R is that of their mapped part: {some_of(cut)}."

    def _year(self, layers: Layers) -> Layers:
        layers = layers | {"erosive_share": counted_share(layers)}
        overlap_km2, share = self.areas.overlap_km2, layers["data_share"].ravel()
        complete_cells = layers["erosive_share"].ravel() >= self._least_share
        complete_share = divided(overlap_km2 @ complete_cells, self.mapped_km2)
        complete = complete_share.round(6) >= float(self._least_share) - 1e-6

        def mean_over(cells: np.ndarray, band: str) -> np.ndarray:
            return divided(overlap_km2 @ np.where(cells, layers[band].ravel(), 0), overlap_km2 @ cells)

        means = {
            band: np.where(complete, mean_over(complete_cells, band), mean_over(share > 0, band)) for band in AVERAGED
        }
        peaks = np.where(share > 0, layers["largest_i30_mm_h"].ravel(), np.nan)
        cells_by_area = np.split(overlap_km2.indices, overlap_km2.indptr[1:-1])
        largest = np.array([np.fmax.reduce(peaks[cells], initial=np.nan) for cells in cells_by_area])
        return means | {"largest_i30_mm_h": largest, "complete": complete, "complete_area_share": complete_share}

    def _annual(self) -> pd.DataFrame:
        values = self.values
        return self._long(
            "year",
            self.years,
            r_factor=values["r_factor"],
            counted=self.counted,
            **{name: values[name] for name in ("complete", "data_share", "complete_area_share", "precipitation_mm")},
            density=divided(
                values["r_factor"], np.where(self._lacks_precipitation, np.nan, values["precipitation_mm"])
            ),
            storms=values["storms"],
            largest_i30_mm_h=values["largest_i30_mm_h"],
            erosive_share=values["erosive_share"],
        )

    def _monthly(self) -> pd.DataFrame:
        by_month = np.stack([self._counted(band) for band in MONTH_LAYERS], axis=1)
        mean = mean_of_known(by_month)
        return self._long(
            "month",
            range(1, 13),
            r=mean,
            share_pct=100 * divided(mean, mean.sum(axis=1, keepdims=True)),
            lowest_r=np.fmin.reduce(by_month, axis=2),
            highest_r=np.fmax.reduce(by_month, axis=2),
        )

    def _summary(self) -> pd.DataFrame:
        summary = summarise_series(self.years, self._counted("r_factor"))
        precipitation_mm = mean_of_known(np.where(self._lacks_precipitation, np.nan, self._counted("precipitation_mm")))
        columns = {
            "area": self.areas.names,
            "mapped_km2": self.mapped_km2,
            "mapped_share": (self.mapped_km2 / self.areas.whole_km2).round(3),
            **summary,
            **significance(summary["p_value"]),
            "precipitation_mm": precipitation_mm,
            "density": divided(summary["r_factor"], precipitation_mm),
            "storms": mean_of_known(self._counted("storms")),
        }
        # Scripts may read columns by place, so those of version 0.1 come first.
        return pd.DataFrame(columns)[sorted(columns, key=lambda name: name in LAST_COLUMNS)]

    @property
    def _lacks_precipitation(self) -> np.ndarray:
        """A year without its frozen months has all its R, but not all its precipitation."""
        return self.values["complete"] & (self.values["data_share"] < float(self._least_share) - 1e-6)

    def _counted(self, band: str) -> np.ndarray:
        return np.where(self.counted, self.values[band], np.nan)

    def _long(self, key: str, labels: Sequence[int] | np.ndarray, **columns: Any) -> pd.DataFrame:
        index = pd.MultiIndex.from_product([self.areas.names, labels], names=["area", key])
        return pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index).reset_index()
