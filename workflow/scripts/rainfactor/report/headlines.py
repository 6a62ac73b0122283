"""The few numbers that the page opens with."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from rainfactor.core.scores import pbias
from rainfactor.erosivity.trend import FALSE_DISCOVERY_RATE
from rainfactor.report.outline import Run
from rainfactor.report.results import MappedRun, Scores, area_mean
from rainfactor.report.wording import R_LABEL, SCHEMES, counted, number, p_text, percent


class Headline(NamedTuple):
    label: str
    value: str
    detail: str
    r_factor: float = np.nan
    low: float = np.nan
    high: float = np.nan


def of_maps(run: MappedRun) -> Iterator[Headline]:
    summary, shown = run.summary, run.main_map
    if summary.years:
        interval = (
            ""
            if np.isnan(summary.low)
            else f"; 95\N{NO-BREAK SPACE}% interval {number(summary.low)}–{number(summary.high)}"
        )
        yield Headline(
            "Mean R of the area",
            number(summary.r_factor),
            f"{R_LABEL}{interval}",
            *summary[["r_factor", "low", "high"]],
        )
    elif shown.is_partial:
        mean = area_mean(run.grid, shown.r_factor)
        yield Headline("EI30 of a partial year", number(mean), f"{shown.units}, area mean; not an annual R")
    if not np.isnan(summary.slope_pct_per_decade):
        test = f"{p_text(summary.p_value)} in {counted(int(summary.years), 'year')}"
        if summary.p_value <= FALSE_DISCOVERY_RATE:
            yield Headline("Trend of R", percent(summary.slope_pct_per_decade), f"a decade; {test}")
        else:
            yield Headline("Trend of R", "Unclear", f"not significant: {test}")


def of_scores(scores: Scores, run: Run) -> Iterator[Headline]:
    scheme, storms = scores.best(run, "storms")
    if len(storms):
        detail = f"raw {percent(r_bias(storms, 'raw'))}; {counted(storms.station.nunique(), 'recording gauge')}"
        yield Headline("Bias of R at gauges", percent(r_bias(storms, "corrected")), f"{detail}, {SCHEMES[scheme]}")
    scheme, metrics = scores.best(run, "metrics")
    for metric, label, show in ("pbias", "Bias of totals", percent), ("kge", "Daily KGE", lambda kge: number(kge, 2)):
        rows = metrics[(metrics.scale == "daily") & (metrics.metric == metric)].dropna(subset="corrected")
        if len(rows):
            detail = f"raw {show(rows.raw.median())}; median of {counted(len(rows), 'station')}, {SCHEMES[scheme]}"
            yield Headline(label, show(rows.corrected.median()), detail)


def r_bias(storms: pd.DataFrame, side: str) -> float:
    """Of EI30 summed over the recording gauges, in %."""
    own, gauge = (storms.ei30_sum[storms.series == name].to_numpy(float) for name in (side, "gauge"))
    return pbias(own, gauge)
