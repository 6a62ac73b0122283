"""A record against samples from the model that have its length and its gaps, and warnings on a fitted model."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial.distance import cdist

from rainfactor.core.errors import InputError
from rainfactor.gauges.neighbours import nearest_neighbours
from rainfactor.generator.amounts import TAIL_SHAPES
from rainfactor.generator.correlation import (
    ROUNDING_MM,
    SERIES,
    anomalies,
    lag_correlations,
    pair_correlations,
    pair_lags_km,
    pair_sums,
    ratio,
    split_series,
)
from rainfactor.generator.coupled import CoupledModel
from rainfactor.generator.daily import DailyRecord
from rainfactor.generator.fit import FEWEST_STATION_DAYS, fitted_days, years_between
from rainfactor.generator.heterogeneity import FEWEST_DOUBLE_PAIRS, double_pairs, share_within_noise
from rainfactor.generator.model import Climate, Model
from rainfactor.generator.season import Fitted, Season, between_stations, curves, period_name
from rainfactor.generator.simulate import Stream, random_stream, simulator_for

AMOUNT_LEVELS = (0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99, 0.995, 0.999)
NETWORK_LEVELS = (0.5, 0.75, 0.9, 0.95, 0.99)
YEAR_LEVELS = (0.1, 0.25, 0.5, 0.75, 0.9)
RUNNING_DAYS = (2, 3, 5, 10)
SPELL_DAYS = tuple(range(2, 16))
LAG_DAYS = (1, 2, 3)
SECTION_BINS = 8
FEWEST_PAIRS_PER_BIN = 4
SECTION_HALF_ANGLE_DEGREES = 30
FEWEST_REPORTING_SHARE = 0.5
FEWEST_DAYS_SHARE = 0.8

JOINT_STATIONS = 6
SPREAD_LEVELS = (0.025, 0.975)

NEIGHBOURS = 5
CLEARLY_BETTER = 0.1
NOTABLE_SHORTFALL = 0.03
NOTABLE_REPAIR = 0.02
MOST_NAMES = 10
FEWEST_YEARS = 10


class Statistic(NamedTuple):
    """`at` is what each value belongs to: a level, a lag or a length. It is NaN for a single value."""

    at: Sequence[float] | np.ndarray
    values: Sequence[float] | np.ndarray


def _single(value: float | np.ndarray) -> Statistic:
    return Statistic([np.nan], [float(value)])


def _mean(values: np.ndarray) -> float:
    return float(ratio(np.nansum(values), (~np.isnan(values)).sum()))


def _quantiles(values: np.ndarray, levels: Sequence[float]) -> Statistic:
    known = values[~np.isnan(values)]
    return Statistic(levels, np.quantile(known, levels) if len(known) else np.full(len(levels), np.nan))


def _network_means(field_mm: np.ndarray) -> np.ndarray:
    """(years, days): the stations' daily mean, which stands for areal rain. NaN where few of them report."""
    reporting = (~np.isnan(field_mm)).sum(axis=-1)
    enough = reporting >= FEWEST_REPORTING_SHARE * reporting.max()
    return ratio(np.nansum(field_mm, axis=-1), reporting * enough)


def _distribution(series: dict[str, np.ndarray]) -> dict[str, Statistic]:
    """Of all stations pooled."""
    return {
        "wet_probability": _single(_mean(series["indicator"])),
        "mean_wet_mm": _single(_mean(series["amount"])),
        "wet_quantile_mm": _quantiles(series["amount"], AMOUNT_LEVELS),
    }


def _areal(field_mm: np.ndarray, span: str) -> dict[str, Statistic]:
    """Of the network's mean, and of the years' totals. `span` is "monthly" or "seasonal"."""
    network_mm = _network_means(field_mm)
    running_mm = [sliding_window_view(network_mm, days, axis=1).sum(axis=-1) for days in (1, *RUNNING_DAYS)]
    one_day_mm, *longer_mm = (_mean(np.fmax.reduce(totals_mm, axis=1)) for totals_mm in running_mm)
    totals_mm, in_time = _totals(network_mm[..., None]), lag_correlations(network_mm[..., None], len(LAG_DAYS))[0]
    return {
        "network_mean_quantile_mm": _quantiles(network_mm, NETWORK_LEVELS),
        f"network_mean_{span}_maximum_mm": _single(one_day_mm),
        "network_mean_largest_total_mm": Statistic(RUNNING_DAYS, longer_mm),
        "network_mean_lag_correlation": Statistic(LAG_DAYS, in_time),
        f"network_{span}_total_quantile_mm": _quantiles(totals_mm, YEAR_LEVELS),
        f"network_{span}_total_sd_mm": _single(_spread_between_years(totals_mm)),
        f"station_{span}_total_sd_mm": _single(_spread_between_years(_totals(field_mm))),
    }


