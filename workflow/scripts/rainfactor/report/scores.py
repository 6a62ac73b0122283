"""The validation tables of all runs, and which of their schemes the report may show as skill."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from rainfactor import paths
from rainfactor.core.scores import pbias
from rainfactor.report.outline import Run
from rainfactor.storage.tables import read_about, read_frame
from rainfactor.validation.holdout import BOTH_OUT, HELD_OUT, IN_SAMPLE, LEFT_OUT
from rainfactor.validation.tables import ALL_YEARS, as_stacks, with_errors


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
        return self._with_raw([Side(run, "corrected", scheme, of_run(years, run)) for run in runs])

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


def of_run(table: pd.DataFrame, run: Run) -> pd.DataFrame:
    return table[(table["product"] == run.product) & (table.method == run.method)]


def r_bias(storms: pd.DataFrame, side: str) -> float:
    """Of EI30 summed over the recording gauges, in %."""
    own, gauge = (storms.ei30_sum[storms.series == name].to_numpy(float) for name in (side, "gauge"))
    return pbias(own, gauge)
