"""Following on a grid of two tiles and two quarters, with synthetic weather."""

from dataclasses import replace

import numpy as np
import pytest

from network_weather import AXIS, CELLS, DRY_WINDOW, GRID, Stacks, changed, reports, trained, weather
from rainfactor.calibration.chain import correct_steps
from rainfactor.calibration.gauge_adjustment import GaugeCoverage
from rainfactor.calibration.grids import tile_places
from rainfactor.calibration.model import Model
from rainfactor.core.grid import Window
from rainfactor.core.timeline import Series
from synthetic import preset

SCHEDULES = {1: (6, 18), 2: (3, 6, 15, 18), 3: (6,), 5: (6, 18), 7: range(24)}


@pytest.fixture(scope="module")
def stacks(tmp_path_factory):
    return Stacks(tmp_path_factory.mktemp("following"), weather()[1])


@pytest.fixture(scope="module")
def erosive_mm(stacks):
    model = trained()[0]
    return stacks.corrected(Model(preset("erosive"), model.windows, model.fits))


@pytest.fixture(scope="module")
def gauged_mm(stacks):
    return stacks.gauged(reports())


def windows(steps_mm):
    return steps_mm[..., 3:-9].reshape(*steps_mm.shape[:-1], -1, 12).sum(axis=-1)


def test_a_gauges_cell_takes_its_reports_on_every_schedule(stacks):
    records = reports(SCHEDULES)
    steps_mm = stacks.gauged(records)
    for cell, record in zip(CELLS, records, strict=True):
        assert Series(AXIS, steps_mm[cell]).totals(record.start, record.end) == pytest.approx(record.depth_mm, abs=1e-3)


def test_tiles_and_quarters_leave_no_seams(stacks):
    records = reports(SCHEDULES)
    records[6] = changed(records[6], slice(0, 190), np.nan)  # so the quarters have different networks
    model, whole = trained()[0], Window(slice(0, GRID.height), slice(0, GRID.width))
    adjustment, at_once_mm = stacks.network(records).on_grid(model, GRID, AXIS)(whole), weather()[1].copy()
    correct_steps(at_once_mm.reshape(-1, AXIS.size), AXIS, tile_places(GRID, whole, None), model, None, adjustment)
    np.testing.assert_allclose(stacks.gauged(records), at_once_mm, atol=1e-3)


def test_without_reports_it_is_erosive(stacks, erosive_mm):
    records = [changed(record, slice(None), np.nan) for record in reports()]
    assert np.array_equal(stacks.gauged(records), erosive_mm)
    assert "No gauge report of 2001" in next(GaugeCoverage(stacks.network(records), AXIS).notes(np.zeros(1)))


def test_out_of_reach_it_is_erosive_and_the_map_says_where_and_when(stacks, erosive_mm):
    records = [changed(record, slice(182 if n == 0 else 0, None), np.nan) for n, record in enumerate(reports())]
    statistics = [replace(season, reach_km=100) for season in trained()[1]]
    differs = stacks.gauged(records, statistics) != erosive_mm
    assert differs[:, :10].any()
    assert not differs[:, 19:].any()
    assert not differs[..., 184 * 12 :].any()
    coverage = GaugeCoverage(stacks.network(records, statistics), AXIS)
    layers = coverage.weight_layers(GRID, np.ones(GRID.shape))
    assert [layers[name][CELLS[0]] for name in ("gauge_weight", "Q2", "Q3")] == pytest.approx([0.5, 0.99, 0], abs=0.02)
    assert np.isnan(layers["Q1"]).all()
    assert not layers["gauge_weight"][:, 19:].any()
    when, where = coverage.notes(layers["gauge_weight"])
    assert "50% of 2001, between 2001-07-01 and 2001-09-30" in when
    assert "gauge_weight/" in where


def test_between_gauges_it_is_closer_to_the_truth_and_keeps_the_tail(gauged_mm, erosive_mm):
    true, gauged, erosive = map(windows, (weather()[0], gauged_mm, erosive_mm))
    assert np.std(gauged - true) < 0.6 * np.std(erosive - true)
    assert gauged.sum() == pytest.approx(true.sum(), rel=0.04)
    assert (gauged**2).sum() == pytest.approx((true**2).sum(), rel=0.08)


def test_a_missing_report_is_not_a_dry_one(stacks):
    records, true = reports(), windows(weather()[0])
    wettest = true[CELLS[6]].argmax()
    records[6] = changed(records[6], wettest, np.nan)
    assert windows(stacks.gauged(records))[CELLS[6]][wettest] > 0.6 * true[CELLS[6]][wettest]


def test_a_faulty_report_paints_no_storm_and_a_lone_shower_stays_in_its_cell(stacks):
    records, window = reports(), DRY_WINDOW
    records[1], records[8] = changed(records[1], window, 180), changed(records[8], window, 45)
    field_mm = windows(stacks.gauged(records))[..., window]
    assert field_mm[CELLS[8]] == pytest.approx(45)
    assert np.count_nonzero(field_mm) == 1
    rows = GaugeCoverage(stacks.network(records), AXIS).screened_rows()
    assert {("1", 180, "too high"), ("8", 45, "not spread")} <= {(row[0], row[3], row[5]) for row in rows}


def test_rain_that_the_product_missed_falls_when_a_recorder_had_it(stacks):
    records, window = reports({6: range(24)}), DRY_WINDOW
    records[5], records[6] = changed(records[5], window, 9), changed(records[6], 3 + 12 * window + 9, 9)
    steps_mm = stacks.gauged(records)[..., 3 + 12 * window : 15 + 12 * window]
    assert steps_mm[4, 32].sum() > 4
    assert steps_mm[4, 32].argmax() == steps_mm[CELLS[5]].argmax() == 9


def test_missing_steps_stay_missing_and_take_no_report(tmp_path):
    product_mm, wettest = weather()[1].copy(), windows(weather()[0])[CELLS[4]].argmax()
    product_mm[:, 20:30, 3 + 12 * wettest : 14 + 12 * wettest] = np.nan
    product_mm[:, 20:30, 14 + 12 * wettest] = 0
    steps_mm = Stacks(tmp_path, product_mm).gauged(reports())
    assert np.array_equal(np.isnan(steps_mm), np.isnan(product_mm))
    assert not steps_mm[:, 20:30, 14 + 12 * wettest].any()
