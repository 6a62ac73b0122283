"""A record against samples from the model that have its length and its gaps."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rainfactor.core.errors import InputError
from rainfactor.generator import statistics
from rainfactor.generator.curves import curves
from rainfactor.generator.daily import DailyRecord
from rainfactor.generator.empirical import SERIES, pair_correlations, pair_lags_km, pair_sums, split_series
from rainfactor.generator.fit import fitted_days, years_between
from rainfactor.generator.heterogeneity import FEWEST_DOUBLE_PAIRS, double_pairs, share_within_noise
from rainfactor.generator.season import Fitted, period_name
from rainfactor.generator.simulate import Stream, random_stream, simulator_for
from rainfactor.generator.statistics import Section, Statistic, single

JOINT_STATIONS = 6
SPREAD_LEVELS = (0.025, 0.975)


@dataclass(frozen=True)
class VerificationSettings:
    seed: int = 1
    samples: int = 300
    validate: Sequence[int] | None = None
    joint_stations: Sequence[str] = ()
    joint_levels_mm: Sequence[float] = (0.1, 1, 2, 5, 10, 20)


class Check(NamedTuple):
    """`simulated` is the samples' mean; `sd`, `low` and `high` (2.5 and 97.5 %) are their spread."""

    period: str
    statistic: str
    at: float
    observed: float
    simulated: float
    sd: float = np.nan
    low: float = np.nan
    high: float = np.nan


class Verification:
    def __init__(self, model: Fitted, record: DailyRecord, settings: VerificationSettings) -> None:
        self._model, self._settings = model, settings
        self._record = record.of_stations(model.stations)
        self._lags_km = pair_lags_km(model.places_km)
        self._sections = {axis: Section(self._lags_km, index) for index, axis in enumerate("xy")}
        self._doubles = double_pairs(model.places_km)
        self._periods = {"fitted": fitted_days(model, record)}
        if settings.validate:
            self._periods["held_out"] = self._record.period(model.months, years_between(settings.validate))
        self._joint = self._joint_columns()

    def checks(self) -> list[Check]:
        return [check for period in self._periods for check in self._check_period(period)]

    @property
    def about(self) -> dict[str, Any]:
        notes = [] if self._settings.validate else ["No years were held out, so all checks are on the fitted years."]
        if len(self._doubles) < FEWEST_DOUBLE_PAIRS:
            notes.append(f"The test of heterogeneity rests on only {len(self._doubles)} double pairs of stations.")
        return {
            "units": "In each statistic's name; `at` is its quantile, distance in km, level in mm or length in days",
            "method": "The record against samples from the model with the same length and gaps",
            "years": {period: years for period, (years, _) in self._periods.items()},
            "joint_stations": [self._model.stations[column].id for column in self._joint],
            "double_pairs": len(self._doubles),
            "notes": notes,
        }

    def _joint_columns(self) -> list[int]:
        """The chosen stations, or else the most central of those with the fuller records."""
        ids = [station.id for station in self._model.stations]
        if unknown := [name for name in self._settings.joint_stations if name not in ids]:
            problem = f"{', '.join(unknown)}: not among the stations fitted for {period_name(self._model.months)}"
            raise InputError("config, joint_stations", problem, "Choose from the ids in that month's model.json.")
        if self._settings.joint_stations:
            return [ids.index(name) for name in self._settings.joint_stations]
        days = (~np.isnan(self._periods["fitted"][1])).sum(axis=(0, 1))
        return np.lexsort((np.hypot(*self._model.places_km.T), days < np.median(days)))[:JOINT_STATIONS].tolist()

    def _measure(self, depth_mm: np.ndarray) -> tuple[dict[str, Statistic], np.ndarray, np.ndarray]:
        """One sample's statistics, its pair sums for each of `SERIES`, and its double pairs' indicator correlations."""
        series = split_series(depth_mm, self._model.threshold_mm)
        span = "seasonal" if self._model.months[1:] else "monthly"
        found = (
            statistics.distribution(series) | statistics.areal(series["field"], span) | statistics.persistence(series)
        )
        joint_mm = series["field"][..., self._joint]
        found["joint_exceedance"] = statistics.joint_exceedance(joint_mm, self._settings.joint_levels_mm)
        sums = {name: pair_sums(series[name]) for name in SERIES}
        correlations = {name: pair_correlations(sums[name]) for name in SERIES}
        for name in SERIES:
            found |= statistics.spatial_correlation(name, correlations[name], self._sections)
        return found, np.stack(list(sums.values())), correlations["indicator"][self._doubles]

    def _samples(self, depth_mm: np.ndarray) -> Iterator[np.ndarray]:
        years, days, _ = depth_mm.shape
        simulator = simulator_for(self._model, None, days)
        for index in range(self._settings.samples):
            random = random_stream(self._settings.seed, Stream.VERIFICATION, *self._model.months, index)
            scores = np.stack([simulator.scores(random) for _ in range(years)], axis=1)
            yield np.where(np.isnan(depth_mm), np.nan, simulator.rain(*scores).depth_mm.astype(float))

    def _check_period(self, period: str) -> Iterator[Check]:
        years, depth_mm = self._periods[period]
        if not years:
            problem = f"the fitted stations have no daily sums for {period_name(self._model.months)} in these years"
            raise InputError("config, validate", problem, "Choose years of the record, or leave the key out.")
        observed, observed_sums, observed_doubles = self._measure(depth_mm)
        samples, doubles, simulated_sums = [], [], np.zeros_like(observed_sums)
        for found, sums, of_doubles in map(self._measure, self._samples(depth_mm)):
            samples.append(found)
            doubles.append(of_doubles)
            simulated_sums += sums
        for name, statistic in observed.items():
            yield from _compare(period, name, statistic, np.array([sample[name].values for sample in samples]))
        share, shares = share_within_noise(observed_doubles, np.array(doubles))
        yield from _compare(period, "homogeneous_share", single(share), shares[:, None])
        for name, curve in curves(self._model, *self._lags_km.T).items():
            index = SERIES.index(name)
            misfits = (_rms(pair_correlations(sums[index]) - curve) for sums in (observed_sums, simulated_sums))
            yield Check(period, f"{name}_rms_from_curve", np.nan, *misfits)


def _rms(differences: np.ndarray) -> float:
    known = differences[~np.isnan(differences)]
    return float(np.sqrt(np.mean(known**2))) if len(known) else np.nan


def _compare(period: str, name: str, observed: Statistic, samples: np.ndarray) -> Iterator[Check]:
    for at, value, simulated in zip(observed.at, observed.values, samples.T, strict=True):
        known = simulated[~np.isnan(simulated)]
        summary = [known.mean(), known.std(ddof=1), *np.quantile(known, SPREAD_LEVELS)] if len(known) > 1 else [np.nan]
        yield Check(period, name, float(at), float(value), *map(float, summary))
