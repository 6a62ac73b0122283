"""R at the stations: measured where a gauge records, and else estimated from its totals through the law of peaks."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd

from rainfactor.config.erosivity import Erosivity
from rainfactor.config.periods import Periods
from rainfactor.core.record import GaugeRecord, Station, as_series, recording_step
from rainfactor.core.timeline import DAY_MINUTES, MINUTE, Series, TimeAxis, minutes_of, month_of, year_of, year_start
from rainfactor.core.windows import HALF_DAY_MINUTES, Windows, joined_reports, network_windows
from rainfactor.core.wording import some_of, spans
from rainfactor.erosivity.annual import LEAD_MINUTES, SHORT_OVERRUN_MINUTES, Layers, days_of, erosive_share, scan_cells
from rainfactor.erosivity.climate import Climate
from rainfactor.erosivity.conversion import Conversion, find_conversion
from rainfactor.erosivity.layers import BASIS_MINUTES, MONTH_LAYERS, R_UNITS
from rainfactor.erosivity.local_peaks import RECORDERS, SPLITS, gauge_peaks, local_shifts, nearness
from rainfactor.erosivity.peak_law import LAW, LAW_ERROR, PeakLaw, WindowRain, window_rain
from rainfactor.erosivity.storms import find_storms
from rainfactor.geostatistics.distance import distances_km, unit_vectors

MEASURED, ESTIMATED = "measured", "estimated"

STEP_MINUTES = 60  # most of what the law knows comes from hourly gauges

YEAR_COLUMNS = ["station", "year", "r_factor", "source", "step_minutes", "data_share", "erosive_share", "complete"]
UNITS = {
    "r_factor, r_factor_30min": R_UNITS,
    "r_01 … r_12": "MJ mm ha-1 h-1",
    "*_share": "1",
    "peaks_error": "standard deviation of ln R",
}
# Multiples of the law's error. It fails most in the tropics, and from daily totals.
ERROR_BY_LATITUDE, DAILY_ERROR = ((20, 30), (1.6, 0.7)), 1.3
R_PER_SHIFT = 0.7  # ln R for a unit of peakiness
SITE_ERROR = 0.1  # how much ln R of equal totals differs between gauges of one region
FULLER_BY = 0.05  # an estimate replaces a year's measurement only if it covers this much more


@dataclass(frozen=True)
class _GaugeYear:
    """`r_factor_30min` is NaN until it is converted, unless the gauge's own steps give it."""

    source: str
    step_minutes: int
    monthly_r: np.ndarray
    data_share: float
    erosive_share: float
    storms: float = np.nan
    r_factor_30min: float = np.nan

    @property
    def r_factor(self) -> float:
        return float(self.monthly_r.sum())

    def holding(self, used_mm: float, reported_mm: float) -> "_GaugeYear":
        """Reports too long to use are mostly the wet ones, so the year is no more complete than its rain."""
        share = round(used_mm / reported_mm, 4) if reported_mm > 0 else 1
        return replace(self, erosive_share=min(self.erosive_share, share))


def reports_of_year(record: GaugeRecord, year: int) -> GaugeRecord:
    """Those whose middle lies in it."""
    first, stop = np.searchsorted(record.end, [year_start(year), year_start(year + 1)])
    near = record[first : stop + 1]
    middle = near.start + (near.end - near.start) // 2
    return near[(middle >= year_start(year)) & (middle < year_start(year + 1))]


def scan_year(series: Series, year: int, climate: Climate, settings: Erosivity) -> Layers:
    """The storm statistics of one place, as a cell of a map has them."""
    start, end = year_start(year) - LEAD_MINUTES * MINUTE, year_start(year + 1) + SHORT_OVERRUN_MINUTES * MINUTE
    axis = series.axis.between(start, end)
    days, day_of_step = np.unique(axis.starts.astype("datetime64[D]"), return_inverse=True)
    phase = climate.measured(days)[None], day_of_step
    depth_mm = series.on(axis).depth_mm.astype(np.float32)[None]
    layers = scan_cells(depth_mm, axis, year, settings, "temperature", phase, np.array([climate.lat]))
    return {name: values[0] for name, values in layers.items()}


