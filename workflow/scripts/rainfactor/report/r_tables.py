"""The page's tables of R, its uncertainty and its changes. Every R is on the 30-minute basis."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats

from rainfactor import paths
from rainfactor.best.answer import Answer
from rainfactor.best.scores import LABELS
from rainfactor.core.wording import spans
from rainfactor.erosivity.trend import CONFIDENCE
from rainfactor.report.outline import Run
from rainfactor.report.results import MappedRun, with_slope_range
from rainfactor.report.tables import Column, Table, table_of
from rainfactor.storage.tables import read_frame
from rainfactor.validation.homogeneity import AREA_R, CORRECTED, RAW
from rainfactor.validation.tables import SHIFTED

SCOPES = {"area": "the area's mean", "cell": "a typical cell"}
ERRORS = ("storms", "tables", "interpolation", "peaks", "conversion")
TESTED = {RAW: "raw / gauges", CORRECTED: "corrected / gauges", AREA_R: "the area's R"}
QUANTITIES = {"precipitation_mm": "precipitation", "r_factor": "R"}
RUN = {"name": Column("Method")}
P_VALUE = Column("p", 3, is_chance=True)
RANGE = {end: Column(end, 0, group="95 % range") for end in ("low", "high")}
SLOPE = {
    f"slope_{key}": Column(title, 1, signed=True, group="Trend, % a decade")
    for key, title in (("pct_per_decade", "slope"), ("low_pct", "low"), ("high_pct", "high"))
}


def area_table(runs: Sequence[MappedRun]) -> Table:
    """Where the runs' years differ, it also compares them over those that they share."""
    runs = [run for run in runs if run.summary.years]
    counted = [run.annual[run.annual.counted].set_index("year").r_factor for run in runs]
    shared = sorted(set.intersection(*(set(own.index) for own in counted))) if runs else []
    rows = [
        {**run.summary, **run.uncertainty.loc["area"], "name": run.run.label, "period": run.period}
        | {"shared": own[shared].mean(), "own_step": run.uncertainty.r_factor["area"] / run.to_30min}
        for run, own in zip(runs, counted, strict=True)
    ]
    columns = RUN | {"period": Column("Years"), "r_factor": Column("Mean R", 0)} | RANGE
    if any(len(own) > len(shared) for own in counted):
        columns["shared"] = Column(f"Mean R, {spans(shared)}", 0)
    if any(run.to_30min != 1 for run in runs):
        columns["own_step"] = Column("In r_factor_mean.tif", 0)
    if len({round(run.summary.mapped_km2) for run in runs}) > 1:
        columns["mapped_km2"] = Column("km²", 0)
    return table_of(
        pd.DataFrame(rows), columns | {"cv_pct": Column("CV %", 0), "precipitation_mm": Column("mm a year", 0)}
    )


def uncertainty_table(runs: Sequence[MappedRun]) -> Table:
    """Each error as the factor within which it stays with 95 % chance."""
    rows = _of_runs(runs, [run.uncertainty.assign(conversion=run.conversion["error"]).reset_index() for run in runs])
    rows[list(ERRORS)] = np.exp(stats.norm.ppf((1 + CONFIDENCE) / 2) * rows[list(ERRORS)].astype(float))
    columns = RUN | {"scope": Column("Of"), "r_factor": Column("Mean R", 0)} | RANGE
    columns |= {error: Column(error, 2, group="Factor of each error, either way") for error in ERRORS}
    return table_of(rows.dropna(subset="r_factor").replace({"scope": SCOPES}), columns)


def definition_table(runs: Sequence[MappedRun]) -> Table:
    rows = _of_runs(runs, [run.table("definitions") for run in runs]).dropna(subset="r_factor")
    rows = rows.assign(definition=rows.definition.where(~rows.chosen.astype(bool), rows.definition + " (in use)"))
    columns = {"definition": Column("Definition"), "r_factor": Column("Mean R", 0)}
    return table_of(rows, RUN | columns | {"change_pct": Column("Change %", 0, signed=True)})


def definitions(run: MappedRun) -> dict[str, str]:
    return run.table("definitions").set_index("definition").description.to_dict()


def best_zone_table(answer: Answer) -> Table:
    zones = answer.zones.merge(read_frame(paths.best.RUSLE_ZONES)[["zone", "ei30_10yr", "precipitation_mm"]])
    columns = {"zone": Column("Zone"), "mapped_km2": Column("km²", 0), "r_factor": Column("Mean R", 0)} | RANGE
    columns |= {"r_factor_us": Column("R, US units", 1), "precipitation_mm": Column("mm a year", 0)}
    columns |= {"ei30_10yr": Column("10-year EI30", 0)}
    if answer.is_long_enough:
        columns |= dict(zip(("trend_pct_per_decade", "trend_low", "trend_high"), SLOPE.values(), strict=True))
    return table_of(zones, columns)


