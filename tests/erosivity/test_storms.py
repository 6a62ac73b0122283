import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from harness import DATA, needs_real_data, snakemake, write_config
from rainfactor.config.erosivity import Erosivity
from rainfactor.core.record import as_series
from rainfactor.erosivity.storms import USLE, find_storms, peak_intensity, storm_energy, unit_energy
from rainfactor.storage.stations import GaugeStore
from synthetic import consecutive, series

NAN = np.nan


def storms(values, step_minutes=60, **changes):
    return find_storms(series(values, step_minutes=step_minutes), Erosivity(**changes))


@pytest.mark.parametrize(
    ("law", "unit_energies"),
    [
        ("brown_foster", (0.163356, 0.243410, 0.119049)),
        ("rusle2", (0.198038, 0.272161, 0.139589)),
        ("usle", (0.206300, 0.247953, 0.171560)),
    ],
)
def test_a_storm_worked_out_on_paper(law, unit_energies):
    # Half hours of 5, 15 and 2 mm fall at 10, 30 and 4 mm/h.
    found = storms([0, 5, 15, 2, 0], 30, energy=law)
    energy = np.dot(unit_energies, [5, 15, 2])
    assert (found.depth_mm[0], found.i30_mm_h[0]) == (22, 30)
    assert (found.energy[0], found.ei30[0]) == pytest.approx((energy, 30 * energy), rel=1e-5)
    assert (str(found.start[0]), str(found.end[0])) == ("2001-06-01T00:30", "2001-06-01T02:00")


def test_the_usle_law_has_a_floor_and_a_ceiling():
    assert (unit_energy(0.01, USLE), unit_energy(100.0, USLE)) == (0, 0.283)


@pytest.mark.parametrize(
    ("values", "step_minutes", "depths"),
    [
        ([12.7], 60, [12.7]),
        ([12.6], 60, []),
        ([12.6], 30, [12.6]),  # 25.2 mm/h
        ([12.5], 30, []),  # exactly 25 mm/h
        ([1, 7, *[1] * 5, 7, 1], 60, [19]),  # light steps count only inside
        ([13, *[1] * 6, 14], 60, [13, 14]),
        ([7, NAN, NAN, 7], 60, [14]),
        ([13, *[NAN] * 6, 14], 60, [13, 14]),
    ],
)
def test_hourly_gap(values, step_minutes, depths):
    assert storms(values, step_minutes).depth_mm == pytest.approx(depths)


def test_rusle_parts_storms_by_the_total_of_six_hours():
    assert storms([13, *[0.3] * 6, 14], storms="rusle").depth_mm == pytest.approx([28.8])
    assert len(storms([13, *[0.2] * 6, 14], storms="rusle").depth_mm) == 2


def test_i30_slides_over_finer_steps():
    assert storms([1, 6, 2, 5, 1], 10).i30_mm_h == pytest.approx([26])
    assert storms([4, 10, 6], 20).i30_mm_h == pytest.approx([26])  # 10 mm, and half of the 6


def test_the_time_step_factor_scales_ei30():
    assert storms([20], time_step_factor=1.5597).ei30 == pytest.approx(1.5597 * storms([20]).ei30)


def plain_storms(depth_mm, rule):
    depth_mm = np.nan_to_num(depth_mm)
    if rule == "hourly_gap":
        wet = np.flatnonzero(depth_mm >= 1.27)
        ends = np.flatnonzero(np.diff(wet) > 6)
    else:
        wet = np.flatnonzero(depth_mm > 0)
        ends = np.flatnonzero([depth_mm[step + 1 : step + 7].sum() < 1.27 for step in wet[:-1]])
    parts = [depth_mm[steps[0] : steps[-1] + 1] for steps in np.split(wet, ends + 1) if len(steps)]
    return [
        (part * 0.29 * (1 - 0.72 * np.exp(-0.05 * part))).sum() * part.max() for part in parts if part.sum() >= 12.7
    ]


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.lists(st.sampled_from([0, 0, 0, 0, 0, NAN, 0.25, 1, 2, 8, 30]), max_size=80), st.booleans())
def test_the_kernel_agrees_with_plain_numpy(values, by_total):
    rule = "rusle" if by_total else "hourly_gap"
    assert storms(values, storms=rule).ei30 == pytest.approx(plain_storms(np.array(values, float), rule))


def test_a_long_wet_report_is_not_taken_for_one_step():
    gauge = consecutive("2001-06-01T00:00", [1, 1, 3, 2, 1], [1, 2, 30, 0, 4])
    np.testing.assert_array_equal(as_series(gauge, 60).depth_mm, [1, 2, NAN, NAN, NAN, 0, 0, 4])


@needs_real_data
def test_fukushima_matches_the_reference(tmp_path):
    gauges = {
        "files": str(DATA / "fukushima/JMA_precipitation_Fukushima_2011.csv"),
        "columns": {"station": "Station", "time": "Date.Time", "precip_mm": "Precipitation_mm"},
    }
    write_config(tmp_path, {"gauges": gauges, "erosivity": {"storms": "rusle"}})
    snakemake(tmp_path, "results/gauges/storms/47595.csv")
    reference = pd.read_csv(DATA / "fukushima/reference_events.csv", parse_dates=["start"])
    table = pd.read_csv(tmp_path / "results/gauges/storms/47595.csv")
    assert list(table) == ["start", "end", "depth_mm", "i30_mm_h", "energy", "ei30"]
    assert table.ei30.sum() == pytest.approx(reference["EI30_BF_0.05"].sum(), rel=0.03)

    rain = as_series(GaugeStore(tmp_path / "results/gauges/records.npz").record("47595"), 10)
    assert len(reference) == 17
    for _, storm in reference.iterrows():
        first = rain.axis.index_from(np.datetime64(storm.start, "m")) - 1  # the reference names a step by its end
        known_mm = rain.depth_mm[first:][
            ~np.isnan(rain.depth_mm[first:])
        ]  # its durations count rows, and 00:10 has none
        depth_mm = known_mm[: storm.duration_min // 10].astype(np.float32)
        i30_mm_h = peak_intensity(depth_mm, 1 / 6)
        assert i30_mm_h == pytest.approx(storm.I30)
        for law, column in enumerate(["EI30_BF_0.05", "EI30_0.082"]):
            assert storm_energy(depth_mm, 1 / 6, law) * i30_mm_h == pytest.approx(storm[column], abs=1)
