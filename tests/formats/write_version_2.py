"""Write the synthetic models in `version_2/`, and the values that their release gives with them.

This runs against commit c88c7d2 only, and imports from it:

    PYTHONPATH=CHECKOUT/workflow/scripts:CHECKOUT/tests python tests/formats/write_version_2.py

The samples stand for users' stored files, so a later release never rewrites them.
"""

import json
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

import synthetic
from rainfactor.calibration.chain import correct_series
from rainfactor.calibration.following.files import read_network, write_network
from rainfactor.calibration.following.fit import fit_statistics
from rainfactor.calibration.following.network import Network, condition, read_years
from rainfactor.calibration.following.stage import Follower
from rainfactor.calibration.model import places_of
from rainfactor.calibration.model_file import read_model, write_fits
from rainfactor.core.record import Station
from rainfactor.core.timeline import Series, TimeAxis

HERE = Path(__file__).parent / "version_2"
LABEL = {"notes": ["Synthetic data."]}
YEARS = list(range(2001, 2005))
BETWEEN = Station("between", "between", 49.3, 55.1, 130)


def listed(values):
    return np.where(np.isnan(values), None, np.asarray(values, float)).tolist()


def network():
    """A recorder, a gauge read four times a day and one read twice, each unlike the product; with temperature."""
    rain, sites = synthetic.showers(YEARS), []
    for seed, (factor, hours) in enumerate([(1.3, range(24)), (0.9, (3, 6, 15, 18)), (1.8, (3, 15))]):
        gauge_mm = factor * (rain.depth_mm + 0.3 * synthetic.showers(YEARS, seed + 1).depth_mm) ** 1.3
        sites.append((synthetic.read_at(Series(rain.axis, gauge_mm.round(1)), hours), rain))
    days = TimeAxis(rain.axis.start, 1440, rain.axis.size // 24)
    celsius = Series(days, (6 - 14 * np.cos(np.arange(days.size) / 58.13)).astype(np.float32))
    return replace(synthetic.archive(*sites), celsius=lambda _: celsius)


def probe():
    """Two seasons, with storms of all sizes, one beyond the tables, and a missing step."""
    axis = TimeAxis(np.datetime64("2002-05-22T00:00"), 60, 480)
    depth_mm = np.zeros(axis.size, np.float32)
    for index, first in enumerate(range(10, axis.size, 41)):
        depth_mm[first : first + 4] = np.array([0.5, 3, 1, 0.25]) * [1, 2, 4, 0.5, 20, 3][index % 6]
    depth_mm[52] = np.nan
    return Series(axis, depth_mm)


def samples():
    data, rain = network(), probe()
    yield "probe", {"axis": rain.axis.to_json(), "depth_mm": listed(rain.depth_mm)}
    for name in "erosive", "gauged":
        method = synthetic.preset(name)
        model = synthetic.fitted(data, method, YEARS)
        about = {**LABEL, "product": "imerg", "method": name, "settings": method.params(), "unusable": {}}
        about |= {"windows": asdict(model.windows), "training_years": YEARS}
        write_fits(HERE / f"{name}.npz", model.fits, about)
        model, follower, found = read_model(HERE / f"{name}.npz"), None, []
        if method.follow_gauges:
            statistics = fit_statistics(read_years(data, YEARS), method.following)
            gathered = Network.gather(data, rain.axis.start, rain.axis.end, statistics, method.following)
            write_network(HERE / "reports.npz", gathered, LABEL)
            stored = read_network(HERE / "reports.npz")[0]
            follower = Follower(condition(stored.screened, stored.statistics, model, rain.axis), rain.axis, {})
        for place in data.stations[1], BETWEEN:
            depth_mm = correct_series(rain, places_of([place]), model, {}, None, follower).depth_mm
            found.append({"place": asdict(place), "depth_mm": listed(depth_mm)})
        yield name, found


if __name__ == "__main__":
    HERE.mkdir(exist_ok=True)
    lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in samples())
    (HERE / "values.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