def leaderboard_table(answer: Answer) -> Table:
    rows = answer.scores[answer.scores.scale == "mean"].sort_values(["n", "rms_log"], ascending=[False, True])
    columns = {"estimate": Column("Estimate"), "truth": Column("Truth"), "n": Column("Gauges", 0)}
    columns |= {"bias_pct": Column("Bias %", 0, signed=True), "rms_log": Column("RMS of ln error", 2)}
    columns |= {"median_error_pct": Column("Median error %", 0), "coverage_pct": Column("In range %", 0)}
    return table_of(rows.replace({"estimate": LABELS}), columns)


def zone_table(run: MappedRun) -> Table:
    zones = with_slope_range(run.table("zones_summary"))
    columns = {"zone": Column("Zone"), "mapped_km2": Column("km²", 0), "mapped_pct": Column("Mapped %", 0)}
    columns |= {"years": Column("Years", 0), "r_factor": Column("Mean R", 0), "cv_pct": Column("CV %", 0)}
    columns |= SLOPE | {"q_value": Column("q", 3, is_chance=True), "precipitation_mm": Column("mm a year", 0)}
    return table_of(zones.assign(mapped_pct=100 * zones.mapped_share), columns)


def station_r_table(means: pd.DataFrame) -> Table:
    columns = {key: Column(key.capitalize()) for key in ("station", "name", "source")}
    columns |= {"years": Column("Complete years", 0), "r_factor_30min": Column("Mean 30-minute R", 0)}
    columns |= {
        "r_factor": Column("R", 0, group="At its own step"),
        "step_minutes": Column("minutes", 0, group="At its own step"),
    }
    return table_of(means.assign(name=means.name.where(means.name != means.station)), columns)


def trend_table(runs: Sequence[MappedRun]) -> Table:
    rows = [{**run.summary, "name": run.run.label, "period": run.period} for run in runs]
    columns = RUN | {"period": Column("Years")} | SLOPE
    columns |= {"p_value": P_VALUE, "autocorrelation": Column("Autocorrelation", 2, signed=True)}
    return table_of(pd.DataFrame(rows).dropna(subset="p_value"), columns)


def difference_table(runs: Sequence[MappedRun]) -> Table:
    tables = []
    for run in runs:
        about = run.about_table("area_difference")
        periods = {f"{which}_years": spans(about[f"{which}_years"]) for which in ("first", "second")}
        tables.append(run.table("area_difference").assign(**periods))
    columns = dict(RUN)
    for which in "first", "second":
        group = f"{which.capitalize()} period"
        columns |= {f"{which}_years": Column("years", group=group), f"r_{which}": Column("R", 0, group=group)}
    for key, title in ("difference_pct", "%"), ("difference", "R"), ("low", "low"), ("high", "high"):
        columns[key] = Column(title, 0, signed=True, group="Difference")
    return table_of(_of_runs(runs, tables).dropna(subset="difference"), columns | {"p_value": P_VALUE})


def break_table(runs: Sequence[Run]) -> Table:
    """A product's raw ratio stands once."""
    tests = [read_frame(run.path(paths.trends.BREAKS)).assign(name=run.label, product=run.product) for run in runs]
    rows = pd.concat(tests, ignore_index=True).dropna(subset="p_value")
    rows = rows.assign(name=rows.name.where(rows.series != RAW, rows["product"]))
    rows = rows.drop_duplicates(["name", "series", "first_year", "last_year"]).replace({"series": TESTED})
    rows["period"] = [f"{row.first_year}–{row.last_year}" for row in rows.itertuples()]
    rows["verdict"] = [f"break in {row.break_year:.0f}" if row.significant else "none" for row in rows.itertuples()]
    columns = RUN | {"series": Column("Series"), "period": Column("Years"), "verdict": Column("Found")}
    columns |= {"change_pct": Column("Likeliest step %", 1, signed=True), "p_value": P_VALUE}
    return table_of(rows, columns)


def shift_table() -> Table:
    shifts = read_frame(paths.validation.ENVELOPE_SHIFTS).replace({"quantity": QUANTITIES})
    columns = {key: Column(key.capitalize()) for key in ("product", "method", "against", "quantity")}
    levels = {f"{level}_pct": Column(level.upper(), 1, signed=True, group="Mean shift, %") for level in SHIFTED}
    return table_of(shifts, columns | {"years": Column("Years", 0)} | levels)


def _of_runs(runs: Sequence[MappedRun], tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat([own.assign(name=run.run.label) for run, own in zip(runs, tables, strict=True)], ignore_index=True)
