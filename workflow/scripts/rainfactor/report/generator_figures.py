"""Figures of the stochastic generator: example fields, checks against the record, and extremes."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from rainfactor.core.grid import Grid
from rainfactor.generator.layout import METRES_PER_KM
from rainfactor.generator.season import Fitted, curves
from rainfactor.report.drawing import COLOURS, GAUGE_COLOUR, RAIN_SCALE, RAW_COLOUR, new_figure

DAYS_SHOWN = 8
MODEL_COLOUR, HELD_OUT_COLOUR = COLOURS[:2]
HOMOGENEOUS_SHARE = 0.68
RECORD_MARKS: dict[str, dict[str, Any]] = {
    "fitted": {"marker": "o", "color": GAUGE_COLOUR, "label": "Record, fitted years"},
    "held_out": {"marker": "^", "color": HELD_OUT_COLOUR, "label": "Record, held-out years"},
}


def _compare(axes: Axes, checks: pd.DataFrame, statistic: str, **labels: str) -> None:
    """The model's mean and spread for the fitted years' length, and the record of each period."""
    rows = checks[checks.statistic == statistic]
    fitted = rows[rows.period == "fitted"]
    axes.plot(fitted["at"], fitted.simulated, color=MODEL_COLOUR, label="Model")
    axes.fill_between(
        fitted["at"], fitted.low, fitted.high, color=MODEL_COLOUR, alpha=0.2, lw=0, label="95 % of samples"
    )
    for period, record in rows.groupby("period"):
        axes.plot(record["at"], record.observed, linestyle="", markersize=3, **RECORD_MARKS[period])
    axes.set(**labels)


def _log_chances(axes: Axes) -> None:
    if any((np.asarray(line.get_ydata(), float) > 0).any() for line in axes.lines):
        axes.set_yscale("log")
        axes.yaxis.set_minor_locator(NullLocator())


def _with_legend(figure: Figure) -> Figure:
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return figure


def fields(model: Fitted, grid: Grid, depth_mm: np.ndarray) -> Figure:
    """`depth_mm` is (days, rows, columns)."""
    east_km, north_km = -grid.west / METRES_PER_KM, grid.north / METRES_PER_KM
    figure = new_figure(float(np.clip(0.9 + 3 * north_km / east_km, 2, 7)))
    panels = figure.subplots(2, DAYS_SHOWN // 2, sharex=True, sharey=True)
    scale = PowerNorm(0.5, 0, max(float(depth_mm.max()), 1))
    for number, (axes, day_mm) in enumerate(zip(panels.flat, depth_mm, strict=False), start=1):
        extent = -east_km, east_km, -north_km, north_km
        image = axes.imshow(np.ma.masked_equal(day_mm, 0), extent=extent, cmap=RAIN_SCALE, norm=scale)
        axes.plot(*model.places_km.T, ".", color=GAUGE_COLOUR, markersize=1, scalex=False, scaley=False)
        axes.set(title=f"Day {number}", facecolor="#F2F2F2")
    figure.supxlabel("km east of the centre", fontsize="medium")
    figure.supylabel("km north", fontsize="medium")
    figure.colorbar(image, ax=panels, label="Simulated rain (mm)")
    return figure


def distributions(checks: pd.DataFrame) -> Figure:
    figure = new_figure(2.9)
    titles = {"wet_quantile_mm": "Wet days at the stations", "network_mean_quantile_mm": "Daily mean of the network"}
    for axes, (statistic, title) in zip(figure.subplots(1, 2), titles.items(), strict=True):
        _compare(axes, checks, statistic, title=title, xlabel="Quantile", ylabel="Rain (mm)", xscale="logit")
        levels = checks["at"][checks.statistic == statistic].unique()
        axes.set_xticks(levels, [f"{level:g}" for level in levels], rotation=45)
        axes.xaxis.set_minor_locator(NullLocator())
    return _with_legend(figure)


def correlations(checks: pd.DataFrame, model: Fitted) -> Figure:
    figure = new_figure(4.4)
    titles = {"indicator": "Wet or dry", "amount": "Amounts, both wet", "field": "Whole field"}
    for row, axis in zip(figure.subplots(2, 3, sharex="row", sharey=True), "xy", strict=True):
        lag_km = np.linspace(0, np.ptp(model.places_km[:, "xy".index(axis)]), 200)
        fitted = curves(model, lag_km * (axis == "x"), lag_km * (axis == "y"))
        for axes, (name, title) in zip(row, titles.items(), strict=True):
            _compare(axes, checks, f"{name}_correlation_{axis}", title=title, xlabel=f"Distance along {axis} (km)")
            if name in fitted:
                axes.plot(lag_km, fitted[name], "--", color=RAW_COLOUR, label="Fitted curve")
        row[0].set_ylabel("Correlation")
    return _with_legend(figure)


def spells(checks: pd.DataFrame) -> Figure:
    figure = new_figure(2.7)
    *spell_panels, lags = figure.subplots(1, 3)
    for axes, kind in zip(spell_panels, ("wet", "dry"), strict=True):
        labels = {"title": f"{kind.title()} spells", "xlabel": "Days", "ylabel": "Share at least as long"}
        _compare(axes, checks, f"{kind}_spell_exceedance", **labels)
        _log_chances(axes)
    _compare(
        lags, checks, "field_lag_correlation", title="Whole field in time", xlabel="Lag (days)", ylabel="Correlation"
    )
    for axes in figure.axes:
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    return _with_legend(figure)


def dependence(checks: pd.DataFrame) -> Figure:
    figure = new_figure(2.9)
    joint, shares = figure.subplots(1, 2, width_ratios=(2, 1))
    _compare(joint, checks, "joint_exceedance", title="All chosen stations reach a level", xlabel="Level (mm)")
    joint.set_ylabel("Chance per day")
    _log_chances(joint)
    rows = checks[checks.statistic == "homogeneous_share"]
    for position, row in enumerate(rows.itertuples()):
        shares.plot([position] * 2, [row.low, row.high], color=MODEL_COLOUR, alpha=0.2, lw=12, solid_capstyle="butt")
        shares.plot(position, row.simulated, "_", color=MODEL_COLOUR, markersize=12)
        shares.plot(position, row.observed, **RECORD_MARKS[row.period])
    shares.axhline(HOMOGENEOUS_SHARE, linestyle="--", color=RAW_COLOUR)
    shares.set_xticks(range(len(rows)), rows.period.str.replace("_", " "))
    shares.set(
        title="Homogeneity", ylabel="Share of differences within √2 σ", xlim=(-0.5, len(rows) - 0.5), ylim=(0, 1)
    )
    return _with_legend(figure)


def years(checks: pd.DataFrame) -> Figure:
    figure = new_figure(2.9)
    totals, largest = figure.subplots(1, 2)
    span = "seasonal" if checks.statistic.str.contains("seasonal").any() else "monthly"
    labels = {"title": f"Dry and wet years: {span} totals", "xlabel": "Quantile of the years"}
    _compare(totals, checks, f"network_{span}_total_quantile_mm", ylabel="Mean of the network (mm)", **labels)
    _compare(largest, checks, "network_mean_largest_total_mm", title="Largest total of an average year", xlabel="Days")
    return _with_legend(figure)


def _with_band(axes: Axes, x: pd.Series, y: pd.Series, low: pd.Series, high: pd.Series, label: str) -> None:
    (line,) = axes.plot(x, y, ".-", markersize=3, label=label)
    axes.fill_between(x, low, high, color=line.get_color(), alpha=0.2, lw=0)


def extremes(volumes: pd.DataFrame, levels: pd.DataFrame) -> Figure:
    figure = new_figure(3)
    chances, returns = figure.subplots(1, 2)
    for event, label in ("volume", "Any day"), ("volume_given_rain_everywhere", "Given rain everywhere"):
        rows = volumes[(volumes.event == event) & (volumes.days > 0)]
        _with_band(chances, rows.volume_km3, rows.probability, rows.low, rows.high, label)
    chances.set(title="Daily volume over the grid", xlabel="Volume (km³)", ylabel="Chance of at least this")
    _log_chances(chances)
    chances.legend()
    if levels.empty:
        returns.remove()
        return figure
    has_total = "total_low_mm" in levels.dropna(axis="columns")
    ends = ["total_low_mm", "total_high_mm"] if has_total else ["low_mm", "high_mm"]
    for days, rows in levels[levels.place == "area"].groupby("duration_days"):
        _with_band(returns, rows.return_period_years, rows.depth_mm, rows[ends[0]], rows[ends[1]], f"{days} d")
    returns.set(title="Largest areal total", xlabel="Return period (years)", ylabel="mm", xscale="log")
    periods = levels.return_period_years.unique()
    returns.set_xticks(periods, [f"{period:g}" for period in periods])
    returns.xaxis.set_minor_locator(NullLocator())
    returns.legend(loc="center left", bbox_to_anchor=(1, 0.5), reverse=True)
    return figure
