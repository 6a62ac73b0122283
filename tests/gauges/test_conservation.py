"""Between a file's rows and its record, no rain is lost, invented or moved."""

import numpy as np
import pandas as pd
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from gauge_files import only_record, read, write

PER_MM = {"mm": 1, "in": 1 / 25.4, "0.1 mm": 10}


def showers(rng, ends):
    depth_mm = np.zeros(len(ends))
    for first in rng.integers(40, len(ends) - 60, 25):
        shower = depth_mm[first : first + rng.integers(1, 20)]
        shower += rng.exponential(0.6, len(shower)) * (rng.random(len(shower)) < 0.8)
    return pd.Series(depth_mm.round(1), ends)


def rows_kept(rng, rain, step_minutes, kept):
    minute = np.arange(len(rain)) * step_minutes
    if kept == "wet":
        return rain[rain > 0]
    if kept == "mixed steps":
        return rain[(rain > 0) | (minute % max(step_minutes, 60) == 0)]
    return rain[(rng.random(len(rain)) > 0.03) | (minute < 14 * step_minutes)] if kept == "with gaps" else rain


@settings(derandomize=True, max_examples=200, deadline=None, database=None, phases=[Phase.generate])
@given(
    seed=st.integers(0, 10**6),
    step_minutes=st.sampled_from([1, 5, 10, 15, 30, 60, 180, 720]),
    change=st.sampled_from(["2019-03-10", "2019-03-31", "2019-10-27", "2019-11-03", "2019-12-31"]),
    zone=st.sampled_from([None, "Europe/Berlin", "America/Chicago"]),
    kept=st.sampled_from(["all", "with gaps", "wet", "mixed steps", "counter"]),
    units=st.sampled_from(list(PER_MM)),
    column=st.sampled_from(["rain", "G1"]),
    delimiter=st.sampled_from([",", ";", "\t", " "]),
    own_hour_column=st.booleans(),
    newest_first=st.booleans(),
    overlapping_files=st.booleans(),
)
def test_each_rows_rain_is_in_the_record_once_and_at_its_time(
    tmp_path_factory, seed, step_minutes, change, zone, kept, units, column, delimiter, own_hour_column, newest_first,
    overlapping_files,
):  # fmt: skip
    rng, step = np.random.default_rng(seed), pd.Timedelta(minutes=step_minutes)
    ends = pd.date_range(pd.Timestamp(change) - 600 * step, periods=1441, freq=step)
    rain = rows_kept(rng, showers(rng, ends), step_minutes, kept)
    values = (rain.cumsum() if kept == "counter" else rain).to_numpy() * PER_MM[units]
    clock = rain.index.tz_localize("UTC").tz_convert(zone or "Etc/GMT-3")
    header = delimiter.join(["date", "hour", column] if own_hour_column else ["time", column])
    stamps = clock.strftime(f"%Y-%m-%d{delimiter if own_hour_column else ' '}%H:%M")
    rows = [f"{stamp}{delimiter}{value:.9f}" for stamp, value in zip(stamps, values, strict=True)]
    folder = tmp_path_factory.mktemp("any")
    parts = [rows[: len(rows) * 9 // 10], rows[len(rows) // 10 :]] if overlapping_files else [rows]
    for index, part in enumerate(parts):
        write(folder / str(index) / "G1.txt", "\n".join([header, *(part[::-1] if newest_first else part)]))
    config = {"time_zone": zone} if zone else {"utc_offset_hours": 3}

    record = only_record(read(folder, units=units, accumulated=kept == "counter" or None, **config))

    wet, wanted = record[record.depth_mm > 0], rain[rain > 0]
    # A lone row in the repeated hour does not show to which of the two it belongs.
    unclear = clock[rain > 0].tz_localize(None).tz_localize(zone or "UTC", ambiguous="NaT").isna() & (kept != "all")
    sure = ~np.isin(wet.end.astype("datetime64[D]"), wanted.index[unclear].to_numpy("datetime64[D]"))
    np.testing.assert_allclose(np.sort(wet.depth_mm), np.sort(wanted), atol=1e-5)
    np.testing.assert_allclose(wet.depth_mm[sure], wanted[sure], atol=1e-5)
    np.testing.assert_array_equal(wet.end[sure], wanted.index[sure].to_numpy("datetime64[m]"))
    assert not np.isnan(record.depth_mm).any()
    assert (record.start[1:] >= record.end[:-1]).all()
    if kept != "with gaps" and not unclear.any():
        assert (record.start[1:] == record.end[:-1]).all()
