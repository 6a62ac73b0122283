import subprocess
import sys

import numpy as np
import pytest

from harness import CHECKOUT, DATA, needs_real_data
from rainfactor.calibration.erosive_table import fit_erosive_table, slice_means
from rainfactor.calibration.notes import model_notes
from rainfactor.calibration.pairing import pair_intervals
from rainfactor.calibration.peaks import expected_concentration, hourly_exponent
from rainfactor.calibration.tables import apply_table
from rainfactor.core.timeline import Series, season_of
from rainfactor.core.windows import Windows
from synthetic import archive, corrected, fitted, preset, read_at, scaled, showers

YEARS = range(2001, 2013)
RAIN = showers(YEARS, shape=np.hanning(11) / 5)
HOURLY = range(24)


def sharpened(rain, power):
    """The same 12-hour totals, shared as step^power."""
    windows_mm = rain.depth_mm.reshape(-1, 12).astype(float)
    weights = windows_mm**power
    shares = weights / weights.sum(axis=1, keepdims=True).clip(min=1e-30)
    return Series(rain.axis, (shares * windows_mm.sum(axis=1, keepdims=True)).ravel())


def concentration(rain):
    windows_mm = rain.depth_mm.reshape(-1, 12)
    windows_mm = windows_mm[windows_mm.sum(axis=1) >= 1]
    return ((windows_mm**2).sum(axis=1) / windows_mm.sum(axis=1)).sum() / windows_mm.sum()


def test_slices_keep_the_volume_and_the_last_runs_to_the_maximum():
    assert slice_means(np.array([0, 0, 2, 10.0]), np.ones(4), np.array([0.25, 0.75])).tolist() == [0, 6]


def test_the_cascade_and_its_inverse_agree():
    assert expected_concentration(np.full(24, 0.5), hourly_exponent(np.array([0.2]), 0.5)) == pytest.approx([0.2])


def test_totals_are_doubled_where_the_gauge_reads_double():
    data = archive((read_at(scaled(RAIN, 2), (0, 12)), RAIN))
    out = corrected(data, fitted(data, preset("erosive"), YEARS))
    np.testing.assert_allclose(
        *(rain.depth_mm.reshape(-1, 12).sum(axis=1) for rain in (out, scaled(RAIN, 2))), rtol=1e-3, atol=1e-4
    )


@pytest.mark.parametrize("power", [0.6, 1, 2.5])
def test_the_corrected_rain_is_as_concentrated_as_recording_gauges(power):
    truth = sharpened(RAIN, power)
    data = archive(*[(read_at(truth, HOURLY), RAIN)] * 4)  # enough to outweigh the usual concentration
    out = corrected(data, fitted(data, preset("erosive"), YEARS))
    assert concentration(out) == pytest.approx(concentration(truth), rel=0.1)


def test_one_recording_gauge_sets_the_peaks_of_the_whole_network():
    truth = sharpened(RAIN, 1.5)
    plain = [(read_at(truth, (0, 12)), RAIN)] * 3
    alone, helped = (
        fitted(archive(*sites), preset("erosive"), YEARS) for sites in (plain, [*plain, (read_at(truth, HOURLY), RAIN)])
    )
    assert (np.abs(helped.gamma[:3] - 1.5) < np.abs(alone.gamma - 1.5) / 3).all()
    assert [any("no sub-daily reports" in note for note in model_notes(m, {}, 60)) for m in (alone, helped)] == [
        True,
        False,
    ]


@pytest.mark.parametrize("other_seasons_are_wet", [True, False])
def test_one_large_report_in_a_dry_season_does_not_turn_drizzle_into_a_cloudburst(other_seasons_are_wet):
    rain = showers([2001, 2002])
    dry = (season_of(rain.axis.starts) == 2) | (not other_seasons_are_wet)
    gauge_mm, product_mm = np.where(dry, 0, rain.depth_mm), np.where(dry, rain.depth_mm / 100, rain.depth_mm)
    gauge_mm[4500] = 80
    gauge = read_at(Series(rain.axis, gauge_mm), (0, 12))
    table = fit_erosive_table(pair_intervals(gauge, Series(rain.axis, product_mm), Windows(720)), 2, preset("erosive"))
    assert (apply_table(table, np.array([0.1, 0.5, 2]), "erosive") <= [0.3, 1.5, 6]).all()


@needs_real_data
def test_the_default_meets_its_targets_on_real_gauges():
    command = [sys.executable, CHECKOUT / "benchmarks/accuracy.py", DATA, "schedules"]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.replace("*", "").splitlines()
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines[2:]]
    # By readings a day: R error, total error and KGE, for three hourly pairs, south_brazil and piura.
    scores = {row[0]: np.array([cell.split(",") for cell in row[1:]], float) for row in rows}
    assert np.abs(scores["4"][:3, 0]).max() <= 20
    assert np.abs(scores["4"][:3, 0]).mean() <= 12
    assert np.abs(scores["4"][:3, 1]).max() <= 5
    for readings in "4", "As recorded":
        r_error, total_error, efficiency = scores[readings][3]
        assert (abs(r_error) <= 25, abs(total_error) <= 10, efficiency >= 0.6) == (True, True, True)
