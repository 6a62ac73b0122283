"""The page's tables, as text and sort keys, and those of events, branches and inputs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd

from rainfactor.report.fingerprints import Fingerprint, joint_digest
from rainfactor.report.outline import Run
from rainfactor.report.wording import EVENT_SCHEMES, MISSING, number
from rainfactor.storage.tables import read_about, read_frame


class Column(NamedTuple):
    """With `decimals` it holds numbers. `group` is a heading shared with neighbours. A chance never shows as 0."""

    title: str
    decimals: int | None = None
    signed: bool = False
    group: str = ""
    is_chance: bool = False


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


def event_table(path: str) -> Table:
    totals = read_frame(path)
    names = [Run(row.product, row.series).label if pd.notna(row.product) else row.series for row in totals.itertuples()]
    columns = {
        "name": Column("Series"),
        "scheme": Column("Scheme"),
        "total_mm": Column("Total, mm", 1),
        "largest_report_mm": Column("Most in one report's time, mm", 1),
        "peak_mm_h": Column("mm/h", 1, group="Peak"),
        "peak_minutes": Column("over minutes", 0, group="Peak"),
    }
    return table_of(totals.assign(name=names, scheme=totals.scheme.map(EVENT_SCHEMES)), columns)


def merge_table(path: str) -> Table:
    columns = {"estimate": Column("Estimate"), "n": Column("Pairs", 0), "rmse": Column("RMSE, mm", 3)}
    columns |= {"rmae": Column("RMAE", 3), "rmb": Column("RMB", 3, signed=True), "cc": Column("CC", 3)}
    scores, held = read_frame(path), read_about(path).get("estimate", "merged")
    return table_of(scores.replace({"estimate": {held: f"{held} (in merged.nc)"}}), columns)


def return_level_table(path: str) -> Table:
    columns = {"place": Column("Place"), "duration_days": Column("Days", 0)}
    columns |= {"return_period_years": Column("Return period, years", 0), "depth_mm": Column("Depth, mm", 1)}
    ends = {f"{end}_mm": Column(end, 1, group="95 % of the Monte Carlo error") for end in ("low", "high")}
    ends |= {f"total_{end}_mm": Column(end, 1, group="95 % with the error of the fit") for end in ("low", "high")}
    return table_of(read_frame(path), columns | ends)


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
    tiny = column.is_chance and value < 10**-column.decimals
    text = f"< {10**-column.decimals:g}" if tiny else number(float(value), column.decimals, column.signed)
    return text, f"{value:.6g}" if np.isfinite(value) else ""
