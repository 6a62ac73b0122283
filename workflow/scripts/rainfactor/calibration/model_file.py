"""Station fits on disk: one station's, or the whole network's model, stacked by station."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, astuple
from pathlib import Path
from typing import Any

import numpy as np

from rainfactor.calibration.fit import StationFit
from rainfactor.calibration.model import Model
from rainfactor.calibration.older_models import older_model
from rainfactor.calibration.tables import LEVELS
from rainfactor.config.methods import Method
from rainfactor.core.record import Station
from rainfactor.core.timeline import SEASONS
from rainfactor.core.windows import Windows
from rainfactor.erosivity.peak_law import LAW, PeakLaw
from rainfactor.storage.arrays import ArrayFile, write_arrays
from rainfactor.storage.tables import write_csv

KIND = "model"


def write_fits(path: str | Path, fits: Sequence[StationFit], about: Mapping[str, Any]) -> None:
    """`about` needs `settings` and `windows`."""
    arrays = ((name, np.array([fit.arrays[name] for fit in fits])) for name in (fits[0].arrays if fits else ()))
    described = [vars(fit) | {"station": asdict(fit.station), "arrays": None} for fit in fits]
    write_arrays(path, KIND, arrays, {"law": asdict(LAW), **about, "units": "mm", "fits": described})


def read_fits(path: str | Path, years: Collection[int] | None = None) -> tuple[list[StationFit], dict[str, Any]]:
    """Of a moving window's tables, only those of `years` are read."""
    file = ArrayFile(path, KIND)
    names = [name for name in file.names if not name.startswith("tables/") or years is None or int(name[7:]) in years]
    stacked = {name: file[name] for name in names}
    fits = [
        StationFit(**fit | {"station": Station(**fit["station"]), "arrays": {n: a[i] for n, a in stacked.items()}})
        for i, fit in enumerate(file.about["fits"])
    ]
    return fits, file.about


def read_model(path: str | Path, years: Collection[int] | None = None) -> Model:
    return model_of(*read_fits(path, years))


def model_of(fits: Sequence[StationFit], about: Mapping[str, Any]) -> Model:
    method, windows = Method(**about["settings"]), Windows(**about["windows"])
    return older_model(method, windows, fits) or Model(method, windows, fits, PeakLaw(**about.get("law", {})))


def write_tables(
    paths: Sequence[str], fits: Sequence[StationFit], method: Method, years: Sequence[int], about: Mapping[str, Any]
) -> None:
    """A CSV for each season of one station's fit, or with no rows where it has none."""
    columns, levels = ["level", "product_mm", "gauge_mm", *(["year"] if years else [])], LEVELS[method.mapping]
    table_years: Sequence[int | None] = years or [None]
    for season, path in enumerate(paths):
        rows = (
            (*row, year)[: len(columns)]
            for fit in fits
            for year in table_years
            for row in zip(levels.tolist(), *fit.tables(year)[season].tolist(), strict=True)
        )
        write_csv(path, columns, rows, {**about, "units": "mm over a window"})


def write_station_table(path: str | Path, model: Model, about: Mapping[str, Any]) -> None:
    """What each station contributes, besides its tables."""
    by_season = [f"{name}_{season}" for name in ("gamma", "gauge_peakiness", "peak_shift") for season in SEASONS]
    columns = ["station", "name", "lon", "lat", "blend", *by_season[:4], "borrowed_from", *by_season[4:], "outliers"]
    gamma = model.gamma_at(model.places)
    lacking = np.full_like(gamma, np.nan)
    peaks = [lacking, model.gauge_shifts, model.peak_shifts()] if model.follows_peak_law else [gamma, lacking, lacking]
    rows = [
        (
            *astuple(fit.station)[:4],
            float(fit.arrays.get("blend", model.method.blend)),
            *own[:4],
            " ".join(fit.lenders),
            *own[4:],
            "; ".join(f"{side} {end} {total_mm:.1f} mm" for side, end, total_mm, _ in fit.outliers),
        )
        for fit, own in zip(model.fits, np.hstack(peaks).tolist(), strict=True)
    ]
    write_csv(path, columns, rows, about)
