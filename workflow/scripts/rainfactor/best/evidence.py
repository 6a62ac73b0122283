"""What the best map is made from: values at the gauges, and predictors that are known everywhere."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from rainfactor.geostatistics.distance import unit_vectors


class ProductYears(NamedTuple):
    """A corrected product's annual values, with the years on the last axis. NaN where a year is not complete."""

    r_factor: np.ndarray
    precipitation_mm: np.ndarray


@dataclass(frozen=True)
class Sites:
    """Places, with what is known there without a gauge of their own."""

    lon: np.ndarray
    lat: np.ndarray
    covariates: Mapping[str, np.ndarray] = field(default_factory=dict)
    products: Mapping[str, ProductYears] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.lon)

    def __getitem__(self, rows: Any) -> "Sites":
        covariates = {name: values[rows] for name, values in self.covariates.items()}
        products = {name: ProductYears(*(values[rows] for values in own)) for name, own in self.products.items()}
        return Sites(self.lon[rows], self.lat[rows], covariates, products)

    @property
    def vectors(self) -> np.ndarray:
        return unit_vectors(self.lon, self.lat)


@dataclass(frozen=True)
class Evidence:
    """The gauges' complete years as (stations, years), NaN elsewhere. R is on the 30-minute basis.

    A product's values at a station are those that it gives with that station left out, so that its weight is earned.
    `peaks_error` and `conversion_error` are standard deviations of ln R for each station, and are shared by all the
    stations that have them. `width_km` is the size of the region that the map is to cover.
    """

    years: np.ndarray
    in_mean: np.ndarray
    stations: np.ndarray
    sites: Sites
    r_factor: np.ndarray
    is_measured: np.ndarray
    precipitation_mm: np.ndarray
    peaks_error: np.ndarray
    conversion_error: np.ndarray
    width_km: float

    def __getitem__(self, rows: np.ndarray) -> Self:
        names = "stations", "sites", "r_factor", "is_measured", "precipitation_mm", "peaks_error", "conversion_error"
        return replace(self, **{name: getattr(self, name)[rows] for name in names})

    @property
    def has_r(self) -> np.ndarray:
        return ~np.isnan(self.r_factor).all(axis=1)

    @property
    def estimated_share(self) -> np.ndarray:
        """Of each station's years with R."""
        return 1 - np.nan_to_num(known_mean(np.where(np.isnan(self.r_factor), np.nan, self.is_measured)), nan=1)

    def sources(self) -> list[str]:
        """What each year rests on, such as `14 gauges + imerg`."""
        gauges = np.count_nonzero(~np.isnan(self.r_factor), axis=0)
        return [
            " + ".join([*[f"{count} gauge{'s' * (count > 1)}"] * (count > 0), *dict.fromkeys(products)])
            for year, count in enumerate(gauges.tolist())
            for products in [[name.split("/")[0] for name, has in self.product_years().items() if has[year]]]
        ]

    def product_years(self) -> dict[str, np.ndarray]:
        return {name: ~np.isnan(own.r_factor).all(axis=0) for name, own in self.sites.products.items()}


def known_mean(values: np.ndarray) -> np.ndarray:
    """Over the last axis. Unlike `np.nanmean` it does not warn where nothing is known."""
    count = np.count_nonzero(~np.isnan(values), axis=-1)
    return np.nansum(values, axis=-1) / np.where(count, count, np.nan)
