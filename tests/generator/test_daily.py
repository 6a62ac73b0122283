import numpy as np
import pytest

from known_rain import stations
from rainfactor.core.record import GaugeRecord
from rainfactor.generator.daily import daily_sums

JUNE = np.arange("2000-06-01", "2000-06-04", dtype="datetime64[D]")


def reports(first_start, hours, count):
    """The depths are 1, 2, 3 …"""
    edges = np.datetime64(first_start, "m") + np.arange(count + 1) * np.timedelta64(hours, "h")
    return GaugeRecord(edges[:-1], edges[1:], np.arange(1.0, count + 1), np.zeros(count, np.uint8))


def summed(*records, **settings):
    network = stations(len(records))
    return daily_sums(network, {station.id: one for station, one in zip(network, records, strict=True)}, **settings)


def test_daily_rows_keep_their_dates_and_gaps():
    record = summed(reports("2000-06-01", 24, 3)[[0, 2]])
    assert record.on(JUNE)[:, 0] == pytest.approx([1, np.nan, 3], nan_ok=True)
    assert record.notes == ()
    assert summed(reports("2000-05-31T07", 24, 3), day_end_utc_hours=7).on(JUNE)[:, 0].tolist() == [1, 2, 3]


def test_hourly_gauges_end_their_days_at_local_midnight():
    record = summed(reports("2000-06-01", 1, 24 * 20), day_end_utc_hours=29)
    assert record.on(JUNE)[0, 0] == sum(range(6, 30))


def test_twelve_hour_reports_are_not_split_and_an_hourly_gauge_joins_them():
    record = summed(reports("2000-06-01T03", 12, 40), reports("2000-06-01", 1, 24 * 20))
    assert record.on(JUNE)[0].tolist() == [1 + 2, sum(range(4, 28))]
    assert record.notes == ("Days end at the reading of 03:00 UTC.",)


def test_a_station_read_at_other_hours_is_kept_and_noted():
    usual = reports("2000-06-01T03", 12, 40)
    record = summed(usual, usual, reports("2000-06-01T06", 12, 40))
    assert record.on(JUNE)[1].tolist() == [7, 7, 7]
    assert "1 of 3 stations lack readings at 03:00 UTC" in record.notes[1]


def test_february_does_not_borrow_from_march():
    years, depth_mm = summed(reports("1999-01-01", 24, 731)).month(2, range(1998, 2002))
    assert years == [1999, 2000]
    assert depth_mm[:, -1, 0] == pytest.approx([np.nan, 365 + 60], nan_ok=True)
