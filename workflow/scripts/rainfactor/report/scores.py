"""The validation's scores, read back and set in the page's tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from rainfactor import paths
from rainfactor.core.scores import pbias
from rainfactor.core.wording import spans
from rainfactor.report.outline import Run
from rainfactor.report.tables import Column, Table, table_of
from rainfactor.report.wording import FOLLOWED, SCHEMES
from rainfactor.storage.tables import read_about, read_frame
from rainfactor.validation.holdout import BOTH_OUT, HELD_OUT, IN_SAMPLE, LEFT_OUT
from rainfactor.validation.tables import ALL_YEARS, as_stacks, with_errors

SCORED = {
    ("daily", "kge"): "Daily KGE",
    ("monthly", "kge"): "Monthly KGE",
    ("daily", "pbias"): "PBIAS %",
    ("storms", "r_ratio"): "R / gauge's",
}
RUN = {"name": Column("Method"), "scheme": Column("Scheme")}


@dataclass(frozen=True)
class Side:
    """`column` is `raw` or `corrected`."""

    run: Run
    column: str
    scheme: str
    rows: pd.DataFrame


class Scores:
    """A method that follows the gauges copies them in every year, so only stations left out can score it."""

    def __init__(self, runs: Sequence[Run]) -> None:
        self.runs = list(runs)
        self.following = [run for run in runs if self.about(run)["settings"].get("follow_gauges")]
        self._tables: dict[tuple[Run, str], pd.DataFrame] = {}

    def table(self, run: Run, name: str) -> pd.DataFrame:
        if (run, name) not in self._tables:
            self._tables[run, name] = read_frame(run.path(paths.validation.BY_NAME[name]))
        return self._tables[run, name]

    def about(self, run: Run) -> dict[str, Any]:
        return read_about(run.path(paths.validation.METRICS))

    def best(self, run: Run, name: str) -> tuple[str, pd.DataFrame]:
        """The most independent scheme that a table holds, and its rows."""
        return self._first(run, name, [BOTH_OUT, HELD_OUT, LEFT_OUT, IN_SAMPLE])

    def comparable(self, run: Run, name: str) -> tuple[str, pd.DataFrame]:
        """As `best`, but beside a method that follows the gauges, the others take its scheme."""
        return self._first(run, name, [LEFT_OUT, HELD_OUT, IN_SAMPLE]) if self._left_out_leads else self.best(run, name)

    def sides(self, name: str) -> list[Side]:
        return self._with_raw([Side(run, "corrected", *self.comparable(run, name)) for run in self.runs])

    @cached_property
    def years(self) -> pd.DataFrame:
        """All annual totals with their errors. A year is extreme among all of its gauge's years."""
        tables = [self.table(run, "annual").assign(product=run.product, method=run.method) for run in self.runs]
        return with_errors(pd.concat(tables, ignore_index=True))

    def whole_record(self, station_id: str | None = None) -> list[Side]:
        """All years as the stacks hold them or, beside a method that follows the gauges, with stations left out."""
        years = self.years if station_id is None else self.years[self.years.station == station_id]
        if self._left_out_leads:
            scheme, runs, years = LEFT_OUT, self.runs, years[years.scheme == LEFT_OUT]
        else:
            scheme, runs, years = ALL_YEARS, [run for run in self.runs if run not in self.following], as_stacks(years)
        return self._with_raw([Side(run, "corrected", scheme, _of_run(years, run)) for run in runs])

    @cached_property
    def _left_out_leads(self) -> bool:
        return any(len(self.best(run, "metrics")[1]) for run in self.following)

    def _first(self, run: Run, name: str, order: list[str]) -> tuple[str, pd.DataFrame]:
        table, order = self.table(run, name), [LEFT_OUT] if run in self.following else order
        scheme = next((scheme for scheme in order if (table.scheme == scheme).any()), order[-1])
        return scheme, table[table.scheme == scheme]

    @staticmethod
    def _with_raw(sides: list[Side]) -> list[Side]:
        """Each product raw, once, and then under each method. Those without rows are left out."""
        sides, ordered = [side for side in sides if len(side.rows)], []
        for product in dict.fromkeys(side.run.product for side in sides):
            own = [side for side in sides if side.run.product == product]
            corrected = [side for side in own if side.run.method != "raw"]
            first = (corrected or own)[0]
            ordered += [Side(Run(product, "raw"), "raw", first.scheme, first.rows), *corrected]
        return ordered


