"""When in the year a gauge's erosivity falls, and how large its years' largest storms are."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from rainfactor.config.erosivity import Erosivity
from rainfactor.core.record import GaugeRecord, as_series
from rainfactor.core.timeline import MINUTE, month_of, year_of, year_start
from rainfactor.core.windows import network_windows
from rainfactor.erosivity.climate import Climate
from rainfactor.erosivity.layers import MONTH_LAYERS
from rainfactor.erosivity.peak_law import LAW
from rainfactor.erosivity.stations import MEASURED, STEP_MINUTES, join_reports
from rainfactor.erosivity.storms import find_storms

HALF_MONTHS = [f"{month:02d}{half}" for month in range(1, 13) for half in "ab"]
COLUMNS = ["station", "years", "stormy_years", "log_largest", "log_largest_variance", *HALF_MONTHS]
UNITS = {
    "stormy_years": "years with an erosive storm",
    "log_largest, log_largest_variance": "mean and variance of ln of those years' largest EI30, in MJ mm ha-1 h-1",
    "01a … 12b": "mean EI30 on days 1–15 (a) and the rest (b) of each month, in MJ mm ha-1 h-1",
}
# The standard deviation of ln of a storm's EI30 around what its totals lead one to expect.
PEAK_SCATTER = 0.45
DRAWS = 100
LEAST_EI30 = 10.0


def storm_climate(
    record: GaugeRecord, climate: Climate, years: pd.DataFrame, settings: Erosivity
) -> Mapping[str, float]:
    """A row of `COLUMNS`, from the `years` of the station's table of R. Each year's storms add up to its R there.

    R from totals is an expected value, and the largest of several storms is larger than the largest expected one.
    So the storms of an estimated year get their scatter back, in many draws.
    """
    by_half_month, largest, random = np.zeros(len(HALF_MONTHS)), [], np.random.default_rng(0)
    expected = _expected_storms(record, climate, settings) if (years.source != MEASURED).any() else None
    for _, row in years.iterrows():
        is_measured = row.source == MEASURED
        start, ei30 = _measured_storms(record, climate, row, settings) if is_measured or not expected else expected
        start, ei30 = start[year_of(start) == row.year], ei30[year_of(start) == row.year]
        day, month = (start.astype("datetime64[D]") - start.astype("datetime64[M]")).astype(int) + 1, month_of(start)
        monthly_r = row[list(MONTH_LAYERS)].to_numpy(float) * (row.r_factor_30min / row.r_factor if row.r_factor else 0)
        halves = np.bincount(2 * month + (day > 15), ei30, 24).reshape(12, 2) + 1e-9
        by_half_month += (halves * (monthly_r / halves.sum(axis=1))[:, None]).ravel() / len(years)
        if ei30.any():
            scatter = 0 if is_measured else PEAK_SCATTER
            draws = random.lognormal(-(scatter**2) / 2, scatter, (DRAWS, len(ei30)))
            storms = (draws * ei30 * row.r_factor_30min / ei30.sum()).max(axis=1)
            largest += [np.log(storms)] if np.median(storms) >= LEAST_EI30 else []
    log_mean, variance = np.nan, np.nan
    if largest:
        log_mean = float(np.mean(largest))
    if len(largest) > 1:
        variance = float(np.var(np.mean(largest, axis=1), ddof=1) + np.var(largest, axis=1).mean())
    return dict(zip(COLUMNS[1:], (len(years), len(largest), log_mean, variance, *by_half_month), strict=True))


def _measured_storms(
    record: GaugeRecord, climate: Climate, row: pd.Series, settings: Erosivity
) -> tuple[np.ndarray, np.ndarray]:
    """Their starts and EI30, without those on days of snow."""
    own = record.within(year_start(row.year), year_start(row.year + 1))
    storms = find_storms(as_series(own, int(row.step_minutes)), settings)
    is_rain = ~(climate.measured(storms.start) < settings.snow_below_c)
    return storms.start[is_rain], storms.ei30[is_rain]


def _expected_storms(record: GaugeRecord, climate: Climate, settings: Erosivity) -> tuple[np.ndarray, np.ndarray]:
    """Wet windows that follow each other make one storm, which is dated by the most erosive of them."""
    wet = join_reports(record, network_windows([record]), climate, settings).wet
    start, end, middle = (
        np.concatenate([getattr(rain, name) for rain in wet]) for name in ("start", "end", "midpoint")
    )
    ei30 = np.concatenate([LAW.expected_ei30(rain, STEP_MINUTES / 60, 0.0) for rain in wet])
    order = np.argsort(start)
    start, end, middle, ei30 = start[order], end[order], middle[order], ei30[order]
    storm = np.cumsum(start - np.roll(end, 1) != 0 * MINUTE)
    windows = pd.Series(ei30).groupby(storm)
    return middle[windows.idxmax().to_numpy(int)], windows.sum().to_numpy()
