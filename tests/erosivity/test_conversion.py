import numpy as np
import pandas as pd
import pytest

from harness import DATA, needs_real_data
from rainfactor.config.erosivity import Erosivity
from rainfactor.core.timeline import MINUTE
from rainfactor.erosivity.conversion import find_conversion, usual_conversion
from rainfactor.erosivity.storms import find_storms
from synthetic import consecutive, record, series

SETTINGS = Erosivity()


def unit_energy(rate_mm_h):
    return 0.29 * (1 - 0.72 * np.exp(-0.05 * rate_mm_h))


def cloudbursts(count, step_minutes):
    """A recorder with 20 mm in one step, every other day."""
    depth_mm = np.zeros((count, 2880 // step_minutes))
    depth_mm[:, 9] = 20
    starts = np.datetime64("2001-01-01T00:00") + np.arange(depth_mm.size) * step_minutes * MINUTE
    return record(starts, starts + step_minutes * MINUTE, depth_mm.ravel())


@pytest.mark.parametrize("step_minutes", [10, 30])
def test_enough_storms_at_recorders_give_their_own_ratio(step_minutes):
    found = find_conversion(60, [cloudbursts(30, step_minutes)] * 2, SETTINGS)
    assert found.factor == pytest.approx(2 * unit_energy(40) / unit_energy(20))
    assert (found.source, found.recorders) == ("recorders", 2)
    assert "measured at 2 recording gauges." in found.to_json()["statement"]


def test_few_storms_hourly_and_routine_gauges_leave_the_usual_factor():
    gauges = [cloudbursts(10, 30), cloudbursts(99, 60), consecutive("2001-01-01T03:00", [12] * 99, [20] * 99)]
    about = find_conversion(60, gauges, SETTINGS).to_json()
    assert (about["factor"], about["source"]) == (pytest.approx(1.56), "peaks")
    assert 1.3 < about["low"] < 1.44 and 1.73 < about["high"] < 1.9  # it holds the ratios of real gauges


def test_hourly_recorders_take_three_hours_as_far_as_one():
    found = find_conversion(180, [cloudbursts(60, 60)], SETTINGS)
    assert found.factor == pytest.approx(1.56 * 3 * unit_energy(20) / unit_energy(20 / 3))
    assert "down to 60 minutes" in found.to_json()["statement"]
    assert found.error > usual_conversion(60, SETTINGS).error


def test_half_hours_stay_and_finer_steps_come_down():
    same = find_conversion(30, [cloudbursts(60, 10)], SETTINGS)
    assert (same.factor, same.error, same.source) == (1, 0, "none needed")
    assert find_conversion(10, [cloudbursts(60, 10)], SETTINGS).factor == pytest.approx(
        unit_energy(40) / unit_energy(120)
    )
    assert 0.75 < usual_conversion(6, SETTINGS).factor < 0.87


@needs_real_data
@pytest.mark.parametrize("definition", ["specification", "rusle2"])
def test_hours_of_real_gauges_give_their_30_minute_r(definition):
    settings = Erosivity(definition=definition)
    rio = pd.read_csv(DATA / "recorders/rio_15min.csv.gz", index_col="time", parse_dates=True)
    piura = pd.read_csv(DATA / "piura/gauges_30min_mm.csv", index_col="time", parse_dates=True)

    def r_on(gauges, minutes):
        summed = gauges.resample(f"{minutes}min", closed="right").sum()
        return sum(find_storms(series(summed[name], step_minutes=minutes), settings).ei30.sum() for name in summed)

    for gauges in piura, *(rio[[name]] for name in rio):
        assert usual_conversion(60, settings).factor * r_on(gauges, 60) == pytest.approx(r_on(gauges, 30), rel=0.15)
