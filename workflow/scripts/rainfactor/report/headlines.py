"""The few numbers that the page opens with."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from rainfactor import paths
from rainfactor.best.answer import Answer
from rainfactor.best.maps import FEW_YEARS
from rainfactor.core.wording import counted
from rainfactor.erosivity.trend import FALSE_DISCOVERY_RATE
from rainfactor.report.notes import notes_in
from rainfactor.report.outline import Run
from rainfactor.report.results import MappedRun, area_mean, significant_breaks
from rainfactor.report.scores import Scores, r_bias
from rainfactor.report.wording import R_LABEL, SCHEMES, between, number, p_text, percent

RANGE = "95\N{NO-BREAK SPACE}% range"


class Headline(NamedTuple):
    """Those of R also have their numbers."""

    label: str
    value: str
    detail: str
    r_factor: float = np.nan
    low: float = np.nan
    high: float = np.nan


def of_answer(answer: Answer) -> Iterator[Headline]:
    """What R is, how sure that is, and whether it changes."""
    area, layers = answer.area, answer.map.layers()
    r_factor, factors = layers["r_factor"], (np.nanmedian(layers[end] / layers["r_factor"]) for end in ("low", "high"))
    cells = f"Cells run from {number(np.nanmin(r_factor))} to {number(np.nanmax(r_factor))}."
    detail = f"{R_LABEL}, the area's mean of {answer.period} on the 30-minute basis. {cells}"
    yield Headline("R", number(area.r_factor), detail, area.r_factor, area.low, area.high)

    detail = f"({RANGE} of that mean). A cell's is {' to '.join(f'{factor:.1f}' for factor in factors)} times its R."
    if standing := answer.standing:
        detail += (
            f" At {counted(standing.stations, 'gauge')} left out, the RMS of ln error is {standing.best:.2f}, and a "
            f"constant's {standing.constant:.2f}{' (their R is itself an estimate)' * (standing.truth != 'measured')}."
        )
    yield Headline("How sure", f"{number(area.low)}–{number(area.high)}", detail)

    years = counted(len(answer.about["years"]), "year")
    if not answer.is_long_enough:
        yield Headline(
            "Trend", "Unknown", f"(a trend needs {FEW_YEARS} years, and the map has {len(answer.about['years'])})"
        )
        return
    slopes = (
        f"{RANGE} {percent(area.trend_low)} to {percent(area.trend_high)} a decade; {p_text(area.trend_p)} in {years}"
    )
    step = f" It may be a step of {percent(area.break_pct)} in {area.break_year:.0f}." if answer.has_break else ""
    value = f"{percent(area.trend_pct_per_decade)} a decade" if answer.has_trend else "None found"
    yield Headline("Trend", value, f"({slopes}).{step}")


def of_mean(run: MappedRun) -> Iterator[Headline]:
    shown = run.main_map
    if run.summary.years:
        area, cell = run.uncertainty.loc["area"], run.uncertainty.loc["cell"]
        detail = f"{R_LABEL}, area mean of {run.period}."
        if np.isfinite(area.low):
            detail += f" {RANGE} {between(area.low, area.high)}; in a typical cell {between(cell.low, cell.high)}."
        label, detail = f"30-minute R, {run.run.label}", f"{detail} {_conversion(run)}".strip()
        yield Headline(label, number(area.r_factor), detail, area.r_factor, area.low, area.high)
    elif shown.is_partial:
        detail = f"{shown.units}, area mean on the 30-minute basis; not an annual R."
        yield Headline(f"EI30 of a partial year, {run.run.label}", number(area_mean(run.grid, shown.r_factor)), detail)


def of_stations(means: pd.DataFrame) -> Iterator[Headline]:
    """For a project without maps."""
    known = means.dropna(subset="r_factor_30min")
    if len(known):
        r_factor, measured = known.r_factor_30min, int((known.source == "measured").sum())
        spread = f", which range from {number(r_factor.min())} to {number(r_factor.max())}" * (len(known) > 1)
        detail = f"{R_LABEL}, median of {counted(len(known), 'station')}{spread}. "
        detail += f"{measured} measured, {len(known) - measured} estimated from routine reports."
        yield Headline("30-minute R at stations", number(r_factor.median()), detail, r_factor.median())


def of_trend(run: MappedRun) -> Iterator[Headline]:
    summary = run.summary
    if np.isnan(summary.slope_pct_per_decade):
        return
    detail = f"{p_text(summary.p_value)} in {counted(int(summary.years), 'year')}"
    if np.isfinite(summary.slope_low_pct):
        detail = (
            f"{number(summary.slope_low_pct, 0, signed=True)} to {percent(summary.slope_high_pct)} a decade; {detail}"
        )
    value = percent(summary.slope_pct_per_decade) if summary.p_value <= FALSE_DISCOVERY_RATE else "Unclear"
    if notes_in(run.run.path(paths.trends.BREAKS)):
        value, detail = "In doubt", f"a break in {significant_breaks(run.run).break_year.iloc[0]:.0f}; {detail}"
    yield Headline("Trend of R", value, detail)


def of_scores(scores: Scores, run: Run) -> Iterator[Headline]:
    scheme, storms = scores.best(run, "storms")
    if len(storms):
        detail = f"raw {percent(r_bias(storms, 'raw'))}; {counted(storms.station.nunique(), 'recorder')}"
        yield Headline("Bias of R at gauges", percent(r_bias(storms, "corrected")), f"{detail}, {SCHEMES[scheme]}")
    scheme, metrics = scores.best(run, "metrics")
    for metric, label, show in ("pbias", "Bias of totals", percent), ("kge", "Daily KGE", lambda kge: number(kge, 2)):
        rows = metrics[(metrics.scale == "daily") & (metrics.metric == metric)].dropna(subset="corrected")
        if len(rows):
            detail = f"raw {show(rows.raw.median())}; median of {counted(len(rows), 'station')}, {SCHEMES[scheme]}"
            yield Headline(label, show(rows.corrected.median()), detail)
    if run in scores.following and not len(metrics):
        yield Headline("Skill at gauges", "Unknown", "the method follows its gauges, and none can be left out")


def _conversion(run: MappedRun) -> str:
    factor, low, high = (run.conversion[key] for key in ("factor", "low", "high"))
    if factor == 1:
        return ""
    return f"Converted from {run.conversion['from_minutes']} minutes: × {factor:.2f} ({low:.2f}–{high:.2f})."
