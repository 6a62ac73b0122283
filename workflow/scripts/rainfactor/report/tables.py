"""The page's tables, as text and sort keys."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd

from rainfactor.report.fingerprints import Fingerprint, joint_digest
from rainfactor.report.headlines import r_bias
from rainfactor.report.outline import Run
from rainfactor.report.results import MappedRun, Scores, read_table
from rainfactor.report.wording import MISSING, SCHEMES, number, spans

SCORED = {
    ("daily", "kge"): "Daily KGE",
    ("monthly", "kge"): "Monthly KGE",
    ("daily", "pbias"): "PBIAS %",
    ("storms", "r_ratio"): "R / gauge's",
}


class Column(NamedTuple):
    """A column with `decimals` holds numbers. `group` is a heading that it shares with its neighbours."""

    title: str
    decimals: int | None = None
    signed: bool = False
    group: str = ""


@dataclass(frozen=True)
class Table:
    """A cell is its text and, if that is a number, the value to sort by."""

    columns: list[Column]
    rows: list[list[tuple[str, str | None]]]

    @property
    def groups(self) -> list[tuple[str, int]]:
        runs = [(name, len(list(run))) for name, run in groupby(column.group for column in self.columns)]
        return runs if any(name for name, _ in runs) else []


def table_of(frame: pd.DataFrame, columns: Mapping[str, Column]) -> Table:
    """Columns without any value are left out."""
    kept = {key: column for key, column in columns.items() if key in frame and frame[key].notna().any()}
    rows = [list(map(_cell, row, kept.values())) for row in frame[list(kept)].itertuples(index=False)]
    return Table(list(kept.values()), rows)


def area_table(runs: Sequence[MappedRun]) -> Table:
    rows = [{**run.summary, "name": run.run.label, "period": run.period} for run in runs if run.summary.years]
    return table_of(pd.DataFrame(rows), {"name": Column("Method"), "period": Column("Years")} | _r_columns("p_value"))


def zone_table(run: MappedRun) -> Table:
    zones = run.table("zones_summary")
    columns = {"zone": Column("Zone"), "mapped_km2": Column("km²", 0), "mapped_pct": Column("Mapped %", 0)}
    columns |= {"years": Column("Years", 0)} | _r_columns("q_value")
    return table_of(zones.assign(mapped_pct=100 * zones.mapped_share), columns)


def scheme_table(scores: Scores, schemes: Sequence[str] | None = None) -> Table:
    """Medians across stations, for each run under its most independent scheme or under each of `schemes`."""
    rows = []
    for run in scores.runs:
        metrics, storms = scores.table(run, "metrics"), scores.table(run, "storms")
        for scheme in schemes or [scores.best(run, "metrics")[0]]:
            if len(own := metrics[metrics.scheme == scheme]):
                biases = {f"r {side}": r_bias(storms[storms.scheme == scheme], side) for side in ("raw", "corrected")}
                medians = _by_station(own).filter(regex="^(daily|monthly)").median()
                rows.append({"name": run.label, "scheme": SCHEMES[scheme], **medians, **biases})
    columns = {"name": Column("Method"), "scheme": Column("Scheme")} | _score_columns()
    return table_of(pd.DataFrame(rows), columns | _raw_and_corrected("r", "R bias %", 0, signed=True))


def station_table(years: pd.DataFrame, metrics: pd.DataFrame | None = None) -> Table:
    """From the quality table's station-years, and one scheme's scores."""
    by_station = years.groupby("station")
    stations = pd.DataFrame(
        {
            "name": by_station.name.first(),
            "schedule": by_station.schedule.last(),
            "years": by_station.year.agg(lambda own: spans(range(own.min(), own.max() + 1))),
            "completeness": 100 * by_station.completeness.mean(),
        }
    )
    stations["name"] = stations.name.where(stations.name != stations.index)
    if metrics is not None and len(metrics):
        stations = stations.drop(columns="years").join(_by_station(metrics))
    columns = {key: Column(key.capitalize()) for key in ("station", "name", "schedule", "years")}
    return table_of(stations.reset_index(), columns | {"completeness": Column("Complete %", 0)} | _score_columns())


def event_table(path: str) -> Table:
    totals = read_table(path)
    names = [Run(row.product, row.series).label if pd.notna(row.product) else row.series for row in totals.itertuples()]
    columns = {
        "name": Column("Series"),
        "scheme": Column("Scheme"),
        "total_mm": Column("Total, mm", 1),
        "largest_report_mm": Column("Most in one report's time, mm", 1),
        "peak_mm_h": Column("mm/h", 1, group="Peak"),
        "peak_minutes": Column("over minutes", 0, group="Peak"),
    }
    return table_of(totals.assign(name=names, scheme=totals.scheme.map(SCHEMES)), columns)


def merge_table(path: str) -> Table:
    columns = {"estimate": Column("Estimate"), "n": Column("Pairs", 0), "rmse": Column("RMSE, mm", 3)}
    columns |= {"rmae": Column("RMAE", 3), "rmb": Column("RMB", 3, signed=True), "cc": Column("CC", 3)}
    return table_of(read_table(path), columns)


def return_level_table(path: str) -> Table:
    columns = {"place": Column("Place"), "duration_days": Column("Days", 0)}
    columns |= {"return_period_years": Column("Return period, years", 0), "depth_mm": Column("Depth, mm", 1)}
    ends = {f"{end}_mm": Column(end, 1, group="95 % of the Monte Carlo error") for end in ("low", "high")}
    ends |= {f"total_{end}_mm": Column(end, 1, group="95 % with the error of the fit") for end in ("low", "high")}
    return table_of(read_table(path), columns | ends)


def input_table(prints: Sequence[Fingerprint]) -> Table:
    groups = {key: list(own) for key, own in groupby(prints, lambda each: each.key)}
    rows = [(key, len(own), sum(e.bytes for e in own) / 1e6, joint_digest(own)[:16]) for key, own in groups.items()]
    columns = {
        "key": Column("Input"),
        "files": Column("Files", 0),
        "mb": Column("MB", 1),
        "digest": Column("Fingerprint"),
    }
    return table_of(pd.DataFrame(rows, columns=list(columns)), columns)


def _cell(value: float | str, column: Column) -> tuple[str, str | None]:
    if column.decimals is None:
        return (MISSING if pd.isna(value) else str(value)), None
    return number(float(value), column.decimals, column.signed), f"{value:.6g}" if np.isfinite(value) else ""


def _by_station(metrics: pd.DataFrame) -> pd.DataFrame:
    """A row for each station, and columns such as `daily kge raw`."""
    wide = metrics.pivot(index="station", columns=["scale", "metric"], values=["raw", "corrected"])
    wide.columns = [f"{scale} {metric} {side}" for side, scale, metric in wide.columns]
    return wide.astype(float)


def _score_columns() -> dict[str, Column]:
    columns: dict[str, Column] = {}
    for (scale, metric), title in SCORED.items():
        columns |= _raw_and_corrected(f"{scale} {metric}", title, 1 if metric == "pbias" else 2, metric == "pbias")
    return columns


def _raw_and_corrected(key: str, title: str, decimals: int, signed: bool) -> dict[str, Column]:
    return {
        f"{key} {side}": Column(name, decimals, signed, title)
        for side, name in (("raw", "raw"), ("corrected", "after"))
    }


def _r_columns(test: str) -> dict[str, Column]:
    return {
        "r_factor": Column("Mean R", 0),
        "low": Column("low", 0, group="95 % interval"),
        "high": Column("high", 0, group="95 % interval"),
        "cv_pct": Column("CV %", 0),
        "slope_pct_per_decade": Column("% a decade", 1, signed=True, group="Trend"),
        test: Column(test[0], 3, group="Trend"),
        "precipitation_mm": Column("mm a year", 0),
    }