def _totals(depth_mm: np.ndarray) -> np.ndarray:
    """(years, stations). A few missing days take the mean of the others; with more, the total is missing."""
    share = (~np.isnan(depth_mm)).mean(axis=1)
    return ratio(np.nansum(depth_mm, axis=1), share * (share >= FEWEST_DAYS_SHARE))


def _spread_between_years(totals_mm: np.ndarray) -> float:
    """The standard deviation, averaged over the stations."""
    squares = (anomalies(totals_mm[:, None]) ** 2).sum(axis=(0, 1))
    return _mean(np.sqrt(ratio(squares, (~np.isnan(totals_mm)).sum(axis=0) - 1)))


def spell_lengths(indicator: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The lengths of wet and of dry spells. One that touches a gap or the month's end has no known length."""
    state = np.nan_to_num(np.moveaxis(indicator, 1, -1), nan=-1).astype(np.int8)
    state = np.pad(state, ((0, 0), (0, 0), (1, 1)), constant_values=-1).ravel()
    starts = np.flatnonzero(np.diff(state)) + 1
    first, stop = starts[:-1], starts[1:]
    whole = (state[first - 1] >= 0) & (state[stop] >= 0)
    return (stop - first)[whole & (state[first] == 1)], (stop - first)[whole & (state[first] == 0)]


def _persistence(series: dict[str, np.ndarray]) -> dict[str, Statistic]:
    statistics = {}
    for kind, lengths in zip(("wet", "dry"), spell_lengths(series["indicator"]), strict=True):
        at_least = len(lengths) - np.searchsorted(np.sort(lengths), SPELL_DAYS)
        statistics[f"mean_{kind}_spell_days"] = _single(_mean(lengths))
        statistics[f"{kind}_spell_exceedance"] = Statistic(SPELL_DAYS, ratio(at_least, len(lengths)))
    for name in SERIES:
        statistics[f"{name}_lag_correlation"] = Statistic(LAG_DAYS, lag_correlations(series[name], len(LAG_DAYS))[0])
    return statistics


def joint_exceedance(depth_mm: np.ndarray, levels_mm: Sequence[float]) -> Statistic:
    """Of the days on which all these stations report, the share on which all reach each level."""
    least_mm = depth_mm.min(axis=-1)
    least_mm = least_mm[~np.isnan(least_mm)]
    reached = least_mm[:, None] >= np.array(levels_mm) - ROUNDING_MM
    return Statistic(levels_mm, ratio(reached.sum(axis=0), len(least_mm)))


class Section:
    """The pairs of stations that lie roughly along one axis (0 for x, 1 for y), in bins of distance."""

    def __init__(self, lags_km: np.ndarray, axis: int) -> None:
        distance_km = np.hypot(*lags_km.T)
        along = np.abs(lags_km[:, axis]) > distance_km * np.cos(np.radians(SECTION_HALF_ANGLE_DEGREES))
        pairs = np.flatnonzero(along)[np.argsort(distance_km[along], kind="stable")]
        bins = np.clip(len(pairs) // FEWEST_PAIRS_PER_BIN, 1, SECTION_BINS)
        self._bins = np.array_split(pairs, bins) if len(pairs) else []
        self._distance_km = [round(distance_km[members].mean(), 1) for members in self._bins]

    def of(self, correlations: np.ndarray) -> Statistic:
        return Statistic(self._distance_km, [_mean(correlations[members]) for members in self._bins])


def _spatial_correlation(name: str, correlations: np.ndarray, sections: dict[str, Section]) -> dict[str, Statistic]:
    """The mean over all pairs, and the section along each axis."""
    along = {f"{name}_correlation_{axis}": section.of(correlations) for axis, section in sections.items()}
    return {f"mean_{name}_correlation": _single(_mean(correlations))} | along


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
        found = _distribution(series) | _areal(series["field"], span) | _persistence(series)
        joint_mm = series["field"][..., self._joint]
        found["joint_exceedance"] = joint_exceedance(joint_mm, self._settings.joint_levels_mm)
        sums = {name: pair_sums(series[name]) for name in SERIES}
        correlations = {name: pair_correlations(sums[name]) for name in SERIES}
        for name in SERIES:
            found |= _spatial_correlation(name, correlations[name], self._sections)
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
        yield from _compare(period, "homogeneous_share", _single(share), shares[:, None])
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


def diagnose(model: Fitted, record: DailyRecord) -> tuple[dict[str, Any], list[str]]:
    """Measures of the fit over all pairs of stations, for a season by month, and notes in plain sentences."""
    fitted_ids = {station.id for station in model.stations}
    left_out = [station.id for station in record.stations if station.id not in fitted_ids]
    when = "a month of the season" if isinstance(model, Season) else "this month"
    notes = [*record.notes, *_naming(f"Left out, with under {FEWEST_STATION_DAYS} daily sums in {when}", left_out)]
    if not isinstance(model, Model) and len(model.years) < FEWEST_YEARS:
        notes.append(f"The fit has only {len(model.years)} years, so it knows little of how much years differ.")
    if not isinstance(model, Season):
        measures, own_notes = _diagnose_month(model, record)
        return measures, notes + own_notes
    by_month = {period_name(month.months): _diagnose_month(month, record) for month in model.models}
    notes += [f"{name}: {note}" for name, (_, own_notes) in by_month.items() for note in own_notes]
    return {name: measures for name, (measures, _) in by_month.items()}, notes


def _diagnose_month(model: Model | CoupledModel, record: DailyRecord) -> tuple[dict[str, float], list[str]]:
    _, depth_mm = fitted_days(model, record)
    series, modelled = split_series(depth_mm, model.threshold_mm), between_stations(model)
    measures: dict[str, float] = {
        "station_days": int((~np.isnan(depth_mm)).sum()),
        "wet_station_days": int(np.nansum(series["indicator"])),
    }
    if isinstance(model, Model):
        for name, curve in curves(model, *pair_lags_km(model.places_km).T).items():
            measures[f"{name}_repair_rms"] = float(np.sqrt(np.mean((modelled[name] - curve) ** 2)))
    observed = pair_correlations(pair_sums(series["field"]))
    measures["observed_field_correlation"] = float(np.nanmean(observed))
    measures["model_field_correlation"] = float(modelled["field"][~np.isnan(observed)].mean())
    return measures, [*_station_notes(model, series["field"]), *_model_notes(model, measures)]


def _model_notes(model: Model | CoupledModel, measures: dict[str, float]) -> list[str]:
    notes = []
    observed, modelled = measures["observed_field_correlation"], measures["model_field_correlation"]
    found = f"Daily rain correlates by {observed:.2f} between stations on average, but by {modelled:.2f} in the model"
    if isinstance(model, Model) and observed - modelled > NOTABLE_SHORTFALL:
        notes.append(
            f"{found}, whose amounts do not grow with the wet area. Areal extremes are likely to be understated. "
            "Set `model: coupled`, in which they do."
        )
    elif isinstance(model, CoupledModel) and abs(observed - modelled) > NOTABLE_SHORTFALL:
        notes.append(f"{found}. Areal extremes are likely to be {'under' if observed > modelled else 'over'}stated.")
    for part in ("indicator", "amount"):
        if (repair := measures.get(f"{part}_repair_rms", 0)) > NOTABLE_REPAIR:
            notes.append(f"No valid Gaussian field gives the fitted {part} correlation: it is off by {repair:.2f} RMS.")
    if np.isclose(model.amounts.tail_shape, TAIL_SHAPES, rtol=0.01).any():
        notes.append(
            f"The Weibull tail's shape stopped at its limit of {model.amounts.tail_shape:.1f}. Check the largest "
            "daily sums, and treat amounts beyond the record with care."
        )
    return notes


def _station_notes(model: Climate, depth_mm: np.ndarray) -> list[str]:
    ids = np.array([station.id for station in model.stations])
    never_wet, day_off = ~(depth_mm > 0).any(axis=(0, 1)), _seems_a_day_off(depth_mm, model.places_km)
    moved = "Closer to their neighbours when moved by a day, and used as they are, which lowers the correlations"
    return [
        *_naming("Never wet in this month, which lowers the wet probability", ids[never_wet].tolist()),
        *_naming(moved, ids[day_off].tolist()),
    ]


def _naming(finding: str, names: list[str]) -> list[str]:
    more = f", … ({len(names)} in all)" if names[MOST_NAMES:] else ""
    return [f"{finding}: {', '.join(names[:MOST_NAMES])}{more}."] if names else []


def _seems_a_day_off(depth_mm: np.ndarray, places_km: np.ndarray) -> np.ndarray:
    """For each station: does it follow its neighbours' day before or after clearly better than their same day?"""
    # Roots keep a few storms from deciding.
    roots = np.ma.masked_invalid(np.sqrt(depth_mm))
    is_off = np.zeros(len(places_km), bool)
    for station, apart_km in enumerate(cdist(places_km, places_km)):
        around = roots[..., nearest_neighbours(apart_km, station)[:NEIGHBOURS]].mean(axis=-1).filled(np.nan)
        own = roots[:, 1:-1, station].filled(np.nan)
        together = np.stack([own, around[:, 1:-1], around[:, :-2], around[:, 2:]], axis=-1)
        same_day, *moved = pair_correlations(pair_sums(together))[:3]
        is_off[station] = np.max(moved) > same_day + CLEARLY_BETTER
    return is_off
