"""Time the reading of a synthetic network, and score schedule inference on real hourly gauges.

./run python benchmarks/gauge_reading.py [HOURLY.csv.gz ...]    (columns time and gauge_mm)
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from rainfactor.config.gauges import GaugeFormat
from rainfactor.core.timeline import DAY_MINUTES, minutes_of
from rainfactor.gauges.network import read_network
from rainfactor.gauges.schedules import Period, infer_schedule
from rainfactor.readers.points import read_points
from rainfactor.readers.sources import Source, find_sources

TWO, FOUR, EIGHT = (3, 15), (3, 6, 15, 18), tuple(range(0, 24, 3))
SCHEDULES = ((3,), TWO, (6, 18), FOUR, (0, 3, 12, 15), EIGHT)
CHANGES = ((FOUR, TWO), (TWO, FOUR), (TWO, (6, 18)), (EIGHT, FOUR))


def write_network(folder: Path, rng: np.random.Generator) -> int:
    """202 station tables of wet rows, 1965–2025. Returns the number of rows."""
    days, rows = np.arange("1965", "2026", dtype="datetime64[D]").astype("datetime64[h]"), 0
    for index in range(202):
        terms, chances = (TWO, [0.33, 0.33]) if index < 140 else (FOUR, [0.28, 0.14, 0.28, 0.14])
        wet = pd.DatetimeIndex((days[:, None] + np.array(terms))[rng.random((len(days), len(terms))) < chances])
        times = {"Year": wet.year, "Month": wet.month, "Day": wet.day, "Hour": wet.hour}
        table = pd.DataFrame({"Index": 27000 + index, **times, "Precipitation": rng.exponential(2, len(wet)) + 0.1})
        table = table.round(1).assign(StationName="Казань", X=55.73, Y=49.23, H=116)
        table.to_csv(folder / f"{index}.csv", sep=";", index=False, encoding="cp866")
        rows += len(table)
    return rows


def time_reading(rng: np.random.Generator) -> None:
    with tempfile.TemporaryDirectory() as folder:
        rows, sources = write_network(Path(folder), rng), find_sources(folder, "files")
        started = time.process_time()
        for source in sources:
            pd.read_csv(source.path, sep=";", encoding="cp866")
        parsed = time.process_time()
        read_network(sources, [], GaugeFormat())
        ours, plain = time.process_time() - parsed, parsed - started
    print(f"{rows} rows: {ours:.1f} CPU s, {ours / plain:.1f} times pandas.read_csv alone ({plain:.1f} s)")


def time_points(rng: np.random.Generator) -> None:
    """A year of the product at 202 stations."""
    ends = pd.date_range("2020-01-01 03:00", "2021-01-01", freq="3h")
    rows = pd.MultiIndex.from_product([range(27000, 27202), ends], names=["Index", "time_utc"])
    depths = (rng.exponential(1, len(rows)) * (rng.random(len(rows)) < 0.2)).round(3)
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame({"Name": "Казань", "P_mm_3h": depths}, rows).to_csv(path := f"{folder}/points.csv")
        started = time.process_time()
        pd.read_csv(path)
        parsed = time.process_time()
        read_points(Source(path))
        ours, plain = time.process_time() - parsed, parsed - started
    print(f"{len(rows)} rows of points: {ours:.2f} CPU s, {ours / plain:.1f} times pandas.read_csv alone")


def wet_reports(hourly: pd.Series, terms: tuple[int, ...]) -> pd.Series:
    ends = hourly.index.to_series().where(hourly.index.hour.isin(terms)).bfill()
    reports = hourly.groupby(ends).sum().mask(hourly.isna().groupby(ends).any()).round(1)
    return reports[reports != 0]


def inferred(reports: pd.Series) -> list[Period]:
    return infer_schedule(minutes_of(reports.index), reports.to_numpy(), wet_only=True)


def score_schedules(path: str, rng: np.random.Generator) -> None:
    hourly = pd.read_csv(path, index_col="time", parse_dates=True).tz_localize(None).asfreq("h").gauge_mm
    a_tenth = hourly * np.repeat(rng.random(len(hourly) // 48 + 1) < 0.1, 48)[: len(hourly)]
    right = [
        [period.terms for period in inferred(wet_reports(series, terms))] == [tuple(60 * hour for hour in terms)]
        for series in (hourly, a_tenth)
        for terms in SCHEDULES
    ]
    errors_days, extra = [], 0
    for before, after in CHANGES:
        early, late = wet_reports(hourly, before), wet_reports(hourly, after)
        for day in rng.choice(hourly.index[8760:-8760].normalize(), 20):
            periods = inferred(pd.concat([early[early.index <= day], late[late.index > day]]))
            errors_days.append(abs(periods[-1].start - minutes_of(day)) // DAY_MINUTES)
            extra += len(periods) != 2
    median, most = np.percentile(errors_days, [50, 90])
    print(f"{Path(path).name}: {sum(right)} of {len(right)} steady schedules right throughout")
    print(
        f"  {len(errors_days)} changes: off by {median:.0f} days (median), {most:.0f} (90 %); {extra} not as one change"
    )


if __name__ == "__main__":
    generator = np.random.default_rng(1)
    time_reading(generator)
    time_points(np.random.default_rng(2))
    for hourly_path in sys.argv[1:]:
        score_schedules(hourly_path, generator)
