"""The tables of validation: the columns of a method's own, and the summaries that users publish."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rainfactor.erosivity.layers import counted_share
from rainfactor.storage.tables import read_about
from rainfactor.validation.holdout import BOTH_OUT, IN_SAMPLE, LEFT_OUT

OTHER_YEARS = "other_years"  # neither fitted on nor named in periods.validate
ALL_YEARS = "all_years"  # as the stacks hold them, fitted on or not
FOLLOWS_GAUGES = "follows_gauges"  # of an event, under a method that copies the gauge
SIDES = ("gauge", "raw", "corrected")
TOTALS = [f"{side}_mm" for side in SIDES]
BASELINES = ("scaled", "gauges_alone")  # beside `raw`: the product times one factor, and no product at all
COLUMNS = {
    "metrics": ["station", "scheme", "scale", "metric", "raw", "corrected", *BASELINES],
    "annual": ["station", "scheme", "year", *TOTALS],
    "monthly": ["station", "scheme", "month", *TOTALS],
    "storms": [
        "station",
        "scheme",
        "series",
        "step_minutes",
        "ei30_sum",
        "storms",
        "mean_i30_mm_h",
        "largest_i30_mm_h",
    ],
    "erosivity": ["station", "scheme", "year", "r_factor", "step_minutes", "precipitation_mm"],
    "quantiles": ["scheme", "level", *TOTALS],
}
UNITS = {"pbias": "%", "*_pbias": "%", "*_mm": "mm", "*_ratio": "to the gauge", "ei30_sum": "MJ mm ha-1 h-1"}

RUN = ["product", "method", "scheme"]
ERRORS = ["mean_abs_pbias", "median_abs_pbias", "max_abs_pbias", "r_with_extremeness"]
GOOD_PBIAS_PCT = 10
FEWEST_YEARS_FOR_EXTREMES = 5

ENVELOPE_COLUMNS = [
    "year",
    "quantity",
    "min",
    "p50",
    "p90",
    "p99",
    "max",
    "negative_cells",
    "missing_cells",
    "partial_cells",
]
SHIFTED = ["p50", "p90", "p99", "max"]
SHIFT_COLUMNS = ["product", "method", "against", "quantity", "years", *(f"{level}_pct" for level in SHIFTED)]

UNITS |= {"r_factor": "MJ mm ha-1 h-1 yr-1, on steps of step_minutes"}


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
    scores = metrics[metrics.metric != "n"].melt(keys, ["raw", "corrected", *BASELINES], "series", "score")
    grouped = scores.astype({"score": float}).groupby([*keys, "series"], sort=False).score
    return grouped.agg(stations="count", mean="mean", median="median", std="std").reset_index()


def as_stacks(annual: pd.DataFrame) -> pd.DataFrame:
    """The totals that the stacks hold. A year that is scored both with and without its own gauge counts as with."""
    own = annual[~annual.scheme.isin([LEFT_OUT, BOTH_OUT])].sort_values(
        "scheme", key=lambda scheme: scheme != IN_SAMPLE, kind="stable"
    )
    return own.drop_duplicates([key for key in ("product", "method", "station", "year") if key in own]).sort_index()


def with_errors(annual: pd.DataFrame) -> pd.DataFrame:
    """Adds PBIAS, and how extreme each year was at its gauge: |total − P50| / (P90 − P10), extreme beyond those two."""
    annual = annual.astype(dict.fromkeys(["gauge_mm", "raw_mm", "corrected_mm"], float))
    by_station = annual.drop_duplicates(["station", "year"]).groupby("station").gauge_mm
    enough = by_station.count() >= FEWEST_YEARS_FOR_EXTREMES
    usual_mm = (by_station.quantile(level).where(enough) for level in (0.1, 0.25, 0.5, 0.75, 0.9))
    low, first, middle, third, high = (annual.station.map(quantile_mm).astype(float) for quantile_mm in usual_mm)
    gauge_mm, departure_mm = annual.gauge_mm.where(annual.gauge_mm > 0), (annual.gauge_mm - middle).abs()
    return annual.assign(
        raw_pbias=100 * (annual.raw_mm / gauge_mm - 1),
        corrected_pbias=100 * (annual.corrected_mm / gauge_mm - 1),
        extremeness=departure_mm / (high - low),
        extreme=(annual.gauge_mm < low) | (annual.gauge_mm > high),
        beyond_iqr=(departure_mm >= third - first) & (departure_mm > 0),
    )


def annual_errors(annual: pd.DataFrame) -> pd.DataFrame:
    """|PBIAS| of annual totals in all years and in extreme ones, from `with_errors`: pooled, then by station."""
    rows = []
    for run, years in pd.concat([annual, as_stacks(annual).assign(scheme=ALL_YEARS)]).groupby(RUN, sort=False):
        for series in "raw", "corrected":
            for label, chosen in ("all", years), ("extreme", years[years.extreme]):
                error = chosen[f"{series}_pbias"].abs()
                typical = error.groupby(chosen.station).median().dropna()
                pooled = error.count(), error.mean(), error.median(), error.max()
                by_station = len(typical), (typical <= GOOD_PBIAS_PCT).sum(), typical.mean(), typical.median()
                rows.append((*run, series, label, *pooled, _correlation(error, chosen.extremeness), *by_station))
    by_station_named = ["stations", "stations_within_10_pct", "station_mean_abs_pbias", "station_median_abs_pbias"]
    return pd.DataFrame(rows, columns=[*RUN, "series", "years", "station_years", *ERRORS, *by_station_named])


def station_errors(annual: pd.DataFrame) -> pd.DataFrame:
    """|PBIAS| of each station's annual totals, from `with_errors`: as the stacks hold them, and with it left out."""
    annual = annual.assign(seen=annual.scheme == IN_SAMPLE)
    years = pd.concat([as_stacks(annual).assign(scheme=ALL_YEARS), annual[annual.scheme == LEFT_OUT]])
    sides = [
        years.assign(series="raw", error=years.raw_pbias.abs(), seen=False),
        years.assign(series="corrected", error=years.corrected_pbias.abs()),
    ]
    years = pd.concat(sides, ignore_index=True).dropna(subset="error")
    years = years.assign(in_extreme=years.error.where(years.extreme), in_beyond=years.error.where(years.beyond_iqr))
    grouped = years.groupby([*RUN, "station", "series"], sort=False)
    table = grouped.agg(
        years=("error", "count"),
        years_in_sample=("seen", "sum"),
        **{f"{figure}_abs_pbias": ("error", figure) for figure in ("mean", "median", "max")},
        extreme_mean_abs_pbias=("in_extreme", "mean"),
        beyond_iqr_mean_abs_pbias=("in_beyond", "mean"),
    )
    error, extremeness, group = years.error.to_numpy(), years.extremeness.to_numpy(), grouped.ngroup()
    members = group.groupby(group).indices.values()
    return table.assign(
        r_with_extremeness=[_correlation(error[own], extremeness[own]) for own in members]
    ).reset_index()