def _measure_year(record: GaugeRecord, year: int, climate: Climate, settings: Erosivity) -> _GaugeYear | None:
    """On the step that the gauge has in that year. None if it did not record then."""
    reports = reports_of_year(record, year)
    step_minutes = recording_step(reports)
    if step_minutes is None:
        return None
    start, end = year_start(year) - LEAD_MINUTES * MINUTE, year_start(year + 1) + SHORT_OVERRUN_MINUTES * MINUTE
    around = record[np.searchsorted(record.end, start) : np.searchsorted(record.start, end)]

    def scan(minutes: int) -> Layers:
        return scan_year(as_series(around, minutes), year, climate, settings)

    own = scan(step_minutes)
    if not own["data_share"] > 0:
        return None
    on_basis = np.nan
    if BASIS_MINUTES % step_minutes == 0:
        on_basis = float((own if step_minutes == BASIS_MINUTES else scan(BASIS_MINUTES))["r_factor"])
    monthly_r = np.array([own[band] for band in MONTH_LAYERS])
    shares = float(own["data_share"]), float(own["erosive_share"])
    found = _GaugeYear(MEASURED, step_minutes, monthly_r, *shares, float(own["storms"]), on_basis)
    return found.holding(float(own["precipitation_mm"]), np.nansum(reports.depth_mm))


@dataclass(frozen=True)
class Totals:
    """A gauge's reports joined to windows of 12 hours, or of 24 where they are too long for that."""

    windows: Windows
    wet: list[WindowRain]
    first_day: np.datetime64
    known_share: np.ndarray
    rain_mm: np.ndarray


