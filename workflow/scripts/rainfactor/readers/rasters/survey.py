"""From the descriptions of files to a catalog, naming gaps, overlaps and whatever does not fit together."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from rainfactor.core.errors import InputError
from rainfactor.core.grid import Grid
from rainfactor.core.timeline import DAY_MINUTES
from rainfactor.core.wording import clock_text
from rainfactor.readers.rasters import catalog as coverage
from rainfactor.readers.rasters import grids as mosaic
from rainfactor.readers.rasters.catalog import Catalog, Entry, Holding, duration, quarters_of, some_of
from rainfactor.readers.rasters.depths import Meaning
from rainfactor.readers.rasters.files import describe_raster
from rainfactor.readers.rasters.header import Description, Runs, check_size, runs_of, times_of
from rainfactor.readers.rasters.meaning import Reading, is_other_quantity, meaning_of, origins_of
from rainfactor.readers.rasters.names import NOT_RASTERS, granule_stamp, rank_of, span_in_name, unclear_hour
from rainfactor.readers.sources import Source, sources_in_zip
from rainfactor.storage.fingerprints import state_of
from rainfactor.storage.tiff_layout import MOST_BANDS

GRANULE_MINUTES = 30
LONGEST_QUARTER_MINUTES = 92 * DAY_MINUTES

Describe = Callable[..., Description]


@dataclass(frozen=True)
class Survey:
    """`problems` leave no catalog. `damage` fails only the jobs that read the damaged files.

    `found` describes the files whose headers were read. `origins` says who gave units, clock and stamp.
    """

    catalog: Catalog | None
    problems: list[InputError]
    damage: list[InputError]
    found: Mapping[Source, Description]
    origins: str = ""


def survey(sources: Sequence[Source], reading: Reading, describe: Describe) -> Survey:
    """`describe` is `Inventory.describe`."""
    surveyor = _Surveyor(reading, describe)
    catalog = None
    with surveyor.noting_problems():
        catalog = surveyor.catalog(sources)
    origins = origins_of(next(iter(surveyor.found.values())), catalog.meaning, reading) if catalog else ""
    damage = list(surveyor.damage.values())
    return Survey(None if surveyor.problems else catalog, surveyor.problems, damage, surveyor.found, origins)


def _check_steps_of_a_quarter(catalog: Catalog, key: str) -> None:
    if catalog.step_minutes * MOST_BANDS >= LONGEST_QUARTER_MINUTES:
        return
    for quarter in quarters_of(catalog.stamps):
        if (steps := catalog.axis.between(quarter.start, quarter.end).size) > MOST_BANDS:
            raise InputError(
                f"config, {key}",
                f"{quarter} has {steps:,} steps of {duration(catalog.step_minutes)}, but a cube holds {MOST_BANDS:,}",
                "Sum the rasters to steps of 5 or 10 minutes, which are fine enough for erosivity.",
            )


def _sidecars_state(source: Source) -> list[list[int]]:
    return [state_of(sidecar.path) for sidecar in source.sidecars()]


class _Surveyor:
    def __init__(self, reading: Reading, describe: Describe) -> None:
        self.reading, self.describe = reading, describe
        self.problems: list[InputError] = []
        self.damage: dict[Source, InputError] = {}
        self.notes: list[str] = []
        self.found: dict[Source, Description] = {}
        self.others: list[Source] = []
        self.granules: dict[Source, int] = {}
        self.has_example = False

    @contextmanager
    def noting_problems(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.problems.append(error)

    def catalog(self, sources: Sequence[Source]) -> Catalog | None:
        self._read_headers(sources)
        if not self.found:
            problem = f"{some_of(self.others)} lacks the variable wanted" if self.others else "it names no raster"
            none = InputError(f"config, {self.reading.key}", problem, "Check the files, and `variable` if it is set.")
            self.problems += [] if self.problems else list(self.damage.values()) or [none]
            return None
        if self.others:
            self.notes.append(f"Left out for holding another quantity: {some_of(self.others)}.")
        step = self._step()
        meaning, (whole, grids) = self._meaning(step), self._grid()
        grid = mosaic.cropped(whole, self.reading.bounds, self.reading.key) if self.reading.bounds else whole
        check_size(f"config, {self.reading.key}", 1, grid.width * grid.height)
        holdings = self._holdings(step, grid, whole, grids)
        if self.problems or meaning is None:
            return None
        entries, notes = coverage.settle(holdings, step)
        if grid is not whole:
            on_grid = {box: mosaic.lies_on(grid, box) for box in {entry.box for entry in entries}}
            entries = [entry for entry in entries if on_grid[entry.box]]
        notes = [*dict.fromkeys(self.notes), *notes, *map(str, self.damage.values())]
        units, stamp, accumulated, restarts = meaning
        files = self.reading.wanted, tuple(entries), tuple(notes)
        catalog = Catalog(grid, step, stamp, units, accumulated, *files, restarts, self.reading.scale)
        if self.reading.longest_step_minutes or self.reading.kind == "liquid_masks":
            _check_steps_of_a_quarter(catalog, self.reading.key)
        return catalog

    def _read_headers(self, sources: Sequence[Source]) -> None:
        """Granules are known by their names. One speaks for all, and each is checked against it when decoded."""
        for source in sources:
            name = source.member or source.path
            if (stamp := granule_stamp(name)) is not None:
                self.granules[source] = stamp
                if self.has_example or self.problems:
                    continue
            elif name.lower().endswith(NOT_RASTERS):
                continue
            with self.noting_problems():
                found = self.describe(source, describe_raster, self.reading.wanted, _sidecars_state(source))
                if found.get("is_zip"):
                    self._read_headers(sources_in_zip(source.path))
                elif "damage" in found:
                    self.damage[source] = InputError(source, *found["damage"])
                elif is_other_quantity(found, self.reading) and stamp is None:
                    self.others.append(source)
                elif "unfit" in found:
                    raise InputError(source, *found["unfit"])
                elif stamp is None:
                    self.found[source] = found
                else:
                    self.found[source] = found | {"stamp": "start", "step_minutes": GRANULE_MINUTES}
                    self.has_example = True

    def _step(self) -> int:
        reading = self.reading
        steps = {source: found.get("step_minutes") or found["spacing"] for source, found in self.found.items()}
        stated = Counter(filter(None, steps.values()))
        lone_times = np.unique([found["runs"][0][0] for found in self.found.values()])
        spacing = stated.most_common(1)[0][0] if stated else min(np.diff(lone_times).tolist(), default=0)
        step = reading.step_minutes or spacing or reading.lone_step_minutes
        example = next((source for source in steps if steps[source] == step), next(iter(steps)))
        unclear = next((source for source, found in self.found.items() if "without_hour" in found), None)
        if unclear and (0 < (step or 0) < DAY_MINUTES or (reading.longest_step_minutes and not step)):
            raise unclear_hour(unclear, self.found[unclear]["without_hour"])
        if not step:
            raise InputError(example, "one time does not tell the length of a step", "Set `step_minutes`.")
        if reading.longest_step_minutes and step > reading.longest_step_minutes:
            found = self.found[example]
            raise InputError(
                example,
                f"it holds {sum(count for _, count in found['runs'])} steps of {duration(step)} from "
                f"{clock_text(found['runs'][0][0])}, on {Grid(**found['grid'])}. That step is too coarse for erosivity",
                f"Give steps of at most {duration(reading.longest_step_minutes)}.",
            )
        for source, own in steps.items():
            if own % step if reading.step_minutes else own not in (0, step):
                problem = f"its step is {duration(own)}, but that of {example} is {duration(step)}"
                if reading.step_minutes:
                    problem = f"its times are {duration(own)} apart, but `step_minutes` is {step}"
                self.problems.append(InputError(source, problem, "Give each step a product of its own."))
        return int(step)

    def _meaning(self, step: int) -> Meaning | None:
        examples: dict[Meaning, Source] = {}
        for source, found in self.found.items():
            with self.noting_problems():
                meaning, notes = meaning_of(source, found, step, self.reading)
                examples.setdefault(meaning, source)
                self.notes += notes
        for (one, source), (other, odd) in pairwise(examples.items()):
            problem = f"it is in {other}, but {source} is in {one}"
            self.problems.append(InputError(odd, problem, "Export them alike, or as separate products."))
        return next(iter(examples), None)

    def _grid(self) -> tuple[Grid, dict[Source, Grid]]:
        """The common grid and each file's own. Files that hold the same times may be tiles of it."""
        grids = {source: Grid(**found["grid"]) for source, found in self.found.items()}
        groups = defaultdict(list)
        for source, found in self.found.items():
            groups[str(found["runs"])].append(source)
        spanned = [(group, mosaic.joined(list({grids[source] for source in group}))) for group in groups.values()]
        whole = mosaic.commonest([grid for _, grid in spanned if grid] or list(grids.values()))
        example = next((group[0] for group, grid in spanned if grid == whole), next(iter(grids)))
        for group, grid in spanned:
            boxes = {mosaic.box_on(whole, grids[source]) for source in group}
            cells = sum(box[2] * box[3] for box in boxes if box)
            if grid and None not in boxes and self._lacks_damaged_tile(group):
                continue
            if not (grid and grid.matches(whole)):
                odd = next((source for source in group if not grids[source].matches(whole)), group[0])
                problem = f"its grid ({grid or grids[odd]}) differs from that of {example} ({whole})"
                remedy = "Add any missing tile, export all files on one grid, or make them separate products."
                self.problems.append(InputError(odd, problem, remedy))
            elif cells < whole.width * whole.height:
                self.notes.append(f"{some_of(group)} leave part of the grid without data: a tile is missing.")
        return whole, grids

    def _lacks_damaged_tile(self, group: list[Source]) -> bool:
        return span_in_name(group[0].name) in {span_in_name(source.name) for source in self.damage}

    def _holdings(self, step: int, grid: Grid, whole: Grid, grids: dict[Source, Grid]) -> list[Holding]:
        example, first_found = next(iter(self.found.items()))
        phase = first_found["runs"][0][0] % step
        everywhere = mosaic.box_on(grid, whole)
        holdings = []

        def hold(source: Source, runs: Runs, box: mosaic.Box | None = everywhere) -> None:
            rank = rank_of((source.member or source.path).rpartition("/")[2])
            holdings.append(Holding(rank, Entry(source.path, source.member, runs, box or (0, 0, *grid.shape))))

        for source, found in self.found.items():
            times = times_of(found["runs"], found["spacing"])
            if len(odd := times[times % step != phase]):
                problem = f"its time {clock_text(odd[0])} is off the steps of {duration(step)} that {example} begins"
                self.problems.append(InputError(source, problem, "Give evenly spaced times; gaps are allowed."))
            if found.get("repeats"):
                self.notes.append(f"{source} repeats {found['repeats']} of its times. Equal values count once.")
            if source not in self.granules:
                hold(source, runs_of(times, step), mosaic.box_on(grid, grids[source]))
        for source, stamp in self.granules.items():
            hold(source, ((stamp, 1),))
        for source, error in self.damage.items():
            if source in self.granules:
                continue
            if span := span_in_name(source.name):
                hold(source, ((span[0] + phase, (span[1] - span[0]) // step),))
            else:
                self.problems.append(error)
        return holdings
