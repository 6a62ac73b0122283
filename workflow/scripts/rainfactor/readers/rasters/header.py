"""What all raster formats share: the description of a file, the pieces that it is read in, and the limits."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple, Protocol

import numpy as np

from rainfactor.core.errors import InputError
from rainfactor.core.grid import Grid, Window
from rainfactor.core.timeline import TimeAxis, minutes_of

MAX_STEPS = 5_000_000
MAX_CELLS = 50_000_000
PIECE_VALUES = 24_000_000

Description = dict[str, Any]
Runs = tuple[tuple[int, int], ...]


class DamagedFile(InputError):
    """A file that is cut short or corrupt, as opposed to one that the config misdescribes."""


class OtherVariables(InputError):
    """A file that has `names`, but not the variable wanted."""

    names: list[str]


class Variable(NamedTuple):
    """The variable that the config names, if any, and the usual names in order of preference."""

    named: str | None
    usual: Sequence[str] = ()

    def among(self, names: Sequence[str], where: object) -> str:
        matches = [name for name in ([self.named] if self.named else self.usual) if name in names]
        if matches or (len(names) == 1 and not self.named):
            return (matches or names)[0]
        problem = f"it has no variable '{self.named}'" if self.named else "it has several variables"
        error = OtherVariables(where, problem, f"Set `variable` to one of {', '.join(map(repr, names[:20]))}.")
        error.names = list(names)
        raise error


class Piece(NamedTuple):
    """The values (rows, columns, layers) of a window, as float32, and each layer's stamp in minutes since 1970."""

    window: Window
    stamps: np.ndarray
    values: np.ndarray


class RasterFile(Protocol):
    grid: Grid
    stamps: np.ndarray

    def description(self) -> Description: ...

    def pieces(self, window: Window, layers: np.ndarray) -> Iterator[Piece]:
        """Cover the window and the layers (ascending indices of `stamps`) once, in the file's own order.

        A piece's values may be overwritten once the next is asked for.
        """


def describe_layers(grid: Grid, stamps: np.ndarray, **stated: Any) -> Description:
    """`stated` is what the file says of itself: `variable`, `units`, `stamp`, `step_minutes`, `notes` and so on."""
    times = once_each(stamps)
    gaps, counts = np.unique(np.diff(times), return_counts=True)
    spacing = int(gaps[counts.argmax()]) if len(gaps) else 0
    if spacing and not (gaps % gaps[0]).any():
        spacing = int(gaps[0])
    stated["repeats"] = len(stamps) - len(times)
    given = {key: value for key, value in stated.items() if value}
    return {"grid": grid.to_json(), "spacing": spacing, "runs": runs_of(times, spacing), **given}


def planned_raster(grid: Grid, stamps: TimeAxis, units: str | None = None) -> Description:
    """For `Inventory.planned`. `stamps.starts` are the times that the file will name; its name may give the units."""
    runs = [[int(minutes_of(stamps.start)), stamps.size]]
    step = stamps.step_minutes
    return {"grid": grid.to_json(), "spacing": step, "runs": runs, "units": units, "step_minutes": step}


def runs_of(times: np.ndarray, step: int) -> Runs:
    """Sorted times as `(first, count)` for each unbroken run."""
    edges = [0, *(np.flatnonzero(np.diff(times) != step) + 1).tolist(), len(times)]
    return tuple((int(times[first]), stop - first) for first, stop in pairwise(edges) if stop > first)


def times_of(runs: Sequence[Sequence[int]] | np.ndarray, step: int) -> np.ndarray:
    firsts, counts = np.array(runs, np.int64).reshape(-1, 2).T
    return np.repeat(firsts - (counts.cumsum() - counts) * step, counts) + np.arange(counts.sum()) * step


def once_each(times: np.ndarray) -> np.ndarray:
    """Like `np.unique`, whose hashing takes a second over an archive's times, though they are nearly sorted."""
    times = np.sort(times, kind="stable")
    return times[np.diff(times, prepend=times[:1] - 1) > 0]


def shared_window(one: Window, other: Window) -> Window | None:
    rows, columns = (slice(max(a.start, b.start), min(a.stop, b.stop)) for a, b in zip(one, other, strict=True))
    return Window(rows, columns) if rows.stop > rows.start and columns.stop > columns.start else None


def moved(window: Window, down: int, right: int) -> Window:
    rows, columns = window
    return Window(slice(rows.start + down, rows.stop + down), slice(columns.start + right, columns.stop + right))


def within(window: Window, outer: Window) -> Window:
    """`window` as an index into the values of `outer`."""
    return moved(window, -outer.rows.start, -outer.columns.start)


def cut_at_multiples(part: slice, size: int) -> list[slice]:
    edges = range(part.start // size * size, part.stop, size)
    return [slice(max(edge, part.start), min(edge + size, part.stop)) for edge in edges]


def restore_zeros(values: np.ndarray, scale: float | np.ndarray) -> None:
    """Integers that are packed with an offset cannot store 0 exactly, and dry must stay dry."""
    values[np.abs(values) <= np.abs(scale) / 2] = 0


def check_size(where: object, steps: int, cells: int) -> None:
    if steps > MAX_STEPS or cells > MAX_CELLS:
        raise InputError(
            where,
            f"{steps:,} steps of {cells:,} cells are beyond the limits of {MAX_STEPS:,} steps and {MAX_CELLS:,} cells",
            "Export a smaller region or period.",
        )


def damaged(where: object, detail: object) -> DamagedFile:
    return DamagedFile(where, f"the file is cut short or damaged ({detail})", "Download or export it again.")
