"""What a file says about one station, before any schedule or quality control."""

from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Literal

import numpy as np

Marks = Literal["end", "start", "centre", "date"]
ROW_FIELDS = ("time", "in_utc", "depth_mm", "mark", "minutes", "lines")


class Mark(IntEnum):
    """What a depth cell or its flag held, other than a plain number or nothing. From `FILL` on, the cell is a fault."""

    NONE = 0
    TRACE = 1
    PRESUMED_DRY = 2
    ACCUMULATED = 3
    FILL = 4
    UNREADABLE = 5
    REJECTED = 6


@dataclass(frozen=True)
class Site:
    """`first` and `second` are X and Y where `axes_known` is false, else longitude and latitude."""

    name: str = ""
    first: float = np.nan
    second: float = np.nan
    axes_known: bool = True
    elevation_m: float = np.nan
    utc_offset_hours: float | None = None
    reading_hour: float | None = None

    @property
    def located(self) -> bool:
        return bool(np.isfinite(self.first) and np.isfinite(self.second))


@dataclass(frozen=True)
class Clock:
    """What a file says of its own times. `zone` is a zone's name, or hours ahead of UTC. The rest is `Provider`'s."""

    marks: Marks | None = None
    zone: str | float | None = None
    needs_clock: bool = False
    day_ends_hour: float | None = None
    day_remark: str = ""
    knows_its_days: bool = False
    is_called_local: bool = False


@dataclass(frozen=True)
class Reports:
    """Rows in file order. `time` is minutes since 1970 as written, NaN where it is no date.

    `minutes` is each report's length, where the file states it. `wet_only` says that dry readings have no row.
    `units` are the file's, or None if nothing states them. `depth_mm` is converted, but for a rate is still a rate.
    `has_starts` says that the lengths come from each row's own start. `origins` word who gave units and station.
    """

    station_id: str
    file: str
    layout: str
    column: str
    units: str | None
    site: Site
    clock: Clock
    time: np.ndarray
    in_utc: np.ndarray
    depth_mm: np.ndarray
    mark: np.ndarray
    lines: np.ndarray
    minutes: np.ndarray | None = None
    wet_only: bool = False
    wet_only_is_guessed: bool = False
    is_named_after_file: bool = False
    has_starts: bool = False
    origins: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.time)

    def take(self, rows: np.ndarray) -> "Reports":
        columns = {name: getattr(self, name) for name in ROW_FIELDS}
        return replace(self, **{name: values[rows] for name, values in columns.items() if values is not None})

    def place(self, row: int) -> str:
        return f"{self.file}, line {self.lines[row]}"


def origins_text(origins: dict[str, str]) -> str:
    return "; ".join(f"{key}: {origins[key]}" for key in ("units", "clock", "stamp", "station"))
