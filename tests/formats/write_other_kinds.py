"""Write the synthetic samples in `other_kinds/`: version 1 of every stored kind that the other folders lack.

This runs in a checkout of commit c88c7d2, with its environment, and imports from it:

    PYTHONPATH=CHECKOUT/tests CHECKOUT/.venv/bin/python tests/formats/write_other_kinds.py

`sums.json` holds the sum of each stored array. A later release never rewrites the samples.
"""

import json
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from rainfactor.merging.netcdf import write_netcdf
from rainfactor.storage.day_classes import StoredDays, write_days
from rainfactor.storage.temperature_store import write_temperature
from rainfactor.storage.verdict import Verdict, write_verdict

import known_coupled_rain
from harness import snakemake, write_config
from rainfactor.core.grid import WGS84, Grid
from rainfactor.core.timeline import Quarter, TimeAxis
from rainfactor.storage.geotiff import write_map

HERE = Path(__file__).parent / "other_kinds"
GRID, QUARTER = Grid(WGS84, 10, 50, 0.1, 0.1, 3, 2), Quarter(2001, 3)
FROM_THE_RUN = {
    "daily_sums.npz": "generator/plains/daily_sums.npz",
    "coupled.json": "generator/plains/06/model.json",
    "season.json": "generator/plains/season/model.json",
    "fields.npz": "generator/plains/06/batches/fields_*.npz",
    "totals.npz": "generator/plains/06/batches/totals_*.npz",
    "merge_gauges.npz": "merge/storm/work/gauges.npz",
    "merge_choices.npz": "merge/storm/work/choices_0.npz",
    "merge_block.npz": "merge/storm/work/merged_0.npz",
}


def write_directly():
    values = np.arange(6).reshape(GRID.shape)
    write_map(HERE / "map.tif", GRID, {"r_factor": values}, ["MJ mm ha-1 h-1 yr-1"], {"notes": ["Synthetic data."]})
    write_days(HERE / "days.npz", StoredDays(GRID, QUARTER, 60, values[..., None].repeat(92, -1).astype(np.int8)))
    write_verdict(HERE / "bad.verdict.npz", Verdict(np.array([[-1, 0, 120]]), ["Synthetic data."]))
    write_temperature(HERE / "temperature.npz", TimeAxis(QUARTER.start, 1440, 3), ["a", "b"], values)


def write_by_a_run(project):
    record = known_coupled_rain.record(years=8, count=6, months=(6, 7))
    days = pd.Index(record.first_day + np.arange(len(record.depth_mm)), name="date")
    table = pd.DataFrame(record.depth_mm.round(1), days, [station.id for station in record.stations])
    table.dropna(how="all").to_csv(project / "daily.csv")
    pd.DataFrame(record.stations)[["id", "lon", "lat"]].to_csv(project / "places.csv", index=False)
    plains = {"gauges": "daily.csv", "stations": "places.csv", "months": [6, 7], "model": "coupled", "span": "season"}
    plains |= {"grid": {"nx": 2, "ny": 2, "step_km": 100}, "realisations": 1}
    (project / "stations.csv").write_text("id,lon,lat\na,10.05,49.95\nb,10.15,49.85\nc,10.25,49.95\nd,10.05,49.85\n")
    (project / "gauges.csv").write_text("time,a,b,c,d\n2021-07-20T13:00,1,2,3,4\n2021-07-20T14:00,5,6,7,8\n")
    starts = np.array(["2021-07-20T12:00", "2021-07-20T13:00"], "datetime64[m]")
    write_netcdf(project / "radar.nc", GRID, starts, 60, np.ones((2, *GRID.shape)), {})
    storm = {"radar": "radar.nc", "gauges": "gauges.csv", "stations": "stations.csv"}
    write_config(project, {"generator": {"plains": plains}, "merge": {"storm": storm}})
    targets = "generator/plains/06/fields.nc", "generator/plains/season/model.json", "merge/storm/merged.nc"
    snakemake(project, *(f"results/{target}" for target in targets), "--notemp", cores=1)
    for name, pattern in FROM_THE_RUN.items():
        shutil.copyfile(next((project / "results").glob(pattern)), HERE / name)


if __name__ == "__main__":
    HERE.mkdir(exist_ok=True)
    write_directly()
    with tempfile.TemporaryDirectory() as folder:
        write_by_a_run(Path(folder))
    sums = {}
    for path in sorted(HERE.glob("*.npz")):
        arrays = {name: array for name, array in np.load(path).items() if name != "about.json"}
        sums[path.name] = {name: float(np.nansum(one)) for name, one in arrays.items() if one.dtype.kind in "fiub"}
    (HERE / "sums.json").write_text(json.dumps(sums, indent=1) + "\n")
