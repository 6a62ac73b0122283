"""Write the synthetic samples in `version_1/`, and the values that their release reads from them.

This runs against commit 58bfdfa only, and imports from it:

    PYTHONPATH=CHECKOUT/workflow/scripts:CHECKOUT/tests python tests/formats/write_version_1.py

The samples stand for users' stored files, so a later release never rewrites them.
"""

import json
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
from rainfactor.gauges.record import Flag, Station
from rainfactor.grid import Grid
from rainfactor.storage.model_store import read_model, write_fits
from rainfactor.timeline import Series, TimeAxis, year_of

import synthetic
from rainfactor.calibration.chain import correct_series
from rainfactor.calibration.model import places_of
from rainfactor.storage.cube import CubeSeries, encode_cube_tile, write_cube, write_stack
from rainfactor.storage.gauge_store import GaugeStore, write_gauges
from rainfactor.storage.geotiff import encode_tile
from rainfactor.storage.series_store import SeriesStore, write_station_series

HERE = Path(__file__).parent / "version_1"
LABEL = {"notes": ["Synthetic data."]}
YEARS = list(range(2001, 2007))
BETWEEN = Station("between", "between", 49.3, 55.1, 130)
ANCHOR_RATIOS = {2002: {"0": 1.9, "1": 1.2, "2": 2.4}}


def listed(values):
    return np.where(np.isnan(values), None, np.asarray(values, float)).tolist()


def rasters():
    """Two tiles wide, with missing values. The stack holds rates."""
    grid, axis = Grid("EPSG:4326", 49, 56, 0.1, 0.1, 34, 2), TimeAxis(np.datetime64("2001-03-31T23:30"), 30, 3)
    values = np.arange(2 * 34 * 3, dtype=np.float32).reshape(2, 34, 3) / 4
    values[0, 0], values[1, 33, 1] = np.nan, np.nan
    tiles = [(tile, encode_cube_tile(grid, values[tile])) for tile in grid.tiles()]
    write_cube(HERE / "cube.tif", grid, axis, tiles, {**LABEL, "units": "mm", "source_units": "mm/h"})
    tiles = [(tile, encode_tile(grid, values[tile])) for tile in grid.tiles()]
    write_stack(HERE / "stack.tif", grid, axis, tiles, {**LABEL, "units": "mm/h"})
    for name in "cube", "stack":
        read = CubeSeries([HERE / f"{name}.tif"])
        depth_mm = np.concatenate([read.read(tile) for tile in read.grid.tiles()], axis=1)
        yield name, {"grid": read.grid.to_json(), "axis": read.axis.to_json(), "depth_mm": listed(depth_mm)}


def gauges():
    stations = [Station("27595", "Казань", 49.2, 55.7, 116), Station("007", "B", -3.5, 40.25, 650)]
    flags = np.array([0, *Flag], np.uint8)
    depth_mm = [1.3, 0, 0, 12.7, np.nan, np.nan, np.nan, np.nan]
    first = replace(synthetic.consecutive("1966-12-31T03:00", [3, 9] * 4, depth_mm), flag=flags)
    second = synthetic.record(["2001-06-01T00:00", "2001-06-03T06:10"], ["2001-06-02", "2001-06-03T06:20"], [4.2, 0.1])
    about = {**LABEL, "set_aside": {"3": "it has no reports"}}
    write_gauges(HERE / "records.npz", stations, {"27595": first, "007": second}, about)
    store = GaugeStore(HERE / "records.npz")
    records = {station.id: store.record(station.id) for station in store.stations}
    columns = {
        name: {"start": r.start.astype(str).tolist(), "end": r.end.astype(str).tolist()}
        | {"depth_mm": listed(r.depth_mm), "flag": r.flag.tolist()}
        for name, r in records.items()
    }
    yield "records", {"stations": list(map(asdict, store.stations)), "set_aside": store.set_aside, "rows": columns}


def station_series():
    axis = TimeAxis(np.datetime64("2000-12-31T21:00"), 180, 4)
    write_station_series(HERE / "series.npz", axis, ["27595", "007"], np.array([[0, 1.5, np.nan, 0.3], [2] * 4]), LABEL)
    read = {name: SeriesStore([HERE / "series.npz"]).series(name) for name in ("27595", "007")}
    yield "series", {name: {"axis": s.axis.to_json(), "depth_mm": listed(s.depth_mm)} for name, s in read.items()}


def network():
    """Three gauges that differ from the product, and from each other. Whole millimetres keep the tables small."""
    sites = []
    for seed, factor in enumerate([1.3, 0.9, 1.8]):
        rain = synthetic.showers(YEARS, seed)
        drift = 1 + 0.1 * (year_of(rain.axis.starts) - YEARS[0])
        gauge = Series(rain.axis, (factor * drift * rain.depth_mm**1.3).round())
        sites.append((synthetic.read_at(gauge, (3, 6, 15, 18)), Series(rain.axis, rain.depth_mm.round())))
    return synthetic.archive(*sites)


def probe():
    """A whole year and its edges, with a storm in each month, one beyond the tables, and a missing step."""
    axis = TimeAxis(np.datetime64("2001-12-30T00:00"), 60, 8760 + 96)
    depth_mm = np.zeros(axis.size, np.float32)
    for index, first in enumerate(range(10, axis.size, 735)):
        depth_mm[first : first + 4] = np.array([0.5, 3, 1, 0.25]) * [1, 2, 4, 0.5, 20, 3][index % 6]
    depth_mm[746] = np.nan
    return Series(axis, depth_mm)


def models():
    data, rain = network(), probe()
    steps = np.flatnonzero(rain.depth_mm != 0)
    yield "probe", {"axis": rain.axis.to_json(), "steps": steps.tolist(), "depth_mm": listed(rain.depth_mm[steps])}
    yield "anchor_ratios", ANCHOR_RATIOS
    guarded = {"pairing": "terms", "mapping": "wet_day", "moving_window_years": 1, "interpolation": "kriging"}
    methods = {"erosive": synthetic.preset("erosive"), "guarded": synthetic.preset("v5_year_anchor", **guarded)}
    for name, method in methods.items():
        model = synthetic.fitted(data, method, YEARS, [2001, 2002, 2003])
        about = {**LABEL, "product": "imerg", "method": name, "settings": method.params(), "unusable": {}}
        about |= {"windows": asdict(model.windows), "training_years": YEARS}
        write_fits(HERE / f"{name}.npz", model.fits, about)
        model, found = read_model(HERE / f"{name}.npz"), []
        for place in data.stations[1], BETWEEN:
            depth_mm = correct_series(rain, places_of([place]), model, ANCHOR_RATIOS).depth_mm
            assert not np.delete(depth_mm, steps).any()
            found.append({"place": asdict(place), "depth_mm": listed(depth_mm[steps])})
        yield name, found


if __name__ == "__main__":
    values = [item for sample in (rasters, gauges, station_series, models) for item in sample()]
    lines = (f"{json.dumps(name)}: {json.dumps(value, ensure_ascii=False)}" for name, value in values)
    (HERE / "values.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
