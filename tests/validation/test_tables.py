import numpy as np
import pandas as pd
import pytest

from rainfactor.validation.tables import annual_errors, envelope_shifts, station_errors, with_errors

GAUGE_MM = np.array([100, 400, 500, 600, 1000.0])


def years_of(station, scheme, errors_pct, years=range(5)):
    gauge_mm, run = GAUGE_MM[list(years)], {"product": "p", "method": "m", "scheme": scheme, "station": station}
    totals = {"gauge_mm": gauge_mm, "raw_mm": gauge_mm / 2, "corrected_mm": gauge_mm * (1 + np.array(errors_pct) / 100)}
    return pd.DataFrame(run | {"year": years} | totals)


def test_one_station_across_all_years_counts_each_year_once_as_the_stacks_hold_it():
    tables = [
        years_of("a", "held_out_years", [90, -30], [3, 4]),  # year 3 is also in sample, as under the anchor
        years_of("a", "in_sample", [40, -10, 0, 10], range(4)),
        years_of("a", "leave_station_out", [7] * 5),
    ]
    errors = station_errors(with_errors(pd.concat(tables, ignore_index=True))).set_index(["scheme", "series"])
    own = errors.loc["all_years", "corrected"]
    assert own[["years", "years_in_sample"]].tolist() == [5, 4]
    assert own[["mean_abs_pbias", "median_abs_pbias", "max_abs_pbias"]].tolist() == pytest.approx([18, 10, 40])
    assert own[["extreme_mean_abs_pbias", "beyond_iqr_mean_abs_pbias"]].tolist() == pytest.approx([35, 35])
    assert own.r_with_extremeness == pytest.approx(np.corrcoef([40, 10, 0, 10, 30], [4, 1, 0, 1, 5])[0, 1])
    assert errors.mean_abs_pbias["leave_station_out", "corrected"] == pytest.approx(7)
    assert errors.loc[("all_years", "raw"), ["years_in_sample", "mean_abs_pbias"]].tolist() == [0, 50]


def test_each_station_counts_once_however_many_years_it_has():
    tables = [years_of("a", "in_sample", [1, 2, 3, 4, 50]), years_of("b", "in_sample", [-12], [0])]
    tables.append(years_of("c", "other_years", [30], [0]))
    errors = annual_errors(with_errors(pd.concat(tables, ignore_index=True))).set_index(["scheme", "series", "years"])
    row = errors.loc["all_years", "corrected", "all"]
    assert [row.median_abs_pbias, row.station_median_abs_pbias, row.station_mean_abs_pbias] == pytest.approx(
        [4, 12, 15]
    )
    assert (row.stations, row.stations_within_10_pct) == (3, 1)


def test_no_whole_year_gives_empty_tables():
    annual = with_errors(years_of("a", "in_sample", [0] * 5)[:0])
    assert station_errors(annual).empty and annual_errors(annual).empty


def test_the_envelopes_shift_is_the_mean_of_the_complete_years_shifts():
    years = pd.DataFrame({"product": "p", "method": np.repeat(["v3", "v5"], 3), "year": [1, 2, 3] * 2})
    levels = {"p50": 100.0, "p90": 0.0, "p99": [100, 200, 10, 102, 208, 90], "max": [200, 200, 10, 190, 200, 90]}
    (row,) = envelope_shifts(years.assign(quantity="r_factor", **levels), years.assign(complete=years.year < 3))
    assert row[:5] == ("p", "v5", "v3", "r_factor", 2)
    assert row[5:] == pytest.approx((0, np.nan, 3, -2.5), nan_ok=True)
