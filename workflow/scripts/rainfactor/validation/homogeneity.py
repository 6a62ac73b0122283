"""Whether a product keeps its level against the gauges, and whether a break may explain a trend in R."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rainfactor.erosivity.trend import FALSE_DISCOVERY_RATE, Break, find_break, find_trend
from rainfactor.validation.holdout import LEFT_OUT
from rainfactor.validation.tables import as_stacks

RAW, CORRECTED, AREA_R = "raw_ratio", "corrected_ratio", "r_factor"
RATIO_COLUMNS = ["year", "stations", RAW, CORRECTED]
BREAK_COLUMNS = ["series", "first_year", "last_year", "years", "break_year", "before", "after", "change_pct"]
BREAK_COLUMNS += ["p_value", "significant"]
RATIO_DECIMALS = 3  # finer differences are rounding, and must not be ranked
FITTING_ROUNDS = 200


@dataclass(frozen=True)
class Tested:
    """`values` are by year. `step` is None where they are too few."""

    series: str
    values: pd.Series
    step: Break | None

    @property
    def row(self) -> tuple:
        years, step = self.values.index, self.step
        found = (step.year, step.before, step.after, step.change_pct, step.p_value, step.significant) if step else ()
        return self.series, years.min(), years.max(), len(years), *(found or [np.nan] * 6)


def network_ratios(annual: pd.DataFrame) -> pd.DataFrame:
    """Each year's product / gauge ratio, from a method's annual table.

    A method that follows the gauges matches them whatever the product does. So the corrected ratio is that of
    stations left out, where there are any: it stands for the cells between them.
    """
    stacks, left_out = as_stacks(annual), annual[annual.scheme == LEFT_OUT]
    ratios = {
        "stations": stacks.groupby("year").size(),
        RAW: _year_ratios(stacks, "raw_mm"),
        CORRECTED: _year_ratios(left_out if len(left_out) else stacks, "corrected_mm"),
    }
    return pd.DataFrame(ratios).rename_axis("year").reset_index()


def find_breaks(ratios: pd.DataFrame, area: pd.DataFrame | None, mean_years: Collection[int]) -> list[Tested]:
    """The ratios over the trend's years and, if it is longer, the whole record: the test finds one break at a time."""
    series = []
    for name in RAW, CORRECTED:
        whole = ratios.set_index("year")[name].dropna().astype(float)
        within = whole[whole.index.isin(mean_years)]
        series += [(name, within), (name, whole)] if len(within) < len(whole) else [(name, whole)]
    if area is not None:
        series.append((AREA_R, area[area.counted].set_index("year").r_factor))
    return [Tested(name, own, find_break(own.index.to_numpy(), own.to_numpy())) for name, own in series if len(own)]


def break_notes(tests: list[Tested]) -> Iterator[str]:
    """One test warns by itself, so that one sound record in twenty is doubted: the raw ratio's, or else that of R.

    The others warn only beside a significant trend.
    """
    broken = {each.series: each.step for each in reversed(tests) if each.step and each.step.significant}
    if raw := broken.get(RAW):
        yield (
            f"The raw product's ratio to the gauges moves from {raw.before:.2f} before {raw.year} to {raw.after:.2f} "
            f"from then on ({_evidence(raw)}). The product or the gauges changed, and a trend across {raw.year} may "
            "be an artefact. Keep periods.train and periods.mean on one side, or use a method that follows the gauges."
        )
    r_factor = next((each.values for each in tests if each.series == AREA_R), None)
    if r_factor is None:
        return
    trend = find_trend(r_factor.index.to_numpy(), r_factor.to_numpy()[None])
    slope, has_trend = trend.slope_per_year[0], trend.p_value[0] <= FALSE_DISCOVERY_RATE
    opening = f"A break may explain the {'rise' if slope > 0 else 'fall'} of R"
    kept, own = broken.get(CORRECTED), broken.get(AREA_R)
    inside = kept and r_factor.index.min() < kept.year <= r_factor.index.max()
    if kept and inside and (kept.after - kept.before) * slope > 0 and (has_trend or raw):
        yield (
            f"{opening}: after correction, the ratio to the gauges still changes in {kept.year} "
            f"({_evidence(kept)}), and R changes more than the rain does. Do not report it as climate."
        )
    elif own and own.fits_better_than_line and (has_trend or not any(t.step for t in tests if t.series == RAW)):
        yield (
            f"{opening}: one step in {own.year} ({_evidence(own)}) fits its years better than a line. "
            "Check whether the product's sources changed then, as IMERG's did around 2014."
        )


def _evidence(step: Break) -> str:
    size = f"{step.change_pct:+.0f} %, " if np.isfinite(step.change_pct) else ""
    return f"{size}Pettitt's p {'< 0.001' if step.p_value < 0.001 else f'= {step.p_value:.3f}'}"


def _year_ratios(rows: pd.DataFrame, column: str) -> pd.Series:
    """Σ product / Σ gauge, with each gauge scaled by its own bias, so that one that opens or closes makes no step.

    The model product = station's factor × year's factor × gauge is fitted by matching both margins in turn.
    """
    rows = rows[(rows.groupby("station").gauge_mm.transform("sum") > 0) & rows[column].notna()]
    if not rows[column].sum() > 0:
        return pd.Series(index=pd.Index([], int), dtype=float)
    tables = [rows.pivot(index="station", columns="year", values=name).astype(float) for name in ("gauge_mm", column)]
    gauge_mm, own_mm = (table.fillna(0).to_numpy() for table in tables)
    by_year = np.ones(gauge_mm.shape[1])
    for _ in range(FITTING_ROUNDS):
        by_station = _quotient(own_mm.sum(axis=1), gauge_mm @ by_year)
        by_year = _quotient(own_mm.sum(axis=0), by_station @ gauge_mm)
    usual = np.average(by_station, weights=gauge_mm.sum(axis=1))
    return pd.Series(usual * by_year, tables[0].columns).where(by_station @ gauge_mm > 0).round(RATIO_DECIMALS)


def _quotient(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    return np.divide(top, bottom, out=np.zeros(len(top)), where=bottom > 0)
