"""The tables that users publish, from the stations' scores."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from rainfactor.storage.tables import read_about

RUN = ["product", "method", "scheme"]
GOOD_PBIAS_PCT = 10
FEWEST_YEARS_FOR_EXTREMES = 5


def read_scores(paths: Iterable[str]) -> pd.DataFrame:
    """One kind of validation table of several methods, with the columns `product` and `method` in front."""
    tables = {}
    for path in paths:
        about = read_about(path)
        table = pd.read_csv(path, dtype={"station": str}, keep_default_na=False, na_values=[""])
        tables[about["product"], about["method"]] = table
    return pd.concat(tables, names=["product", "method"]).reset_index(["product", "method"]).reset_index(drop=True)


def score_summary(metrics: pd.DataFrame) -> pd.DataFrame:
    """Mean, median and standard deviation of each score across stations."""
    keys = [*RUN, "scale", "metric"]
    scores = metrics[metrics.metric != "n"].melt(keys, ["raw", "corrected"], "series", "score")
    grouped = scores.astype({"score": float}).groupby([*keys, "series"], sort=False).score
    return grouped.agg(stations="count", mean="mean", median="median", std="std").reset_index()


def with_errors(annual: pd.DataFrame) -> pd.DataFrame:
    """Adds PBIAS, and how extreme each year was at its gauge: |total − P50| / (P90 − P10), extreme beyond those two."""
    annual = annual.astype(dict.fromkeys(["gauge_mm", "raw_mm", "corrected_mm"], float))
    by_station = annual.drop_duplicates(["station", "year"]).groupby("station").gauge_mm
    enough = by_station.count() >= FEWEST_YEARS_FOR_EXTREMES
    usual_mm = (by_station.quantile(level).where(enough) for level in (0.1, 0.5, 0.9))
    low, middle, high = (annual.station.map(quantile_mm).astype(float) for quantile_mm in usual_mm)
    gauge_mm = annual.gauge_mm.where(annual.gauge_mm > 0)
    return annual.assign(
        raw_pbias=100 * (annual.raw_mm / gauge_mm - 1),
        corrected_pbias=100 * (annual.corrected_mm / gauge_mm - 1),
        extremeness=(annual.gauge_mm - middle).abs() / (high - low),
        extreme=(annual.gauge_mm < low) | (annual.gauge_mm > high),
    )


def annual_errors(annual: pd.DataFrame) -> pd.DataFrame:
    """|PBIAS| of annual totals in all years and in extreme ones, from `with_errors`."""
    rows = []
    for run, years in annual.groupby(RUN, sort=False):
        for series in "raw", "corrected":
            for label, chosen in ("all", years), ("extreme", years[years.extreme]):
                error = chosen[f"{series}_pbias"].abs()
                typical = error.groupby(chosen.station).median()
                figures = (
                    error.count(),
                    error.mean(),
                    error.median(),
                    error.max(),
                    _correlation(error, chosen.extremeness),
                )
                rows.append((*run, series, label, *figures, len(typical), (typical <= GOOD_PBIAS_PCT).sum()))
    figures_named = ["station_years", "mean_abs_pbias", "median_abs_pbias", "max_abs_pbias", "r_with_extremeness"]
    return pd.DataFrame(rows, columns=[*RUN, "series", "years", *figures_named, "stations", "stations_within_10_pct"])


def pooled_storms(storms: pd.DataFrame) -> pd.DataFrame:
    """R and storm counts summed over the recording gauges."""
    sums = storms.groupby([*RUN, "series"], sort=False)[["ei30_sum", "storms"]].sum().reset_index()
    gauge = sums[RUN].merge(sums[sums.series == "gauge"], on=RUN).ei30_sum.astype(float)
    return sums.assign(r_bias_pct=100 * (sums.ei30_sum / gauge.where(gauge > 0) - 1))


def _correlation(first: pd.Series, second: pd.Series) -> float:
    both = pd.concat([first, second], axis=1).dropna().to_numpy(float)
    return float(np.corrcoef(both.T)[0, 1]) if len(both) > 2 and (both.std(axis=0) > 0).all() else np.nan