def _of_run(table: pd.DataFrame, run: Run) -> pd.DataFrame:
    return table[(table["product"] == run.product) & (table.method == run.method)]


def r_bias(storms: pd.DataFrame, side: str) -> float:
    """Of EI30 summed over the recording gauges, in %."""
    own, gauge = (storms.ei30_sum[storms.series == name].to_numpy(float) for name in (side, "gauge"))
    return pbias(own, gauge)


def scheme_table(scores: Scores, all_schemes: bool = False) -> Table:
    """Medians across stations, for each run under the scheme that it is compared by, or under all."""
    rows = []
    for run in scores.runs:
        metrics, storms = scores.table(run, "metrics"), scores.table(run, "storms")
        for scheme in SCHEMES if all_schemes else [scores.comparable(run, "metrics")[0]]:
            if len(own := metrics[metrics.scheme == scheme]):
                biases = {f"r {side}": r_bias(storms[storms.scheme == scheme], side) for side in ("raw", "corrected")}
                medians = _by_station(own).filter(regex="^(daily|monthly)").median()
                label = FOLLOWED if run in scores.following and scheme != LEFT_OUT else SCHEMES[scheme]
                rows.append({"name": run.label, "scheme": label, **medians, **biases})
    return table_of(pd.DataFrame(rows), RUN | _score_columns() | _raw_and_corrected("r", "R bias %", 0, signed=True))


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


def station_error_table(scores: Scores, station_id: str) -> Table:
    """One station's annual totals under each method."""
    errors, group = read_frame(paths.validation.ALL_STATION_ERRORS), "|PBIAS| of a year, %"
    columns = RUN | {"years": Column("all", 0, group="Years"), "years_in_sample": Column("in-sample", 0, group="Years")}
    for key, title in ("mean", "mean"), ("median", "median"), ("max", "largest"), ("extreme_mean", "extreme years"):
        columns[f"{key}_abs_pbias"] = Column(title, 1, group=group)
    columns["r_with_extremeness"] = Column("r with extremeness", 2)
    return table_of(_published(scores, errors[errors.station == station_id]), columns)


def network_error_table(scores: Scores) -> Table:
    """Each station counts once, by its median year."""
    errors, group = read_frame(paths.validation.ALL_ANNUAL_ERRORS), "Stations' median |PBIAS|, %"
    columns = RUN | {"stations": Column("Stations", 0), "stations_within_10_pct": Column("Within 10 %", 0)}
    columns |= {f"station_{key}_abs_pbias": Column(key, 1, group=group) for key in ("median", "mean")}
    return table_of(_published(scores, errors[errors.years == "all"]), columns)


def _published(scores: Scores, errors: pd.DataFrame) -> pd.DataFrame:
    """Each product raw and each method over all years, and then each method with stations left out."""
    parts = {}
    for scheme in ALL_YEARS, LEFT_OUT:
        for run in scores.runs:
            rows = _of_run(errors[errors.scheme == scheme], run)
            if scheme == ALL_YEARS:
                parts[Run(run.product, "raw"), scheme] = rows[rows.series == "raw"]
            if run.method != "raw" and (scheme == LEFT_OUT or run not in scores.following):
                parts[run, scheme] = rows[rows.series == "corrected"]
    return pd.concat([rows.assign(name=run.label, scheme=SCHEMES[scheme]) for (run, scheme), rows in parts.items()])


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
