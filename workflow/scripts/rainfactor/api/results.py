"""A project's stacks and maps, as xarray objects."""

import glob
import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import xarray as xr

from rainfactor import paths
from rainfactor.api.arrays import on_grid
from rainfactor.api.calls import PathName, patterns, warned
from rainfactor.api.rasters import lazy_array
from rainfactor.core.errors import InputError
from rainfactor.core.grid import Window
from rainfactor.core.timeline import Quarter, TimeAxis
from rainfactor.core.wording import some_of
from rainfactor.erosivity.layers import R_UNITS, counted_share
from rainfactor.running.provenance import UNWANTED, Provenance
from rainfactor.storage.cube import CubeSeries
from rainfactor.storage.geotiff import Raster

RUN_AGAIN = "Run the workflow to bring it up to date."
MONTHS = range(1, 13)
KEPT_ABOUT = (
    "product",
    "method",
    "settings",
    "erosivity",
    "step_minutes",
    "basis",
    "snow_removed_by",
    "rainfactor_version",
)


class _Results:
    """The files that one method of one product has built, or else the best map's."""

    def __init__(self, project: PathName, **names: str) -> None:
        self.folder, self._names = Path(patterns(project)[0]), names

    def find(self, path: str, **wildcards: str) -> list[Path]:
        names = {key: glob.escape(name) for key, name in self._names.items()}
        return sorted(self.folder.glob(path.format(**names, **wildcards)))

    def current(self, files: Sequence[Path]) -> tuple[list[Path], list[str]]:
        """Those that the last run did not find outdated, and notes on the rest."""
        provenance, run = Provenance(self.folder), "/".join(self._names.values()) or "the best map"
        names = {str(path.relative_to(self.folder)): path for path in files}
        if provenance.records.keys().isdisjoint(names):  # an earlier release kept no records
            older = f"{run} is older than the project's other results, and may not match them. {RUN_AGAIN}"
            return list(files), [older] if provenance.records and files else []
        held = names.keys() & provenance.records.keys() - provenance.outdated()
        if not held:
            problem = f"the results of {run} were made from other inputs or settings than the project now has"
            raise InputError(self.folder, problem, f"Build them again, as by `rainfactor run {min(names)}`.")
        notes = []
        if left := sorted(names.keys() - held):
            notes.append(f"Left out, since they were made from other inputs or settings: {some_of(left)}.")
        if changed := provenance.inputs_changed_since(held):
            notes.append(f"These inputs have changed or gone since {run} was made: {some_of(changed)}. {RUN_AGAIN}")
        if all(provenance.records[name].standing == UNWANTED for name in held):
            notes.append(f"The config no longer lists {run}, so runs do not keep it up to date.")
        return [path for name, path in names.items() if name in held], notes

    def absent(self, what: str, path: str, **example: str) -> InputError:
        built = [f"{run.parent.name}/{run.name}" for run in self._runs()]
        problem = f"{'/'.join(self._names.values())} has no {what}. It has results of {some_of(built) or 'nothing'}"
        target = path.format(**self._names, **example)
        return InputError(self.folder, problem, f"Check the names, or build them: `rainfactor run {target}`.")

    def _runs(self) -> list[Path]:
        folders = Path(paths.calibration.STACK).parent, Path(paths.erosivity.ANNUAL).parent, paths.calibration.MODEL
        found = (self.folder.glob(str(folder).format(product="*", method="*")) for folder in folders)
        return sorted({path.parent for matches in found for path in matches})


def open_corrected(project: PathName, product: str, method: str = "erosive") -> xr.DataArray:
    """Open a method's corrected stacks as one georeferenced array of (time, y, x), which is read only when used.

    Args:
        project: The folder that holds `config/` and `results/`.
        product: The product's name in the config.
        method: The method's name.

    Returns:
        mm per step, also where the stacks hold mm/h, stamped at each step's end in UTC, and NaN where missing.
    """
    results = _Results(project, product=product, method=method)
    files, notes = results.current(results.find(paths.calibration.STACK, quarter="*"))
    if not files:
        raise results.absent("corrected stacks", paths.calibration.STACK, quarter="YYYY_QN")
    whole = CubeSeries(files)
    built = [Quarter.containing(axis.start) for axis in whole.axes]
    notes += [*whole.screening_notes, *_notes_of(whole.rasters)]
    if gaps := [str(quarter.shifted(1)) for quarter in built[:-1] if quarter.shifted(1) not in built]:
        notes.append(f"Stacks are absent from {some_of(gaps)} on, so those steps are missing.")
    about = _about(whole.rasters[0]) | {"units": "mm", "long_name": "corrected precipitation", "notes": warned(notes)}
    return lazy_array(_Stacks(whole), "precip", about)


class _Stacks:
    def __init__(self, whole: CubeSeries) -> None:
        self._whole, self.grid, self.axis = whole, whole.grid, whole.axis
        self.axes: Sequence[TimeAxis] = whole.axes

    def read(self, part: int, tile: Window) -> np.ndarray:
        return self._whole.read(tile, self.axes[part])