def join_reports(record: GaugeRecord, windows: Windows, climate: Climate, settings: Erosivity) -> Totals:
    """Windows on days of snow are left out of `wet`."""
    first_day = record.start[0].astype("datetime64[Y]").astype("datetime64[D]")
    days = int((days_of(year_of(record.end[-1]))[-1].astype("datetime64[D]") - first_day).astype(int))
    wet, daily = [], np.zeros((2, days))
    for minutes in HALF_DAY_MINUTES, DAY_MINUTES:
        ends, total_mm = joined_reports(record, Windows(minutes, windows.phase_minutes % minutes))
        day = (minutes_of(ends) - minutes // 2 - minutes_of(first_day)) // DAY_MINUTES
        daily += [np.bincount(day, values, days) for values in (np.full(len(day), minutes / DAY_MINUTES), total_mm)]
        rain = window_rain(ends, total_mm, minutes, climate)
        wet.append(rain[~(climate.measured(rain.midpoint) < settings.snow_below_c)])
        # The reports that no window holds are left for the longer ones.
        record = record[
            np.searchsorted(ends, record.end) == np.searchsorted(ends, record.start + minutes * MINUTE, "right")
        ]
    return Totals(windows, wet, first_day, daily[0].clip(max=1), daily[1])


def _estimate_years(
    totals: Totals,
    reported_mm: dict[int, float],
    climate: Climate,
    shifts: np.ndarray,
    settings: Erosivity,
    law: PeakLaw,
    training: Totals,
) -> dict[int, _GaugeYear]:
    """For each year of `reported_mm` that has a window. `shifts` is the local peakiness by season.

    The rain of `training` gives the ratio of R under `settings` to the specification's.
    """
    midpoints = np.concatenate([rain.midpoint for rain in totals.wet])
    ei30 = np.concatenate([law.expected_ei30(rain, STEP_MINUTES / 60, shifts[rain.season]) for rain in totals.wet])
    ei30 *= _definition_ratio(training.wet, shifts, settings, law)
    years, months, found = year_of(midpoints), month_of(midpoints), {}
    for year, year_mm in reported_mm.items():
        days = days_of(year)[:-1]
        own = (days.astype("datetime64[D]") - totals.first_day).astype(int)
        known, rain_mm = totals.known_share[own], totals.rain_mm[own]
        if known.any():
            place = np.array([climate.lat]), climate.measured(days)[None]
            share = float(erosive_share(known[None], rain_mm[None], *place, settings.snow_below_c)[0])
            monthly_r = np.bincount(months[years == year], ei30[years == year], 12).astype(float)
            estimate = _GaugeYear(ESTIMATED, STEP_MINUTES, monthly_r, float(known.mean()), share)
            found[year] = estimate.holding(rain_mm.sum(), year_mm)
    return found


def _definition_ratio(wet: list[WindowRain], shifts: np.ndarray, settings: Erosivity, law: PeakLaw) -> float:
    """The law gives the specification's R. This is R under `settings` over that, in hours shaped as the law expects."""
    if settings.named == "specification":
        return 1.0
    series = [_likely_hours(rain, shifts, law) for rain in wet if len(rain)]
    own, usual = (
        sum(find_storms(hours, each).ei30.sum() for hours in series)
        for each in (settings, settings.under("specification"))
    )
    return own / usual if usual else 1.0


def _likely_hours(rain: WindowRain, shifts: np.ndarray, law: PeakLaw) -> Series:
    """Each window's rain falls off evenly on both sides of its middle hour."""
    hours = round(rain.hours)
    peak = law.peak_share(law.peakiness(rain.total_mm, rain.celsius) + shifts[rain.season], 1, hours)[:, None]
    shares = ((1 - peak) / (1 + peak)) ** np.abs(np.arange(hours) - hours // 2)
    first = (minutes_of(rain.start) - minutes_of(rain.start[0])) // 60
    depth_mm = np.zeros(first[-1] + hours, np.float32)
    depth_mm[first[:, None] + np.arange(hours)] = rain.total_mm[:, None] * shares / shares.sum(axis=1, keepdims=True)
    return Series(TimeAxis(rain.start[0], 60, len(depth_mm)), depth_mm)


YEAR_COLUMNS += ["r_factor_30min", "storms", *MONTH_LAYERS]


@dataclass(frozen=True)
class StationErosivity:
    years: pd.DataFrame
    means: pd.DataFrame
    conversions: list[Conversion]
    notes: list[str]


def station_erosivity(
    stations: Sequence[Station],
    record_of: Callable[[str], GaugeRecord],
    celsius_of: Callable[[str], Series | None],
    settings: Erosivity,
    periods: Periods,
    law: PeakLaw = LAW,
) -> StationErosivity:
    """`celsius_of` gives daily means. `time_step_factor` is meant for products, so it is not applied.

    With `periods.train`, the peaks and the conversion to 30 minutes are fitted on those years alone, so that a new
    year moves no earlier figure.
    """
    settings = settings.model_copy(update={"time_step_factor": 1})
    gauges = [_Gauge(one, record_of(one.id), celsius_of(one.id), settings, law, periods.train) for one in stations]
    lon, lat = np.array([(station.lon, station.lat) for station in stations]).T
    distance_km = np.nan_to_num(distances_km(*[unit_vectors(lon, lat)] * 2), nan=np.inf)
    np.fill_diagonal(distance_km, 0)
    conversions: dict[int, Conversion] = {}

    @cache
    def to_basis(step_minutes: int) -> float:
        recorders = (_within(record_of(gauge.station.id), periods.train) for gauge in gauges if gauge.is_fine)
        conversions[step_minutes] = find_conversion(step_minutes, recorders, settings)
        return conversions[step_minutes].factor

    rows = []
    for gauge, shifts in zip(
        gauges, local_shifts([gauge.peaks for gauge in gauges], distance_km, law=law), strict=True
    ):
        for year, found in gauge.years(shifts, settings, law).items():
            if np.isnan(found.r_factor_30min):
                found = replace(found, r_factor_30min=found.r_factor * to_basis(found.step_minutes))
            complete = bool(np.float32(found.erosive_share) >= np.float32(settings.min_year_share))
            named = {"station": gauge.station.id, "year": year, "r_factor": found.r_factor, "complete": complete}
            rows.append(vars(found) | named | dict(zip(MONTH_LAYERS, found.monthly_r, strict=True)))
    years = pd.DataFrame(rows, columns=YEAR_COLUMNS)
    means = _means(stations, years, periods).assign(peaks_error=_peaks_error(gauges, distance_km))
    return StationErosivity(years, means, list(conversions.values()), list(_notes(gauges, years)))


class _Gauge:
    """What is kept of a station's record, so that only one record is in memory at a time."""

    def __init__(
        self,
        station: Station,
        record: GaugeRecord,
        celsius: Series | None,
        settings: Erosivity,
        law: PeakLaw,
        train: tuple[int, int] | None,
    ) -> None:
        self.station, self.climate = station, replace(Climate.at(station, celsius), normal_years=train)
        years = range(year_of(record.start[0]), year_of(record.end[-1] - MINUTE) + 1)
        self.reported_mm = {year: float(np.nansum(reports_of_year(record, year).depth_mm)) for year in years}
        measured = {year: _measure_year(record, year, self.climate, settings) for year in years}
        self.measured = {year: found for year, found in measured.items() if found}
        steps = [
            found.step_minutes for year, found in self.measured.items() if not train or train[0] <= year <= train[1]
        ]
        self.is_fine, self.records_outside_training = (
            min(steps, default=np.inf) <= BASIS_MINUTES,
            bool(self.measured and not steps),
        )
        training = _within(record, train)
        windows = network_windows([training if len(training) else record])
        self.totals = self._training = join_reports(record, windows, self.climate, settings)
        if 0 < len(training) < len(record) and settings.named != "specification":
            self._training = join_reports(training, windows, self.climate, settings)
        self.peaks = gauge_peaks(training, windows, self.climate, law=law)

    def years(self, shifts: np.ndarray, settings: Erosivity, law: PeakLaw) -> dict[int, _GaugeYear]:
        found = _estimate_years(self.totals, self.reported_mm, self.climate, shifts, settings, law, self._training)
        for year, measured in self.measured.items():
            if year not in found or found[year].erosive_share < measured.erosive_share + FULLER_BY:
                found[year] = measured
        return dict(sorted(found.items()))


def _within(record: GaugeRecord, years: tuple[int, int] | None) -> GaugeRecord:
    return record.within(year_start(years[0]), year_start(years[1] + 1)) if years else record


def _peaks_error(gauges: Sequence[_Gauge], distance_km: np.ndarray) -> np.ndarray:
    """The law's error at each station, less what its region's recorders and split reports have told."""
    error = LAW_ERROR * np.interp([abs(gauge.climate.lat) for gauge in gauges], *ERROR_BY_LATITUDE)
    precision = (error * [DAILY_ERROR if gauge.totals.windows.minutes == DAY_MINUTES else 1 for gauge in gauges]) ** -2
    recorded = np.array([gauge.peaks.recorder_windows for gauge in gauges])
    split = np.array([gauge.peaks.split_windows for gauge in gauges])
    for windows, trust in (recorded, RECORDERS), (split, SPLITS):
        near = nearness(distance_km, windows)
        count, sites = near @ windows.sum(axis=1), np.maximum(near @ windows.any(axis=1), 1e-9)
        variance = trust.noise**2 / np.maximum(count, 1e-9) + trust.flaw**2
        precision += 1 / (R_PER_SHIFT**2 * variance + SITE_ERROR**2 / sites)
    return precision**-0.5


def _means(stations: Sequence[Station], years: pd.DataFrame, periods: Periods) -> pd.DataFrame:
    """A station is `measured` only if all its counted years are, and has one `r_factor` only if they share a step."""
    counted = years[years.complete.astype(bool) & years.year.isin(periods.mean_years(set(years.year)))]
    rows = []
    for station in stations:
        own = counted[counted.station == station.id]
        labelled = own if len(own) else years[years.station == station.id]
        steps = labelled.step_minutes.unique()
        rows.append(
            {
                **{"station": station.id, "name": station.name, "lon": station.lon, "lat": station.lat},
                "source": MEASURED if set(labelled.source) == {MEASURED} else ESTIMATED,
                "step_minutes": float(steps[0]) if len(steps) == 1 else np.nan,
                "years": len(own),
                "r_factor": own.r_factor.mean() if len(steps) == 1 else np.nan,
                "r_factor_30min": own.r_factor_30min.mean(),
            }
        )
    return pd.DataFrame(rows)


def _notes(gauges: Sequence[_Gauge], years: pd.DataFrame) -> Iterator[str]:
    listed = set(years.station)
    if without := [gauge.station.id for gauge in gauges if gauge.station.id not in listed]:
        yield f"Stations without R, since their reports fill no 12 or 24 hours: {some_of(without)}."
    if unused := [gauge.station.id for gauge in gauges if gauge.records_outside_training]:
        yield (
            f"The recorders {some_of(unused)} have no year in periods.train, so they do not improve the other "
            "stations' estimates. Widen periods.train to use them."
        )
    climates = {gauge.station.id: gauge.climate for gauge in gauges}
    unchecked = [
        row.year
        for row in years.itertuples()
        if np.isfinite(climates[row.station].measured(days_of(row.year)[:-1])).mean() < 0.9 * row.data_share
    ]
    if unchecked:
        yield (
            f"Temperature is missing in {len(unchecked)} of {len(years)} station-years ({spans(set(unchecked))}), "
            "so snowfall counts as rain in their R."
        )
