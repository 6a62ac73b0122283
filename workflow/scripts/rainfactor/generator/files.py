"""The generator's own files: daily sums, fitted models, and batches of realisations."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from rainfactor.core.errors import InputError
from rainfactor.core.grid import Grid
from rainfactor.core.record import Station
from rainfactor.generator.amounts import AmountDistribution
from rainfactor.generator.correlation import SpatialCorrelation, TimeCorrelation
from rainfactor.generator.daily import DailyRecord
from rainfactor.generator.extremes import Totals, totals_of
from rainfactor.generator.model import Dependence, Model
from rainfactor.generator.simulate import Rain
from rainfactor.storage.arrays import ArrayFile, write_arrays
from rainfactor.storage.provenance import check_format, format_stamp
from rainfactor.storage.tables import write_json

DAILY, MODEL, FIELDS, TOTALS = "daily sums", "generator model", "generator fields", "generator totals"
METHOD = "Indicator field × independent amount field (Ogorodnikov and Sereseva, 2015)"
MODEL_UNITS = "Depths in mm per day; alpha, beta and gamma in km⁻², with x east and y north in `crs`"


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


def write_model(path: str | Path, model: Model, about: Mapping[str, Any]) -> None:
    content: dict[str, Any] = asdict(model) | {"stations": list(map(_station_json, model.stations))}
    for name, part in ("indicator", model.indicator), ("amount", model.amount):
        content[name]["fitted_ellipse"] = part.fitted.ellipse()
    write_json(path, format_stamp(MODEL) | {"about": {"units": MODEL_UNITS, "method": METHOD, **about}} | content)


def read_model(path: str | Path) -> tuple[Model, dict[str, Any]]:
    """The model, and its `about`."""
    try:
        stored = json.loads(Path(path).read_text(encoding="utf-8"))
        check_format(path, stored, MODEL)
        return _model_from(_with_tuples(stored)), stored["about"]
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(path, f"the model is damaged ({error!r})", "Delete it, and the workflow refits it.") from error


def _with_tuples(stored: Mapping[str, Any]) -> dict[str, Any]:
    return {key: tuple(value) if isinstance(value, list) else value for key, value in stored.items()}


def _model_from(stored: dict[str, Any]) -> Model:
    fields = {name: stored[name] for name in Model.__dataclass_fields__}
    fields["stations"] = tuple(Station(**station) for station in stored["stations"])
    fields["amounts"] = AmountDistribution(**_with_tuples(stored["amounts"]))
    for name in ("indicator", "amount"):
        fitted, gaussian = (SpatialCorrelation(**stored[name][key]) for key in ("fitted", "gaussian"))
        fields[name] = Dependence(fitted, gaussian, TimeCorrelation(**stored[name]["gaussian_in_time"]))
    return Model(**fields)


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
        "method": f"{METHOD}; Gaussian fields by {batch['sampler']}",
        "settings": model_about["settings"] | batch["settings"],
        "notes": [*model_about["notes"], *batch["notes"]],
    }
