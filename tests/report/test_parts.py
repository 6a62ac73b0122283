import hashlib

import numpy as np
import pytest

from rainfactor.core.errors import InputError
from rainfactor.core.grid import WGS84, Grid
from rainfactor.core.record import GaugeRecord, Station
from rainfactor.core.timeline import MINUTE, Series, TimeAxis
from rainfactor.core.wording import spans
from rainfactor.report import fingerprints, page
from rainfactor.report.drawing import new_figure, save_figure
from rainfactor.report.events import EventSeries, Trace
from rainfactor.report.maps import draw_map, map_figure, map_shape
from rainfactor.report.network_figures import find_station
from rainfactor.report.notes import Note, group_notes
from rainfactor.report.outline import Run
from rainfactor.report.wording import between, number
from rainfactor.storage.stations import GaugeStore, write_gauges

START = np.datetime64("2008-07-01T03:00")
KAZAN = Station("27595", "Казань", 49.2, 55.7)


def half_days(*depth_mm):
    starts = START + 720 * MINUTE * np.arange(len(depth_mm))
    return GaugeRecord(starts, starts + 720 * MINUTE, np.array(depth_mm, float), np.zeros(len(starts), np.uint8))


def test_an_events_totals_cover_the_same_time_in_every_row():
    hourly_mm = np.zeros(36)
    hourly_mm[[2, 3, 14, 30, 31]] = 4, 6, 1, 9, np.nan
    raw = Trace(Run("imerg", "raw"), Series(TimeAxis(START, 60, 36), hourly_mm))
    corrected = Trace(Run("imerg", "erosive"), Series(raw.series.axis, 2 * hourly_mm), "in_sample")
    event = EventSeries(KAZAN, START, raw.series.axis.end, half_days(18, 3, 24), [raw, corrected])
    assert [tuple(row) for row in event.totals()] == [
        ("", "gauge", "", 21, 18, 2, 720),
        ("imerg", "raw", "", 11, 10, 9, 60),
        ("imerg", "erosive", "in_sample", 22, 20, 18, 60),
    ]
    assert "67%" in next(event.notes())


def test_a_silent_gauge_has_no_total():
    raw = Trace(Run("imerg", "raw"), Series(TimeAxis(START, 60, 24), np.ones(24)))
    event = EventSeries(KAZAN, START, raw.series.axis.end, half_days(), [raw])
    np.testing.assert_equal([row.total_mm for row in event.totals()], [np.nan, 24])
    assert list(event.notes()) == ["The gauge has no report in this period."]


def test_a_station_is_found_by_id_or_name(tmp_path):
    write_gauges(tmp_path / "gauges.npz", [KAZAN], {KAZAN.id: half_days(1)}, {"set_aside": {"1": "it is empty"}})
    gauges = GaugeStore(tmp_path / "gauges.npz")
    assert find_station(gauges, "27595", "report.station").id == find_station(gauges, "КАЗАНЬ", "report.station").id
    for wanted, message in ("Казан", "Did you mean 'Казань'"), ("1", "set aside: it is empty"):
        with pytest.raises(InputError, match=message):
            find_station(gauges, wanted, "report.station")


def test_a_warning_is_said_once_under_all_that_it_concerns():
    first, second = runs = [Run("imerg", "erosive"), Run("imerg", "wet_day")]
    notes = {
        first.label: ["No snow.", "2001 is partial.", "2025 is partial."],
        second.label: ["No snow.", "Bad terms."],
    }
    assert {subject.name: subject.notes for subject in group_notes(notes, runs)} == {
        "imerg": [Note("No snow.")],
        first.label: [Note("2001 is partial.", ["2025 is partial."])],
        second.label: [Note("Bad terms.")],
    }


def test_small_inputs_are_hashed_whole_and_large_ones_sampled(tmp_path):
    small, large = tmp_path / "small.csv", tmp_path / "large.tif"
    small.write_bytes(b"abc")
    found = []
    for last_byte in b"a", b"b":
        with large.open("wb") as file:
            file.seek(2 * fingerprints.WHOLE_UP_TO_BYTES)
            file.write(last_byte)
        found.append(list(fingerprints.fingerprints({"gauges": [str(small), str(large)]})))
    assert [each.covers for each in found[0]] == ["whole", "samples"]
    assert found[0][0].sha256 == hashlib.sha256(b"abc").hexdigest()
    assert fingerprints.joint_digest(found[0]) != fingerprints.joint_digest(found[1])


def test_a_square_of_degrees_at_60_north_is_drawn_twice_as_high_as_wide():
    grid = Grid(WGS84, 40, 61, 1, 1, 2, 2)
    figure, (axes,) = map_figure(map_shape(grid), 1, "title", "detail")
    draw_map(axes, grid, np.ones(grid.shape))
    figure.draw_without_rendering()
    assert axes.bbox.height / axes.bbox.width == pytest.approx(2)


def test_numbers_and_years_read_plainly():
    assert [number(value) for value in (12345.6, 0.01234, -2.5, 0, np.nan)] == ["12,346", "0.0123", "−2.50", "0", "–"]
    assert number(-0.2, 0, signed=True) == "0"
    assert [between(497, 814), between(0, 1201)] == ["490–820", "0–1,300"]
    assert spans([2007, 2001, 2002, 2003]) == "2001–2003, 2007"


def test_pictures_are_halved_once_the_page_is_heavy(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(page, "FULL_SIZE_BYTES", 1)
    save_figure(new_figure(0.51), "results/mean_r.png")
    gallery = page.Gallery()
    assert [gallery.picture("results/mean_r.png").width for _ in range(2)] == [2160, 1080]
