"""The generator's files: daily sums, fitted models, batches of realisations, and simulated rain as CF NetCDF."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict
from itertools import islice
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from pydantic import TypeAdapter, ValidationError

from rainfactor import __version__
from rainfactor.core.errors import InputError
from rainfactor.core.grid import Grid
from rainfactor.core.record import Station
from rainfactor.generator.coupled import CoupledModel
from rainfactor.generator.daily import DailyRecord, month_lengths
from rainfactor.generator.extremes import Totals, totals_of
from rainfactor.generator.layout import centred_grid, lon_lat_of
from rainfactor.generator.model import Model
from rainfactor.generator.season import Fitted, Season
from rainfactor.generator.simulate import Rain
from rainfactor.storage.arrays import ArrayFile, write_arrays
from rainfactor.storage.formats import check_format, format_stamp
from rainfactor.storage.netcdf import DEPTH, add_grid, add_variable, new_dataset
from rainfactor.storage.tables import write_json

DAILY, FIELDS, TOTALS = "daily sums", "generator fields", "generator totals"
MODEL_KINDS: dict[type[Fitted], str] = {
    Model: "generator model",
    CoupledModel: "coupled generator model",
    Season: "generator season",
}
INDEPENDENT_METHOD = "Indicator field × independent amount field (Ogorodnikov and Sereseva, 2015)"
COUPLED_METHOD = "Indicator field × coupled amount field, each with regional, local and yearly parts"
MODEL_UNITS = "Depths in mm per day; alpha, beta and gamma in km⁻², with x east and y north in `crs`"

VALUES_PER_CHUNK = 250_000
# No date in the history, so that the same seed gives the same file.
HEADER = {"title": "Simulated daily rain", "history": f"Simulated by rainfactor {__version__}"}
REALISATION = {"units": "1", "standard_name": "realization"}
PRECIP = DEPTH | {"long_name": "simulated daily rain"}


def _station_json(station: Station) -> dict[str, Any]:
    return {"id": station.id, "name": station.name, "lon": station.lon, "lat": station.lat}


def write_daily(path: str | Path, record: DailyRecord, about: Mapping[str, Any]) -> None:
    stations = list(map(_station_json, record.stations))
    header = {"units": "mm", "first_day": str(record.first_day), "stations": stations, "notes": record.notes}
    write_arrays(path, DAILY, [("depth_mm", record.depth_mm)], {**about, **header})


def read_daily(path: str | Path) -> DailyRecord:
    file = ArrayFile(path, DAILY)
    stations = tuple(Station(**station) for station in file.about["stations"])
    return DailyRecord(stations, np.datetime64(file.about["first_day"]), file["depth_mm"], tuple(file.about["notes"]))


def write_model(path: str | Path, model: Fitted, about: Mapping[str, Any]) -> None:
    method = INDEPENDENT_METHOD if isinstance(model, Model) else COUPLED_METHOD
    header = {"about": {"units": MODEL_UNITS, "method": method, **about}}
    write_json(path, format_stamp(MODEL_KINDS[type(model)]) | header | _model_json(model))


def _model_json(model: Fitted) -> dict[str, Any]:
    if isinstance(model, Season):
        return asdict(model) | {"models": list(map(_model_json, model.models))}
    content: dict[str, Any] = asdict(model) | {"stations": list(map(_station_json, model.stations))}
    if isinstance(model, Model):
        for name, part in ("indicator", model.indicator), ("amount", model.amount):
            content[name]["fitted_ellipse"] = part.fitted.ellipse()
    else:
        for name, latent in ("occurrence", model.occurrence), ("intensity", model.intensity):
            content[name]["local_ellipse"] = latent.local.ellipse()
    return content


def read_model(path: str | Path) -> tuple[Fitted, dict[str, Any]]:
    """The model, and its `about`."""
    try:
        stored = json.loads(Path(path).read_text(encoding="utf-8"))
        form = next((form for form, kind in MODEL_KINDS.items() if kind == stored.get("format")), Model)
        check_format(path, stored, MODEL_KINDS[form])
        return TypeAdapter(form).validate_python(stored), stored["about"]
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        problem = f"the model is damaged ({_first_fault(error)})"
        raise InputError(path, problem, "Delete it, and the workflow refits it.") from error


def _first_fault(error: Exception) -> str:
    if not isinstance(error, ValidationError):
        return repr(error)
    fault = error.errors()[0]
    return f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}"


def write_batch(
    totals_path: str | Path, fields_path: str | None, rains: Iterable[Rain], grid: Grid, about: Mapping[str, Any]
) -> None:
    """One realisation is in memory at a time. Without `fields_path`, only the totals are kept."""
    totals = []

    def fields() -> Iterator[tuple[str, np.ndarray]]:
        for index, rain in enumerate(rains):
            totals.append(totals_of(rain, grid))
            yield str(index), rain.depth_mm

    if fields_path:
        write_arrays(fields_path, FIELDS, fields(), about)
    else:
        totals = [totals_of(rain, grid) for rain in rains]
    columns = map(np.stack, zip(*totals, strict=True))
    write_arrays(totals_path, TOTALS, zip(Totals._fields, columns, strict=True), about)


def read_fields(paths: Sequence[str]) -> Iterator[np.ndarray]:
    """Each realisation of these batches, as (days, cells and then stations) in mm."""
    for path in paths:
        batch = ArrayFile(path, FIELDS)
        yield from (batch[name] for name in batch.names)


def read_totals(paths: Sequence[str]) -> Totals:
    batches = ([batch[name] for name in Totals._fields] for batch in (ArrayFile(path, TOTALS) for path in paths))
    return Totals(*map(np.concatenate, zip(*batches, strict=True)))


def about_batch(path: str, kind: str, model_about: Mapping[str, Any]) -> dict[str, Any]:
    """What a result made from batches like this one says of itself. The model's warnings hold for it too."""
    batch = ArrayFile(path, kind).about
    return {
        "method": f"{model_about['method']}; Gaussian fields by {batch['sampler']}",
        "settings": model_about["settings"] | batch["settings"],
        "notes": [*model_about["notes"], *batch["notes"]],
    }


