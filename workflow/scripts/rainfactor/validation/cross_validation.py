"""A method and its baselines learnt again in each fold of `holdout`, and what they predict at a station.

Inside a fold, the neighbours' quality control, the windows, the tables, the peaks, the screening and the residual
kriging see the training stations alone. Work that does not depend on the held-out stations is done once.
"""

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial

import numpy as np
from numpy.typing import ArrayLike

from rainfactor.calibration.chain import correct_series
from rainfactor.calibration.fit import StationFit, fit_station
from rainfactor.calibration.gauge_adjustment import krige_residuals, read_years, record_and_products
from rainfactor.calibration.gauge_reports import WindowTotals, screen, spans_of, stacked_totals
from rainfactor.calibration.guards import anchor_ratios
from rainfactor.calibration.model import Model, places_of
from rainfactor.calibration.residual_kriging import GaugeAdjustment, ResidualModel, fit_residual_models
from rainfactor.calibration.training import Archive, Training, UnusableStation, in_years
from rainfactor.config.methods import Method
from rainfactor.core.record import GaugeRecord, Station
from rainfactor.core.timeline import MINUTE, SEASONS, Series, TimeAxis, season_of
from rainfactor.core.windows import Windows, commonest_windows, windows_filled
from rainfactor.gauges.neighbours import SilenceCheck, with_outages
from rainfactor.geostatistics.distance import distances_km
from rainfactor.validation.holdout import BOTH_OUT, HELD_OUT, IN_SAMPLE, LEFT_OUT, Split, split_stations

AS_DOCUMENTED, AS_DOCUMENTED_IN_SAMPLE = "as_documented", "as_documented_in_sample"
MOST_FOLDS = 25
NEIGHBOURS = 32  # farther stations are screened off by these, and would only cost time


@dataclass(frozen=True)
class Prediction:
    """A station's corrected series, its two baselines, and the years to score them on.

    `factor` times the product has the training gauges' total. `gauges_alone` has a step for each window.
    `documented_scheme` is the scheme's name under the method's own pairing.
    """

    scheme: str
    corrected: Series
    factor: float
    gauges_alone: Series
    years: Sequence[int]
    documented_scheme: str | None = None


class CrossValidation:
    """`model` is the one fitted on all stations, and None for the uncorrected product.

    `cells` labels each station's grid cell, since stations of one cell leave together.
    """

    def __init__(
        self,
        archive: Archive,
        method: Method,
        model: Model | None,
        years: Sequence[int],
        training_years: Sequence[int],
        held_out_years: Sequence[int],
        cells: ArrayLike | None = None,
    ) -> None:
        self.archive, self.method, self.model, self.years = archive, method, model, years
        self.training_years = training_years
        self.held_out_years = [year for year in held_out_years if year not in training_years]
        # Years that were asked for as validation but also trained on are scored, under their true name.
        overlap = [year for year in held_out_years if year in training_years]
        self.in_sample_years = overlap if held_out_years else list(training_years)
        if method.follow_gauges:  # it reads every year's gauges, so no year is held out
            self.held_out_years, self.in_sample_years = [], list(years)
        self._training = _Records(archive, training_years)
        self._all = self._training if set(years) == set(training_years) else _Records(archive, years)
        self._filled = [windows_filled(self._training.check.record(row)) for row in range(len(archive.stations))]
        lon, lat = np.array([(station.lon, station.lat) for station in archive.stations]).T
        self.splits = split_stations(lon, lat, cells=cells, most=MOST_FOLDS)
        self._split_of = {archive.stations[row].id: n for n, each in enumerate(self.splits) for row in each.scored}
        self._stored = Trained(method, model, self._training.stored, self._all.stored)
        self._fold = lru_cache(maxsize=1)(lambda number: self.without(self.splits[number]))

    @property
    def stations(self) -> list[Station]:
        """Fold by fold, which is the fast order to predict them in."""
        return sorted(self.archive.stations, key=lambda station: self._split_of.get(station.id, -1))

    def predictions(self, station: Station, series: Series, as_rasters: Series) -> Iterator[Prediction]:
        """Under each scheme that the stations and years allow. `as_rasters` is what the method of that name gave."""
        anchored = bool(self._stored.anchor_ratios)
        if self.held_out_years and (self._whole.model or not self.model):
            # The anchor reads the scored year's own gauges, so a held-out score has to do without it.
            whole = self._whole
            is_same = not anchored and whole.model is self.model
            corrected = as_rasters if is_same else whole.corrected(station, series, anchored=False)
            yield whole.beside_baselines(HELD_OUT, station, corrected, self.held_out_years, AS_DOCUMENTED)
        if in_sample := sorted({*self.in_sample_years, *(self.held_out_years if anchored else ())}):
            documented = None if self.method.follow_gauges else AS_DOCUMENTED_IN_SAMPLE
            yield self._stored.beside_baselines(IN_SAMPLE, station, as_rasters, in_sample, documented)
        if station.id in self._split_of and (fold := self._fold(self._split_of[station.id])):
            corrected = fold.corrected(station, series)
            yield fold.beside_baselines(LEFT_OUT, station, corrected, self.years)
            if self.held_out_years:
                corrected = fold.corrected(station, series, anchored=False) if anchored else corrected
                yield fold.beside_baselines(BOTH_OUT, station, corrected, self.held_out_years)

    def as_rasters(self, station: Station, series: Series) -> Series:
        """As the stacks hold the station's cell."""
        return self._stored.corrected(station, series)

    def is_in_sample(self, year: int) -> bool:
        """Whether the stacks of that year have seen its gauges."""
        return self.method.follow_gauges or year in self.training_years or year in self._stored.anchor_ratios

    def without(self, split: Split) -> "Trained | None":
        """What is learnt from the split's training stations. None if none of them can be fitted."""
        trained = self._trained(split.training, self._whole)
        return trained if self.model is None or trained.model else None

    @cached_property
    def _whole(self) -> "Trained":
        """The stored records may have been checked against other years than the training's. These are not."""
        return self._trained(np.arange(len(self.archive.stations)), self._stored)

    def _trained(self, rows: np.ndarray, known: "Trained") -> "Trained":
        windows = commonest_windows(self._filled[row] for row in rows)
        training = self._training.among(rows, windows)
        every_year = training if self._all is self._training else self._all.among(rows, windows)
        return Trained(
            self.method, known.model and _refitted(known.model, known.training, training), training, every_year
        )