def pooled_storms(storms: pd.DataFrame) -> pd.DataFrame:
    """R and storm counts summed over the recording gauges."""
    sums = storms.groupby([*RUN, "series"], sort=False)[["ei30_sum", "storms"]].sum().reset_index()
    gauge = sums[RUN].merge(sums[sums.series == "gauge"], on=RUN).ei30_sum.astype(float)
    return sums.assign(r_bias_pct=100 * (sums.ei30_sum / gauge.where(gauge > 0) - 1))


def _correlation(first: ArrayLike, second: ArrayLike) -> float:
    both = np.column_stack([first, second]).astype(float)
    both = both[np.isfinite(both).all(axis=1)]
    return float(np.corrcoef(both.T)[0, 1]) if len(both) > 2 and (both.std(axis=0) > 0).all() else np.nan


def envelope_rows(year: int, layers: Mapping[str, np.ndarray], min_year_share: float) -> Iterator[tuple]:
    """A negative cell has a step below 0; a missing one has no step, as outside the study area."""
    share = layers["data_share"]
    for quantity, counted in ("precipitation_mm", share), ("r_factor", counted_share(layers)):
        partial = (share > 0) & (counted < np.float32(min_year_share))
        counts = (layers["negative_steps"] > 0).sum(), (share == 0).sum(), partial.sum()
        known = layers[quantity][share > 0]
        yield year, quantity, *(np.quantile(known, [0, 0.5, 0.9, 0.99, 1]) if len(known) else [np.nan] * 5), *counts


def envelope_shifts(envelopes: pd.DataFrame, areas: pd.DataFrame) -> Iterator[tuple]:
    """Each method against those listed before it: the mean over their complete years of each level's shift, in %."""
    complete = envelopes.merge(areas.loc[areas.complete, ["product", "method", "year"]])
    for (product, quantity), rows in complete.groupby(["product", "quantity"], sort=False):
        levels = {method: own.set_index("year")[SHIFTED] for method, own in rows.groupby("method", sort=False)}
        for against, method in combinations(levels, 2):
            base = levels[against]
            shifts_pct = (100 * (levels[method] / base.where(base > 0) - 1)).dropna(how="all")
            yield product, method, against, quantity, len(shifts_pct), *shifts_pct.mean()
