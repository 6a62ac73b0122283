"""The schemes of validation: which model corrects a station's series, and which years are scored."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from rainfactor.calibration.anchor import anchor_ratios
from rainfactor.calibration.chain import correct_series
from rainfactor.calibration.fit import StationFit, fit_station
from rainfactor.calibration.following.at_stations import StationFollowers
from rainfactor.calibration.model import Model, places_of
from rainfactor.calibration.training import Archive, Training, UnusableStation
from rainfactor.config.methods import Method
from rainfactor.core.record import Station
from rainfactor.core.timeline import Series
from rainfactor.erosivity.peak_law import LAW
from rainfactor.validation.tables import HELD_OUT, IN_SAMPLE, LEFT_OUT

AS_DOCUMENTED, AS_DOCUMENTED_IN_SAMPLE = "as_documented", "as_documented_in_sample"


@dataclass(frozen=True)
class Run:
    """A corrected series, the years to score it on, and the scheme's name under the method's own pairing."""

    scheme: str
    corrected: Series
    years: Sequence[int]
    documented_scheme: str | None = None


class Schemes:
    """`model` is None for the uncorrected product."""

    def __init__(
        self,
        archive: Archive,
        method: Method,
        model: Model | None,
        years: Sequence[int],
        training_years: Sequence[int],
        held_out_years: Sequence[int],
    ) -> None:
        self.archive, self.method, self.model, self.years = archive, method, model, years
        self.held_out_years = [year for year in held_out_years if year not in training_years]
        # Years that were asked for as validation but also trained on are scored, under their true name.
        overlap = [year for year in held_out_years if year in training_years]
        self.in_sample_years = overlap if held_out_years else list(training_years)
        self._followers = None
        if method.follow_gauges:  # it reads every year's gauges, so no year is held out
            self.held_out_years, self.in_sample_years = [], list(years)
            self._followers = StationFollowers(archive, method.following, years, training_years)
        self._training = Training(archive, method, training_years, model.law if model else LAW)
        self._ratios = anchor_ratios(archive) if method.guards.anchor else {}

    def runs(self, station: Station, series: Series, as_rasters: Series) -> Iterator[Run]:
        if self.held_out_years:
            # The anchor reads the scored year's own gauge, so a held-out score has to do without it.
            predicted = self._corrected(station, series, self.model, anchored=False) if self._ratios else as_rasters
            yield Run(HELD_OUT, predicted, self.held_out_years, AS_DOCUMENTED)
        if in_sample := sorted({*self.in_sample_years, *(self.held_out_years if self._ratios else ())}):
            yield Run(IN_SAMPLE, as_rasters, in_sample, None if self._followers else AS_DOCUMENTED_IN_SAMPLE)
        if self.model is None:
            yield Run(LEFT_OUT, series, self.years)
        elif others := self._fits_without(station.id):
            model = Model(self.method, self.model.windows, others, self.model.law)
            yield Run(LEFT_OUT, self._corrected(station, series, model, anchored=True), self.years)

    def is_in_sample(self, year: int) -> bool:
        """Whether the stacks of that year have seen its gauges."""
        return self.method.follow_gauges or year in self._training.years or year in self._ratios

    def as_rasters(self, station: Station, series: Series) -> Series:
        return self._corrected(station, series, self.model, anchored=True)

    def _corrected(self, station: Station, series: Series, model: Model | None, anchored: bool) -> Series:
        if model is None:
            return series
        ratios = self._ratios if anchored else {}
        follower = None
        if self._followers:
            follow = self._followers.including if model is self.model else self._followers.without
            follower = follow(station, model, series.axis)
        return correct_series(series, places_of([station]), model, ratios, self.archive.celsius(station.id), follower)

    def _fits_without(self, left_out: str) -> list[StationFit]:
        """Stations that borrowed from the one left out are fitted again, so that nothing of it remains."""
        assert self.model
        fits = []
        for fit in self.model.fits:
            if left_out in fit.lenders:
                table_years = [int(name.removeprefix("tables/")) for name in fit.arrays if name.startswith("tables/")]
                try:
                    fits.append(fit_station(fit.station, self._training, table_years, left_out))
                except UnusableStation:
                    continue
            elif fit.station.id != left_out:
                fits.append(fit)
        return fits