def write_fields(
    paths: tuple[str | Path, str | Path],
    realisations: Iterable[np.ndarray],
    model: Fitted,
    grid: Grid,
    days: Iterable[int],
    about: Mapping[str, Any],
) -> None:
    """`paths` are the grid's file and the stations'. A realisation is (days, cells and then stations) in mm."""
    days, cells = list(days), grid.width * grid.height
    about = {**about, "months": model.months} if model.months[1:] else {**about, "month": model.months[0]}
    # Small realisations are written many at once, and large ones in chunks of a few days.
    together = max(VALUES_PER_CHUNK // (len(days) * (cells + len(model.stations))), 1)
    chunk = together, int(np.clip(VALUES_PER_CHUNK // cells, 1, len(days)))
    with new_dataset(paths[0], HEADER | about) as fields, new_dataset(paths[1], HEADER | about) as stations:
        for dataset in fields, stations:
            dataset.createDimension("realisation", None)
            dataset.createVariable("realisation", "i4", ("realisation",)).setncatts(REALISATION)
            _day_axis(dataset, days, model.months)
        on_grid, at_stations = _grid_variable(fields, grid, chunk), _station_variable(stations, model, chunk)
        remaining, first = iter(realisations), 0
        while block := list(islice(remaining, together)):
            depth_mm, rows = np.stack(block), slice(first, first + len(block))
            on_grid[rows] = depth_mm[..., :cells].reshape(len(block), len(days), *grid.shape)
            at_stations[rows] = depth_mm[..., cells:]
            fields["realisation"][rows] = stations["realisation"][rows] = np.arange(rows.start, rows.stop)
            first = rows.stop


def _day_axis(dataset: netCDF4.Dataset, days: list[int], months: Sequence[int]) -> None:
    add_variable(
        dataset,
        "day",
        ("day",),
        np.array(days, np.int32),
        long_name=f"day of the {'season' if months[1:] else 'month'}",
    )
    if months[1:]:
        lengths = month_lengths(months)
        day_of_month = np.concatenate([np.arange(1, length + 1, dtype=np.int32) for length in lengths])
        add_variable(dataset, "month", ("day",), np.repeat(np.array(months, np.int32), lengths), long_name="month")
        add_variable(dataset, "day_of_month", ("day",), day_of_month, long_name="day of the month")


def _precip(
    dataset: netCDF4.Dataset, axes: tuple[str, ...], lon_lat: tuple[np.ndarray, np.ndarray], chunk: tuple[int, int]
) -> netCDF4.Variable:
    lon, lat = lon_lat
    add_variable(dataset, "lon", axes, lon, units="degrees_east", standard_name="longitude")
    add_variable(dataset, "lat", axes, lat, units="degrees_north", standard_name="latitude")
    # Shuffling bytes would break up the runs of dry cells.
    precip = dataset.createVariable(
        "precip", "f4", ("realisation", "day", *axes), "zlib", complevel=1, shuffle=False, chunksizes=chunk + lon.shape
    )
    labels = [name for name in ("lat", "lon", "month", "day_of_month") if name in dataset.variables]
    precip.setncatts(PRECIP | {"coordinates": " ".join(labels)})
    return precip


def _grid_variable(dataset: netCDF4.Dataset, grid: Grid, chunk: tuple[int, int]) -> netCDF4.Variable:
    add_grid(dataset, grid, y={"units": "m"}, x={"units": "m"})
    precip = _precip(dataset, ("y", "x"), grid.lon_lat(), chunk)
    precip.grid_mapping = "crs"
    return precip


def _station_variable(dataset: netCDF4.Dataset, model: Fitted, chunk: tuple[int, int]) -> netCDF4.Variable:
    # CF allows no strings in a coordinate variable. As characters they are labels, and xarray still selects by them.
    ids = np.array([station.id.encode() for station in model.stations])
    add_variable(dataset, "station", ("station", "id_length"), ids[:, None].view("S1"), long_name="station id")
    dataset["station"].setncattr("_Encoding", "utf-8")
    return _precip(dataset, ("station",), lon_lat_of(model.stations), chunk)


def read_first_days(path: str | Path, crs: str, count: int) -> tuple[Grid, np.ndarray]:
    """The grid and its first `count` fields, as (days, rows, columns)."""
    with netCDF4.Dataset(path) as dataset:
        precip, grid = dataset["precip"], centred_grid(crs, **json.loads(dataset.settings)["grid"])
        depth_mm = np.asarray(precip[: -(-count // precip.shape[1]), :count])
    return grid, depth_mm.reshape(-1, *grid.shape)[:count]
