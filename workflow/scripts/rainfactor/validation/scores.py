"""A method and its baselines scored at every station, as the rows of the validation tables. Start at `validate`."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rainfactor.calibration.notes import pairing_note
from rainfactor.calibration.pairing import Pairs, pair, pair_intervals, share_of_time_paired
from rainfactor.calibration.training import Archive, in_years
from rainfactor.config.erosivity import Erosivity
from rainfactor.core.parallel import map_in_order
from rainfactor.core.record import LONGEST_RECORDING_MINUTES, GaugeRecord, Station, as_series, recording_step
from rainfactor.core.scores import kge, pbias, ratio, sums_by
from rainfactor.core.timeline import MINUTE, Series, minutes_of, year_of
from rainfactor.core.windows import HALF_DAY_MINUTES, Windows
from rainfactor.erosivity.climate import Climate
from rainfactor.erosivity.stations import scan_year
from rainfactor.erosivity.storms import Storms, find_storms
from rainfactor.gauges.outages import without_outages
from rainfactor.validation.cross_validation import CrossValidation, Prediction
from rainfactor.validation.holdout import HELD_OUT, IN_SAMPLE, LEFT_OUT, TOGETHER_KM
from rainfactor.validation.tables import ALL_YEARS, COLUMNS, OTHER_YEARS

WET_DAY_MM = 1.0
COVERED_SHARE = 0.9

DAILY_LEVELS = 1 - np.geomspace(0.5, 0.001, 28)


@dataclass(frozen=True)
class _Totals:
    """`minutes` is the paired time behind each total."""

    time: np.ndarray
    minutes: np.ndarray
    gauge_mm: np.ndarray
    raw_mm: np.ndarray
    corrected_mm: np.ndarray
    scaled_mm: np.ndarray
    gauges_alone_mm: np.ndarray

    def __getitem__(self, rows: Any) -> "_Totals":
        return _Totals(*(values[rows] for values in vars(self).values()))

    def in_years(self, years: Collection[int]) -> "_Totals":
        return self[np.isin(year_of(self.time), list(years))]

    def by(self, unit: str) -> "_Totals":
        """Summed by day, month or year: `D`, `M` or `Y`."""
        time, *values = vars(self).values()
        return _Totals(*sums_by(time.astype(f"datetime64[{unit}]"), *values))

    def covered(self) -> "_Totals":
        """The months or years of which nearly all is paired."""
        return self[self.minutes >= COVERED_SHARE * (minutes_of(self.time + 1) - minutes_of(self.time))]


def _totals_of(pairs: Pairs, prediction: Prediction) -> _Totals:
    corrected_mm, alone_mm = (
        own.totals(pairs.start, pairs.end) for own in (prediction.corrected, prediction.gauges_alone)
    )
    estimates_mm = pairs.product_mm, corrected_mm, prediction.factor * pairs.product_mm, alone_mm
    return _Totals(pairs.midpoint, pairs.minutes, pairs.gauge_mm, *estimates_mm)


def _sum_scores(totals: _Totals, with_distribution: bool = False) -> Iterator[tuple]:
    """The metric's name, and its value for each estimate. Ratios are to the gauge's value, so 1 is right."""
    if not len(totals.time):
        return
    metrics: dict[str, Callable[[np.ndarray, np.ndarray], float]]
    metrics = {"n": lambda _, observed: len(observed), "kge": kge, "pbias": pbias}
    if with_distribution:
        metrics |= {
            "wet_frequency_ratio": lambda s, o: ratio((s >= WET_DAY_MM).sum(), (o >= WET_DAY_MM).sum()),
            "q95_ratio": lambda s, o: ratio(np.quantile(s, 0.95), np.quantile(o, 0.95)),
            "q99_ratio": lambda s, o: ratio(np.quantile(s, 0.99), np.quantile(o, 0.99)),
        }
    known = ~np.isnan(totals.gauges_alone_mm)  # the other gauges have gaps of their own
    for name, score in metrics.items():
        with_product = (score(mm, totals.gauge_mm) for mm in (totals.raw_mm, totals.corrected_mm, totals.scaled_mm))
        yield (
            name,
            *with_product,
            score(totals.gauges_alone_mm[known], totals.gauge_mm[known]) if known.any() else np.nan,
        )


def common_storms(
    record: GaugeRecord, estimates: Mapping[str, Series], settings: Erosivity
) -> tuple[int, dict[str, Storms]] | None:
    """At a recording gauge: the coarser step, and the storms of `gauge` and each estimate in the steps that all know.

    The estimates share one axis.
    """
    axis = next(iter(estimates.values())).axis
    gauge_minutes = recording_step(record)
    if gauge_minutes is None:
        return None
    step_minutes = int(np.lcm(gauge_minutes, axis.step_minutes))
    if step_minutes > LONGEST_RECORDING_MINUTES:
        return None
    gauge = as_series(record, step_minutes)
    # Splitting the product's steps would flatten its peaks, so a gauge on a half-hour clock meets the nearest ones.
    starts = gauge.axis.starts - int(minutes_of(gauge.axis.start) - minutes_of(axis.start)) % axis.step_minutes * MINUTE
    sides = {"gauge": gauge.depth_mm}
    for name, series in estimates.items():
        sides[name] = series.totals(starts, starts + step_minutes * MINUTE)
    unknown = np.isnan(sum(sides.values()))
    if unknown.all():
        return None
    masked = {name: Series(gauge.axis, np.where(unknown, np.nan, depth_mm)) for name, depth_mm in sides.items()}
    return step_minutes, {name: find_storms(series, settings) for name, series in masked.items()}


@dataclass
class Validation:
    rows: dict[str, list[tuple]] = field(default_factory=lambda: {table: [] for table in COLUMNS})
    notes: list[str] = field(default_factory=list)
    days_mm: dict[str, list[np.ndarray]] = field(default_factory=dict)
    time_paired: list[float] = field(default_factory=list)


def validate(schemes: CrossValidation, erosivity: Erosivity) -> Validation:
    result = Validation()
    for _ in map_in_order(lambda station: _score(station, schemes, erosivity, result), schemes.stations, 1):
        pass
    order = {station.id: index for index, station in enumerate(schemes.archive.stations)}
    for rows in result.rows.values():
        rows.sort(key=lambda row: order[row[0]])
    for scheme, parts in result.days_mm.items():
        quantiles_mm = np.quantile(np.concatenate(parts), DAILY_LEVELS, axis=0)
        result.rows["quantiles"] += [(scheme, level, *mm) for level, mm in zip(DAILY_LEVELS, quantiles_mm, strict=True)]
    result.notes += [*pairing_note(schemes.method.pairing, result.time_paired), *_scheme_notes(schemes, result)]
    return result


def best_series(archive: Archive, station_id: str, held_out_years: Sequence[int]) -> Series | None:
    """The station's own cell, which is what the stacks hold, unless the point CSVs cover more of the time to score."""
    points, cell = archive.at_station(station_id), archive.on_raster(station_id)
    if points is None or cell is None:
        return points or cell
    years = held_out_years if points.known_days(held_out_years) + cell.known_days(held_out_years) else None
    return cell if cell.known_days(years) >= 0.95 * points.known_days(years) else points


