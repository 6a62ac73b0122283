import numpy as np
import pytest

from rainfactor.core.errors import InputError
from rainfactor.core.timeline import TimeAxis
from rainfactor.merging.timing import Rhythm, common_rhythm, merged_starts, sum_scans


@pytest.mark.parametrize(
    ("radar", "gauges", "stated", "expected"),
    [
        ((5, 0), (60, 50), None, (60, 50)),
        ((60, 50), (10, 0), None, (60, 50)),
        ((10, 5), (15, 0), None, (30, 15)),
        ((5, 0), (10, 0), 60, (60, 0)),
    ],
)
def test_the_merged_step_splits_neither_side(radar, gauges, stated, expected):
    assert common_rhythm(Rhythm(*radar), Rhythm(*gauges), stated, "here") == expected


@pytest.mark.parametrize(("phase", "stated", "message"), [(50, None, "never end together"), (0, 90, "multiple of 60")])
def test_steps_that_cannot_meet_are_refused(phase, stated, message):
    with pytest.raises(InputError, match=message):
        common_rhythm(Rhythm(60, phase), Rhythm(60, 0), stated, "here")


def test_ragged_ends_and_long_gaps_are_left_out_but_a_short_gap_stays():
    spells = ("2020-06-01T00:30", 3), ("2020-06-01T03:00", 3), ("2020-06-09T00:00", 2)
    scans = np.concatenate([TimeAxis(np.datetime64(start), 30, size).starts for start, size in spells])
    starts = merged_starts(scans, 30, Rhythm(60, 0), 1)
    assert [str(start)[8:] for start in starts] == ["01T01:00", "01T02:00", "01T03:00", "09T00:00"]


def test_a_missing_scan_is_never_zero():
    scans_mm = np.array([[1, 1, np.nan], [2, 2, np.nan], [3, 3, np.nan], [4, np.nan, 1]])
    assert sum_scans(scans_mm, 1) == pytest.approx([10, np.nan, np.nan], nan_ok=True)
    assert sum_scans(scans_mm, 0.75) == pytest.approx([10, 8, np.nan], nan_ok=True)
