"""The law of peaks can be refitted from a folder of gauges. The rain here is synthetic."""

import sys

import pandas as pd

from harness import CHECKOUT
from rainfactor.core.timeline import MINUTE
from synthetic import scaled, showers

sys.path.insert(0, str(CHECKOUT / "benchmarks"))
from climates import load_climates
from peak_law import error_pct, laws
from rainfactor.erosivity.peak_law import LAW


def test_a_law_refitted_to_a_folder_gives_its_gauges_their_r(tmp_path):
    for seed, name in enumerate(["north", "south"]):
        rain = scaled(showers([2001, 2002], seed), 2)
        (tmp_path / name / "gauges").mkdir(parents=True)
        table = {"station": name, "time": rain.axis.starts + 60 * MINUTE, "precip_mm": rain.depth_mm.round(1)}
        pd.DataFrame(table).to_csv(tmp_path / name / "gauges/hours.csv", index=False)
        (tmp_path / name / "stations.csv").write_text(f"id,lon,lat\n{name},5,{52 - seed}\n")
    recorders = [each for climate in load_climates(tmp_path).values() for each in climate]
    assert [each.station.id for each in recorders] == ["north", "south"]
    assert abs(error_pct(recorders, laws(tmp_path)[0], "2")) < 5 < abs(error_pct(recorders, LAW, "2"))