def _score(station: Station, schemes: CrossValidation, erosivity: Erosivity, result: Validation) -> None:
    series = best_series(schemes.archive, station.id, schemes.held_out_years)
    if series is None:
        return
    whole_record, windows = without_outages(schemes.archive.record(station.id), series), schemes.archive.windows
    result.time_paired.append(share_of_time_paired(whole_record, schemes.method.pairing))
    as_rasters = schemes.as_rasters(station, series)
    for run in schemes.predictions(station, series, as_rasters):
        record = in_years(whole_record, run.years)
        days = _totals_of(pair_intervals(record, series, windows.days), run)
        halves = pair_intervals(record, series, Windows(HALF_DAY_MINUTES, windows.phase_minutes % HALF_DAY_MINUTES))
        scales = {"12-hourly": _totals_of(halves, run)} | _scales(days, days)
        result.rows["metrics"] += _metric_rows(station.id, run.scheme, scales)
        if run.documented_scheme:
            own = _totals_of(pair(record, series, schemes.method.pairing, windows), run)
            result.rows["metrics"] += _metric_rows(station.id, run.documented_scheme, _scales(own.by("D"), days))
        if run.scheme != LEFT_OUT or schemes.method.follow_gauges:
            result.rows["monthly"] += _total_rows(station.id, run.scheme, scales["monthly"])
        if run.scheme != IN_SAMPLE:
            result.rows["annual"] += _total_rows(station.id, run.scheme, scales["annual"])
        if len(days.time):
            sides_mm = np.column_stack([days.gauge_mm, days.raw_mm, days.corrected_mm])
            result.days_mm.setdefault(run.scheme, []).append(sides_mm.astype(np.float32))
        _score_storms(station, record, series, run, erosivity, result)
        if run.scheme == LEFT_OUT:
            climate = Climate.at(station, schemes.archive.celsius(station.id))
            result.rows["erosivity"] += _erosivity_rows(station.id, run, climate, erosivity)
    stacks = Prediction(ALL_YEARS, as_rasters, 1, as_rasters, schemes.years)  # the annual table has no baselines
    all_days = _totals_of(pair_intervals(whole_record, series, windows.days), stacks)
    result.rows["annual"] += _other_years(station.id, all_days.by("Y").covered(), schemes)


