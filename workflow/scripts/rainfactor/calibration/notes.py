"""What a reader of a method's results has to know, in plain sentences."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from rainfactor.calibration.disaggregation import GAUGE_SIDE, PRODUCT_SIDE, WITH_TEMPERATURE
from rainfactor.calibration.guards import COMPLETE_SHARE, FEWEST_TRANSFER_YEARS
from rainfactor.calibration.model import Model
from rainfactor.core.errors import InputError
from rainfactor.core.timeline import SEASONS
from rainfactor.core.wording import some_of
from rainfactor.erosivity.climate import LATITUDE_IF_UNKNOWN
from rainfactor.erosivity.local_peaks import RECORDERS, SPLITS, USUAL_DEPARTURE
from rainfactor.erosivity.peak_law import LAW_ERROR
from rainfactor.geostatistics.variogram import FEWEST_STATIONS

CONTRADICTED_BELOW = 0.9
USUAL_RASTER_RATIO = (0.9, 1.1)
WRONG_UNITS_RATIO = 1.8
LEAST_WITH_TEMPERATURE = 0.8


def model_notes(model: Model, unusable: Mapping[str, str], raster_step_minutes: int | None) -> list[str]:
    notes = [
        f"Left out of the fit: {some_of(station for station in unusable if unusable[station] == reason)} ({reason})."
        for reason in dict.fromkeys(unusable.values())
    ]
    parts = _outliers(model), _pairing(model), _sources(model), _borrowing(model), _peaks(model, raster_step_minutes)
    return notes + [note for part in (*parts, _guards(model), _interpolation(model)) for note in part]


def pairing_note(pairing: str, time_paired: Sequence[float]) -> Iterator[str]:
    if short := [share for share in time_paired if share < CONTRADICTED_BELOW]:
        share = float(np.median(short))
        yield (
            f"The schedule contradicts the pairing '{pairing}' at {len(short)} of {len(time_paired)} stations: it "
            f"takes reports for 3-hour totals, but those 3 hours are only {share:.0%} of the time that they cover. "
            + (
                f"That alone shows as a false raw bias of {100 * (share - 1):.0f} % and inflates the corrected rain. "
                if pairing == "terms"
                else "The corrected rain is therefore packed into too few hours. "
            )
            + "The pairing 'intervals' compares equal times."
        )


def annual_guard_notes(model: Model, year: int, ratios: Mapping[str, float], data_share: np.ndarray) -> list[str]:
    notes, guards = [], model.method.guards
    partial = np.count_nonzero((data_share > 0) & (data_share < COMPLETE_SHARE))
    if partial and (guards.anchor or guards.transfer):
        notes.append(
            f"The product covers only part of {year} in {partial} cells: anchor and transfer are skipped there."
        )
    lacking = [fit.station.id for fit in model.fits if fit.station.id not in ratios]
    if guards.anchor and len(lacking) == len(model.fits):
        notes.append(f"No station has a whole {year} of both gauge and product, so the anchor is skipped.")
    elif guards.anchor and lacking:
        notes.append(f"The anchor of {year} is skipped at {some_of(lacking)}, where gauge or product lack part of it.")
    return notes


def _outliers(model: Model) -> Iterator[str]:
    found = [(fit.station.id, *outlier) for fit in model.fits for outlier in fit.outliers]
    named = [
        f"{total_mm:.0f} mm in the {side} at {station} ending {end.replace('T', ' ')} UTC (limit {limit_mm:.0f} mm)"
        for station, side, end, total_mm, limit_mm in sorted(found, key=lambda outlier: outlier[4] / outlier[3])
    ]
    if named:
        yield (
            f"These windows would have had most influence on the fit, so their weight in it is bounded: "
            f"{some_of(named)}. Each still counts in full in its own year, so check that it is real. The method's "
            "stations.csv lists all."
        )


def _pairing(model: Model) -> Iterator[str]:
    return pairing_note(model.method.pairing, [fit.time_paired for fit in model.fits])


def _sources(model: Model) -> Iterator[str]:
    ratios = [fit.raster_to_point_ratio for fit in model.fits if not np.isnan(fit.raster_to_point_ratio)]
    ratio = float(np.median(ratios)) if ratios else 1.0
    problem = f"rasters hold {ratio:.2f} times as much rain at the stations as the point CSVs"
    remedy = "Check the rasters' units and the stations' places, or leave at_stations out."
    if not 1 / WRONG_UNITS_RATIO < ratio < WRONG_UNITS_RATIO:
        raise InputError("config, products", f"the {problem}, so tables fitted on one don't suit the other", remedy)
    if not USUAL_RASTER_RATIO[0] <= ratio <= USUAL_RASTER_RATIO[1]:
        yield f"The {problem}, and the stacks inherit that bias. {remedy}"


def _borrowing(model: Model) -> Iterator[str]:
    if borrowers := [fit.station.id for fit in model.fits if fit.lenders]:
        yield f"With under {model.method.min_wet_pairs} wet pairs, {some_of(borrowers)} borrowed from neighbours."
    if short := [fit for fit in model.fits if fit.seasons_from_whole_year]:
        seasons = [season for season in SEASONS if any(season in fit.seasons_from_whole_year for fit in short)]
        yield f"Too little is known of {some_of(seasons)} at {len(short)} stations, so the other seasons stand in."


def _peaks(model: Model, raster_step_minutes: int | None) -> Iterator[str]:
    if not model.follows_peak_law:
        return
    split, recorded = (model.values(f"{GAUGE_SIDE}{kind}_windows").sum() for kind in ("split", "recorder"))
    if not split + recorded:
        yield (
            "There are no sub-daily reports finer than 12 hours to fit peaks on. Peaks rest on what gauges show in "
            f"other climates, which leaves R off by about {100 * LAW_ERROR:.0f} %. One recording gauge would help."
        )
    elif split / SPLITS.noise**2 + recorded / RECORDERS.noise**2 < 1 / USUAL_DEPARTURE**2:
        yield "The gauges show how peaked their rain is in only a few storms, so peaks rest mostly on other climates."
    if (share := model.values(WITH_TEMPERATURE).mean()) < LEAST_WITH_TEMPERATURE:
        held = f"Only {share:.0%} of the training windows have" if share else "The training years have no"
        yield (
            f"{held} {'a ' if share else ''}temperature, so peaks follow the season and the latitude instead. Naming "
            "daily temperature in the config's `temperature` would help, since warm days bring sharper showers."
        )
        if np.isnan([fit.station.lat for fit in model.fits]).any():
            yield (
                f"The station has no coordinates, so its seasons are taken as those of {LATITUDE_IF_UNKNOWN:g}° N. In "
                "another climate R can be wrong threefold. Name a list with its place in gauges.stations."
            )
    fitted_minutes = model.values(f"{PRODUCT_SIDE}step_minutes").min()
    if raster_step_minutes and fitted_minutes > raster_step_minutes:
        yield "The training years have too few rasters, so peaks were fitted on 3-hourly points. R is then less sure."


def _guards(model: Model) -> Iterator[str]:
    needs = {"daily": "30 days", "transfer": f"{FEWEST_TRANSFER_YEARS} whole years", "envelope": "a whole year"}
    for guard, need in needs.items():
        if getattr(model.method.guards, guard) and (
            lacking := [fit.station.id for fit in model.fits if np.isnan(fit.arrays[guard]).any()]
        ):
            yield f"The {guard} guard needs {need} of training, and is skipped at {some_of(lacking)}."


def _interpolation(model: Model) -> Iterator[str]:
    variogram = model.table_interpolator(0).variogram
    if variogram and not variogram.fitted and model.method.interpolation != "pykrige":
        yield (
            f"A variogram needs {FEWEST_STATIONS} stations whose tables differ, and there are {len(model.fits)}. "
            "Kriging falls back on one without a nugget, whose range is the network's width."
        )
    if model.method.interpolation == "kriging_drift":
        lacking = [fit.station.id for fit in model.fits if np.isnan(fit.station.elevation_m)]
        if len(lacking) == len(model.fits):
            raise InputError("gauges", "no station has an elevation, which kriging_drift needs", "Add it to the list.")
        if lacking:
            yield f"Without an elevation, {some_of(lacking)} are left out of kriging with drift."
