"""Which published figures a run has moved, and by how much."""

import csv
import math
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from rainfactor import paths
from rainfactor.core.wording import counted, some_of
from rainfactor.storage.tables import write_csv

# Each table, and the columns that name a row of it.
TABLES = {
    paths.best.SERIES: ("year",),
    paths.best.ZONES: ("zone",),
    paths.erosivity.STATION_YEARS: ("station", "year"),
}
FIGURES = ("r_factor", "low", "high")
BEFORE = Path(".snakemake/rainfactor-before")
LEAST_CHANGE_PCT = 0.005


class _Revision(NamedTuple):
    """`now` is NaN for a figure that is no longer given, and `change_pct` also where there was none, or 0."""

    table: str
    row: str
    figure: str
    before: float
    now: float
    change_pct: float


def keep_old_figures() -> None:
    """Before a run. What a run that failed has kept stays, since that run may have deleted the table."""
    for table in TABLES:
        if Path(table).exists() and not _copy_of(table).exists():
            BEFORE.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(table, _copy_of(table))


def tell_revisions() -> list[str]:
    """After a run that succeeded: a sentence for each table in which old figures moved. A file lists them all."""
    compared = [table for table in TABLES if Path(table).exists() and _copy_of(table).exists()]
    found = {table: list(_revisions(table, _copy_of(table), Path(table))) for table in compared}
    if rows := [revision for revisions in found.values() for revision in revisions]:
        write_csv(paths.REVISIONS, _Revision._fields, rows, {"units": "MJ mm ha-1 h-1 yr-1; change_pct in %"})
    for table in compared:
        _copy_of(table).unlink()
    return [_sentence(table, revisions) for table, revisions in found.items() if revisions]


def _copy_of(table: str) -> Path:
    return BEFORE / table.replace("/", "-")


def _revisions(table: str, before: Path, now: Path) -> Iterator[_Revision]:
    new = _figures(now, TABLES[table])
    for (row, figure), then in _figures(before, TABLES[table]).items():
        value = new.get((row, figure), math.nan)
        change_pct = 100 * (value / then - 1) if then else math.nan
        if not (value == then or abs(change_pct) < LEAST_CHANGE_PCT or (math.isnan(value) and math.isnan(then))):
            yield _Revision(table, row, figure, then, value, change_pct)


def _figures(path: Path, keys: tuple[str, ...]) -> dict[tuple[str, str], float]:
    """A table that someone has saved in another form has none."""
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            return {
                (" ".join(row[key] for key in keys), figure): float(row[figure] or "nan")
                for row in csv.DictReader(file)
                for figure in FIGURES
                if figure in row
            }
    except (KeyError, ValueError, TypeError, csv.Error):
        return {}


def _sentence(table: str, revisions: list[_Revision]) -> str:
    """Of R itself, unless only its range has moved."""
    shown = [revision for revision in revisions if revision.figure == FIGURES[0]] or revisions
    shown.sort(key=lambda revision: math.inf if math.isnan(revision.change_pct) else -abs(revision.change_pct))
    rows = counted(len({revision.row for revision in shown}), "earlier row")
    what = "R" if shown[0].figure == FIGURES[0] else "the range of R"
    return f"In {table}, {what} has moved in {rows}: {some_of(map(_phrase, shown))}. See {paths.REVISIONS}."


def _phrase(revision: _Revision) -> str:
    name = revision.row if revision.figure == FIGURES[0] else f"{revision.row} {revision.figure}"
    before, now = ("none" if math.isnan(value) else f"{value:,.1f}" for value in (revision.before, revision.now))
    return f"{name} from {before} to {now}" + (
        "" if math.isnan(revision.change_pct) else f" ({revision.change_pct:+.2f} %)"
    )