def open_best(project: PathName) -> xr.Dataset:
    """Open the best map of R as a georeferenced dataset. All of it is on the 30-minute basis.

    Args:
        project: The folder that holds `config/` and `results/`.

    Returns:
        `r_factor`, and the 95 % range `low` to `high` in which a recorder's mean over the same years would lie; the
        same by `year` as `annual_r_factor`, `annual_low` and `annual_high`; and mean `precipitation_mm`.
    """
    results, wanted = _Results(project), (paths.best.MAP, paths.best.YEARS, paths.best.PRECIPITATION)
    files, notes = results.current([path for name in wanted for path in results.find(name)])
    if len(files) < len(wanted):
        remedy = f"Check the folder, or build it: `rainfactor run {paths.best.MAP}`."
        raise InputError(results.folder, "it has no current best map", remedy)
    mean, years, rain = map(Raster, files)
    layers, listed, units = years.layers(), mean.about["all_years"], {"units": R_UNITS}
    variables = {band: (("y", "x"), values, units) for band, values in mean.layers().items()}
    dataset = xr.Dataset(
        variables | {"precipitation_mm": (("y", "x"), rain.layers()["precipitation_mm"], {"units": "mm"})}
    )
    for band in mean.bands:
        annual = np.reshape([layers[f"{band}_{year}"] for year in listed], (-1, *mean.grid.shape))
        dataset[f"annual_{band}"] = ("year", "y", "x"), annual, units
    about = _about(mean) | {key: mean.about[key] for key in ("basis_minutes", "range", "years")}
    dataset = dataset.assign_coords(year=listed).assign_attrs(about, notes=warned([*notes, *_notes_of([mean])]))
    return on_grid(dataset, mean.grid)


def open_maps(project: PathName, product: str, method: str = "erosive") -> xr.Dataset:
    """Open all the R maps that a method has built, as one georeferenced dataset. The arguments: see `open_corrected`.

    Returns:
        `r_factor_mean` and `r_factor_30min`; `r_factor_annual`, `data_share` and `complete` by `year`; and the maps
        of `r_products/`. A file's band of R, or its only band, has the file's name. Any other is called
        `{file}_{band}`, as in `uncertainty_low`, unless its own name holds the file's. Twelve monthly bands make one
        variable with a dimension `month`.
    """
    results = _Results(project, product=product, method=method)
    yearly = results.find(paths.erosivity.STORM_STATISTICS, year="*")
    means = [*results.find(paths.erosivity.MEAN), *results.find(paths.erosivity.MEAN_30MIN)]
    files, notes = results.current([*means, *results.find(paths.erosivity.PRODUCT_MAP, name="*"), *yearly])
    maps = [Raster(path) for path in files if path not in yearly]
    years = [Raster(path) for path in files if path in yearly]
    if not (rasters := [*maps, *years]):
        raise results.absent("R maps", paths.erosivity.MEAN)
    first = rasters[0]
    for raster in rasters:
        rules = [each.about.get("erosivity") for each in (raster, first)]
        if not raster.grid.matches(first.grid) or (all(rules) and rules[0] != rules[1]):
            problem = f"it was made on another grid, or with other settings, than {first.path}"
            raise InputError(raster.path, problem, "Run the workflow to bring both up to date, or delete the older.")
    dataset = xr.Dataset(dict(variable for raster in maps for variable in _variables(raster)))
    dataset = dataset.assign_coords({"month": MONTHS} if "month" in dataset.dims else {})
    dataset = dataset.merge(_annual(years)) if years else dataset
    return on_grid(dataset.assign_attrs(_about(first), notes=warned([*notes, *_notes_of(rasters)])), first.grid)


def _variables(raster: Raster) -> Iterator[tuple[str, xr.Variable]]:
    name, layers = raster.path.stem, raster.layers()
    with rasterio.open(raster.path) as file:
        units = [{"units": unit} for unit in file.units]
    if [band[-3:] for band in layers] == [f"_{month:02d}" for month in MONTHS]:
        yield name, xr.Variable(("month", "y", "x"), np.array(list(layers.values())), units[0])
        return
    for (band, values), unit in zip(layers.items(), units, strict=True):
        is_main = len(layers) == 1 or band == "r_factor"
        yield name if is_main else band if name in band else f"{name}_{band}", xr.Variable(("y", "x"), values, unit)


def _annual(years: Sequence[Raster]) -> xr.Dataset:
    def of_year(raster: Raster) -> tuple[np.ndarray, ...]:
        layers, least_share = raster.layers(), np.float32(raster.about["erosivity"]["min_year_share"])
        return layers["r_factor"], layers["data_share"], counted_share(layers) >= least_share

    dims, (r_factor, share, complete) = ("year", "y", "x"), map(np.array, zip(*map(of_year, years), strict=True))
    variables = {"r_factor_annual": (dims, r_factor, {"units": R_UNITS}), "data_share": (dims, share, {"units": "1"})}
    return xr.Dataset(variables | {"complete": (dims, complete)}, {"year": [int(one.about["year"]) for one in years]})


def _notes_of(rasters: Sequence[Raster]) -> list[str]:
    return [note for raster in rasters for note in raster.about.get("notes", [])]


def _about(raster: Raster) -> dict[str, Any]:
    """Settings become JSON text, which NetCDF can hold."""
    kept = {key: raster.about[key] for key in KEPT_ABOUT if key in raster.about}
    return {key: json.dumps(value) if isinstance(value, dict) else value for key, value in kept.items()}
