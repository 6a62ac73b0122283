"""The leaderboard: the best estimate and simpler ones, each at stations that it has not seen."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from rainfactor.best.estimate import BestEstimate, Range
from rainfactor.best.evidence import Evidence, Sites, known_mean
from rainfactor.geostatistics.distance import distances_km, nearest_places
from rainfactor.geostatistics.kriging import krige
from rainfactor.geostatistics.variogram import fit_variogram
from rainfactor.validation.holdout import LEFT_OUT, split_stations

BEST, CONSTANT, NEAREST, KRIGED, REGRESSION = (
    "best",
    "constant",
    "nearest_station",
    "kriging",
    "precipitation_regression",
)
LABELS = {BEST: "best map", CONSTANT: "a constant", NEAREST: "nearest gauge", KRIGED: "kriged gauges"}
LABELS |= {REGRESSION: "regression on precipitation"}
COLUMNS = ["estimate", "scheme", "scale", "truth", "n", "bias_pct", "rms_log", "median_error_pct", "coverage_pct"]
MOST_SPLITS, SPLITS_OF_A_LARGE_NETWORK = 40, 10
LEAST_R = 10.0  # in logarithms, less than a quarter of one small storm counts as this

UNITS = {
    "scale": "mean: each station's mean over its own years; annual: each station-year",
    "truth": "measured: by a recorder; estimated: from a routine gauge's totals, so itself only an estimate",
    "rms_log": "root mean square of ln(estimate / truth)",
    "coverage_pct": "% of the truths that lie from low to high",
}
FEWEST_MEASURED = 5  # stations, for the recorders alone to judge

# Of each estimate: (r_factor, low, high) × stations × (each year, then the mean over the station's own years).
LeftOut = dict[str, np.ndarray]


class Standing(NamedTuple):
    """The best map's mean against the constant's, as `rms_log` at so many left-out `stations`."""

    stations: int
    truth: str
    best: float
    constant: float
    median_error_pct: float

    @property
    def caution(self) -> str | None:
        if self.best < self.constant:
            return None
        return (
            f"The best map does not beat a constant at gauges left out (RMS of ln error {self.best:.2f} against "
            f"{self.constant:.2f}). Do not interpret its pattern, and keep a cell's range for a single site."
        )


def standing(scores: pd.DataFrame) -> Standing | None:
    """By the recorders if there are enough, and else by the kind of station that there are most of."""
    means = scores[scores.scale == "mean"].set_index(["estimate", "truth"])
    if means.empty:
        return None
    counts = means.loc[BEST].n
    truth = "measured" if counts.get("measured", 0) >= FEWEST_MEASURED else counts.idxmax()
    best, constant = means.loc[BEST, truth], means.loc[CONSTANT, truth]
    return Standing(int(best.n), truth, best.rms_log, constant.rms_log, best.median_error_pct)


def left_out_estimates(evidence: Evidence, counted: np.ndarray, cells: np.ndarray | None = None) -> LeftOut:
    """Every estimate at every station, learnt without it and its companions. `counted` marks the years of its mean."""
    sites = evidence.sites
    found: LeftOut = {}
    most = None if len(sites) <= MOST_SPLITS else SPLITS_OF_A_LARGE_NETWORK
    for split in split_stations(sites.lon, sites.lat, cells=cells, most=most):
        training, scored = evidence[split.training], split.scored[counted[split.scored].any(axis=1)]
        if not len(scored) or not training.has_r.any():
            continue
        for name, annual, mean in _estimates(training, sites[scored], counted[scored]):
            table = found.setdefault(name, np.full((3, len(sites), len(evidence.years) + 1), np.nan))
            table[: len(annual), scored, :-1], table[: len(mean), scored, -1] = annual, mean
    return found


def leaderboard(left_out: LeftOut, truth: np.ndarray, is_measured: np.ndarray) -> pd.DataFrame:
    """`truth` is (stations, years). Stations that measure R and those that only estimate it are scored apart."""
    rows = []
    for kind, of_kind in ("measured", is_measured), ("estimated", ~is_measured):
        own = (is_measured | np.isnan(truth)).all(axis=1) == (kind == "measured")
        means, years = np.where(own, known_mean(truth), np.nan), np.where(of_kind, truth, np.nan)
        for scale, true, columns in ("mean", means, -1), ("annual", years, slice(-1)):
            for name, table in left_out.items():
                if scores := _score(Range(*table[:, :, columns]), true):
                    rows.append((name, LEFT_OUT, scale, kind, *scores))
    return pd.DataFrame(rows, columns=COLUMNS)


def _score(estimate: Range, truth: np.ndarray) -> tuple[int, float, float, float, float] | None:
    """The last five of `COLUMNS`, over the values that both have."""
    both = ~np.isnan(truth) & ~np.isnan(estimate.r_factor)
    if not both.any():
        return None
    (r_factor, low, high), truth = (values[both] for values in estimate), truth[both]
    ratio = np.maximum(r_factor, LEAST_R) / np.maximum(truth, LEAST_R)
    bias_pct = 100 * (r_factor.sum() / truth.sum() - 1) if truth.any() else np.nan
    coverage_pct = np.nan if np.isnan(low).all() else 100 * np.mean((low <= truth) & (truth <= high))
    return len(truth), bias_pct, np.sqrt(np.mean(np.log(ratio) ** 2)), 100 * np.median(np.abs(ratio - 1)), coverage_pct


def _estimates(training: Evidence, sites: Sites, counted: np.ndarray) -> Iterator[tuple[str, tuple, tuple]]:
    best = BestEstimate(training)
    predicted = best.at(sites)
    yield BEST, predicted.each_year(), predicted.mean(counted)
    for name, own in sites.products.items():
        yield name, (own.r_factor,), (known_mean(np.where(counted, own.r_factor, np.nan)),)
    for name, (annual, mean) in baselines(training[training.has_r], sites, best.precipitation_mm(sites)).items():
        yield name, (annual,), (mean,)


def baselines(stations: Evidence, sites: Sites, mapped_mm: np.ndarray) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """What users do today, as (sites, years) and as the mean. Every station must have R.

    The regression of ln R on ln precipitation is applied to the covariate `precipitation`, or else to `mapped_mm`.
    """
    places, targets, means = stations.sites.vectors, sites.vectors, known_mean(stations.r_factor)
    variogram = fit_variogram(distances_km(places, places), means)
    fields = np.column_stack([stations.r_factor, means])
    constant, nearest, kriged = np.full((3, len(sites), fields.shape[1]), np.nan)
    for column, values in enumerate(fields.T):
        if (has := ~np.isnan(values)).any():
            constant[:, column] = values[has].mean()
            nearest[:, column] = values[has][nearest_places(places[has], targets)[1][:, 0]]
            kriged[:, column] = krige(places[has], values[has], variogram).at(targets)[:, 0].clip(min=0)
    found = {CONSTANT: constant, NEAREST: nearest, KRIGED: kriged}

    own_mm = stations.sites.covariates.get("precipitation", known_mean(stations.precipitation_mm))
    target_mm, usable = sites.covariates.get("precipitation", mapped_mm), (own_mm > 0) & (means > 0)
    if usable.sum() > 2 and np.ptp(own_mm[usable]):
        power = np.polyfit(np.log(own_mm[usable]), np.log(means[usable]), 1)[0]
        level = means[usable].sum() / ((own_mm[usable] / own_mm[usable].mean()) ** power).sum()
        mean = level * (np.where(target_mm > 0, target_mm, np.nan) / own_mm[usable].mean()) ** power
        found[REGRESSION] = mean[:, None] * constant / np.maximum(constant[:, -1:], LEAST_R)
    return {name: (table[:, :-1], table[:, -1]) for name, table in found.items()}
