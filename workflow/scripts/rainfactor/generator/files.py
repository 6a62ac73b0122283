"""The generator's own files: daily sums, fitted models, and batches of realisations."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from rainfactor.core.errors import InputError
from rainfactor.core.grid import Grid
from rainfactor.core.record import Station
from rainfactor.generator.coupled import CoupledModel
from rainfactor.generator.daily import DailyRecord
from rainfactor.generator.extremes import Totals, totals_of
from rainfactor.generator.model import Model
from rainfactor.generator.season import Fitted, Season
from rainfactor.generator.simulate import Rain
from rainfactor.storage.arrays import ArrayFile, write_arrays
from rainfactor.storage.provenance import check_format, format_stamp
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