class Trained:
    """A model with the gauges that it may read: in the `training` years, and in `every_year`."""

    def __init__(self, method: Method, model: Model | None, training: "_Gauges", every_year: "_Gauges") -> None:
        self.method, self.model, self.training, self._every_year = method, model, training, every_year

    def corrected(self, station: Station, series: Series, anchored: bool = True) -> Series:
        if self.model is None:
            return series
        ratios, celsius = self.anchor_ratios if anchored else {}, self.training.archive.celsius(station.id)
        adjustment = self._adjustment(station, self.model, series.axis) if self.method.follow_gauges else None
        return correct_series(series, places_of([station]), self.model, ratios, celsius, adjustment)

    def beside_baselines(
        self, scheme: str, station: Station, corrected: Series, years: Sequence[int], documented: str | None = None
    ) -> Prediction:
        gauges_alone = self.gauges_alone(station, corrected.axis, concurrent=scheme == LEFT_OUT)
        return Prediction(scheme, corrected, self.factor, gauges_alone, years, documented)

    @cached_property
    def factor(self) -> float:
        """Σ gauges / Σ product in training."""
        readings = self.training.readings
        gauge_mm, product_mm = (np.nansum(mm, dtype=float) for mm in (readings.gauge_mm, readings.product_mm))
        return float(gauge_mm / product_mm) if product_mm > 0 else np.nan

    def gauges_alone(self, station: Station, axis: TimeAxis, concurrent: bool) -> Series:
        """The nearest gauges weighted by 1 / distance²: their `concurrent` totals, or else their seasons' means."""
        readings = self._every_year.readings if concurrent else self.training.readings
        minutes, midpoints = readings.windows.minutes, readings.windows.cut(axis)[1]
        rows, apart_km = _nearest(readings, station)
        if concurrent:
            totals_mm = readings.of_stations(rows).at(midpoints).gauge_mm
        else:
            members = season_of(readings.midpoints)[:, None] == np.arange(len(SEASONS))
            totals_mm = _known_mean(members.T, readings.gauge_mm[rows].T).T[:, season_of(midpoints)]
        windows = TimeAxis(midpoints[0] - minutes // 2 * MINUTE, minutes, len(midpoints))
        return Series(windows, _known_mean(np.maximum(apart_km, 0.01) ** -2, totals_mm))

    @cached_property
    def anchor_ratios(self) -> dict[int, dict[str, float]]:
        ratios: dict[int, dict[str, float]] = {}
        for own in self._every_year.each(anchor_ratios) if self.method.guards.anchor else []:
            for year, ratio in own.items():
                ratios.setdefault(year, {}).update(ratio)
        return ratios

    def _adjustment(self, station: Station, model: Model, axis: TimeAxis) -> GaugeAdjustment:
        near = self._every_year.readings.of_stations(_nearest(self._every_year.readings, station)[0])
        screened, own_reports = screen(near, self.method.following), {}
        for row in (row for row, other in enumerate(near.stations) if other.id == station.id):
            own_reports[0] = [
                spans_of(screened.kept(row, record_and_products(self._every_year.archive, station.id)[0]), axis)
            ]
        return GaugeAdjustment(krige_residuals(screened, self._statistics, model, axis), axis, own_reports)

    @cached_property
    def _statistics(self) -> list[ResidualModel]:
        return fit_residual_models(self.training.readings.in_years(self.training.years), self.method.following)


@dataclass(frozen=True)
class _Gauges:
    """Some stations in some years. A station's record is the same wherever its `outages` are."""

    archive: Archive
    years: Sequence[int]
    outages: dict[str, Hashable]
    memory: dict[Hashable, object]

    def each(self, work: Callable[[Archive], object]) -> list:
        """`work` on an archive of each station alone, remembered across the folds."""
        found = []
        for station in self.archive.stations:
            key = work, station.id, self.outages[station.id], self.archive.windows
            if key not in self.memory:
                self.memory[key] = work(replace(self.archive, stations=[station]))
            found.append(self.memory[key])
        return found

    @cached_property
    def readings(self) -> WindowTotals:
        return stacked_totals(self.each(_reader(tuple(self.years))))


class _Records:
    """The stations' records in some years, from which those of any fold are made."""

    def __init__(self, archive: Archive, years: Sequence[int]) -> None:
        self._archive, self._years = archive, years
        self.check = SilenceCheck(archive.stations, lambda station_id: in_years(archive.record(station_id), years))
        stored = {station.id: self.check.stored(row) for row, station in enumerate(archive.stations)}
        self.stored = _Gauges(archive, years, dict(stored), {})

    def among(self, rows: np.ndarray, windows: Windows) -> _Gauges:
        stations = self._archive.stations
        found = {stations[row].id: (row, self.check.outages(row, rows)[0]) for row in rows.tolist()}

        def record(station_id: str) -> GaugeRecord:
            row, outages = found[station_id]
            return with_outages(self.check.record(row), outages)

        archive = replace(self._archive, stations=[stations[row] for row in rows], record=record, windows=windows)
        return _Gauges(archive, self._years, {key: outages for key, (_, outages) in found.items()}, self.stored.memory)


@lru_cache
def _reader(years: tuple[int, ...]) -> Callable[[Archive], WindowTotals]:
    """One function for the same years, so that what it gave is found again."""
    return partial(read_years, years=years or [1970])  # `raw` needs no training, and its records are then empty


def _refitted(model: Model, before: _Gauges, gauges: _Gauges) -> Model | None:
    """A station's fit is kept only if its record, those of its lenders and the windows are what they were."""
    archive, known = gauges.archive, {fit.station.id: fit for fit in model.fits}
    unchanged = {key for key, outages in gauges.outages.items() if before.outages[key] == outages}
    if archive.windows != before.archive.windows:
        unchanged = set()
    table_years = [int(name.removeprefix("tables/")) for name in model.fits[0].arrays if name.startswith("tables/")]
    training = Training(archive, model.method, gauges.years, model.law)
    fits: list[StationFit] = []
    for station in archive.stations:
        if station.id in known and unchanged >= {station.id, *known[station.id].lenders}:
            fits.append(known[station.id])
        else:
            with suppress(UnusableStation):
                fits.append(fit_station(station, training, table_years))
    if list(map(id, fits)) == list(map(id, model.fits)):
        return model
    return Model(model.method, archive.windows_of(model.method), fits, model.law) if fits else None


def _nearest(readings: WindowTotals, station: Station) -> tuple[np.ndarray, np.ndarray]:
    """The rows of the nearest stations that ever report, and their distances in km."""
    apart_km = distances_km(places_of([station]).vectors, places_of(readings.stations).vectors)[0]
    rows = np.lexsort((apart_km, np.isnan(readings.gauge_mm).all(axis=1)))[:NEIGHBOURS]
    return rows, apart_km[rows]


def _known_mean(weights: np.ndarray, values: np.ndarray) -> np.ndarray:
    """`weights @ values`, as a mean of the values that are known."""
    total = weights @ np.isfinite(values).astype(float)
    return (weights @ np.nan_to_num(values)) / np.where(total > 0, total, np.nan)