def _scales(days: _Totals, true_days: _Totals) -> dict[str, _Totals]:
    """`true_days` say which months and years are covered, since a pairing by terms covers only part of each day."""
    longer = {}
    for scale, unit in ("monthly", "M"), ("annual", "Y"):
        sums = days.by(unit)
        longer[scale] = sums[np.isin(sums.time, true_days.by(unit).covered().time)]
    return {"daily": days} | longer


def _metric_rows(station_id: str, scheme: str, scales: dict[str, _Totals]) -> Iterator[tuple]:
    for scale, totals in scales.items():
        for score in _sum_scores(totals, with_distribution=scale == "daily"):
            yield station_id, scheme, scale, *score


def _total_rows(station_id: str, scheme: str, totals: _Totals) -> Iterator[tuple]:
    for time, *sides_mm in zip(totals.time, totals.gauge_mm, totals.raw_mm, totals.corrected_mm, strict=True):
        yield station_id, scheme, str(time), *sides_mm


def _erosivity_rows(station_id: str, run: Prediction, climate: Climate, erosivity: Erosivity) -> Iterator[tuple]:
    """Each complete year, also where the gauge has none. The best map weighs the product by these."""
    settings, step_minutes = erosivity.model_copy(update={"time_step_factor": 1}), run.corrected.axis.step_minutes
    for year in run.years:
        found = scan_year(run.corrected, year, climate, settings)
        if np.float32(found["erosive_share"]) >= np.float32(settings.min_year_share):
            yield station_id, run.scheme, year, found["r_factor"], step_minutes, found["precipitation_mm"]


def _other_years(station_id: str, years: _Totals, schemes: CrossValidation) -> Iterator[tuple]:
    """Users publish every year's totals, so the annual table goes beyond the years that are scored."""
    for year in schemes.years:
        if schemes.is_in_sample(year) or year not in schemes.held_out_years:
            scheme = IN_SAMPLE if schemes.is_in_sample(year) else OTHER_YEARS
            yield from _total_rows(station_id, scheme, years.in_years([year]))


def _score_storms(
    station: Station, record: GaugeRecord, series: Series, run: Prediction, erosivity: Erosivity, result: Validation
) -> None:
    estimates = {"raw": series, "corrected": run.corrected}
    estimates["scaled"] = Series(series.axis, series.depth_mm * np.float32(np.nan_to_num(run.factor, nan=1)))
    found = common_storms(record, estimates, erosivity)
    if found is None:
        return
    step_minutes, sides = found
    figures = {
        side: (s.ei30.sum(), len(s.ei30), *((s.i30_mm_h.mean(), s.i30_mm_h.max()) if len(s.ei30) else (np.nan, np.nan)))
        for side, s in sides.items()
    }
    result.rows["storms"] += [(station.id, run.scheme, side, step_minutes, *figures[side]) for side in sides]
    for index, metric in enumerate(("r_ratio", "storm_count_ratio", "mean_i30_ratio", "largest_i30_ratio")):
        ratios = (ratio(figures[side][index], figures["gauge"][index]) for side in estimates)
        result.rows["metrics"].append((station.id, run.scheme, "storms", metric, *ratios, np.nan))


def _scheme_notes(schemes: CrossValidation, result: Validation) -> Iterator[str]:
    scored = {row[1] for row in result.rows["metrics"]}
    if schemes.held_out_years and HELD_OUT not in scored:
        yield "No gauge report pairs with the product in periods.validate, so there are no held-out scores."
    if len(schemes.archive.stations) > 1 and not schemes.splits:
        yield f"All stations share a cell or lie within {TOGETHER_KM:g} km, so none can be left out and scored."
    if schemes.method.follow_gauges:
        yield (
            "This method reads every year's gauges, and a gauge's cell takes its reports. So in_sample is no test, no "
            "year is held out, and only leave_station_out is independent."
        )
    elif schemes.in_sample_years and schemes.model:
        yield "Scores named in_sample use years that the method was fitted on. Hold years out with periods.validate."
    if schemes.method.guards.anchor:
        yield (
            "The anchor reads each year's own gauge, so the stacks' scores are in_sample. held_out_years is scored "
            "without the anchor, and only leave_station_out scores it independently."
        )
