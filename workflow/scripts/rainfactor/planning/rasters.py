"""The files, quarters and cubes of gridded inputs, and what their screening reads."""

import json
import re
import zlib
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

from rainfactor import paths
from rainfactor.config.base import Files
from rainfactor.config.model import Config
from rainfactor.config.periods import Periods
from rainfactor.config.products import LiquidMasks, Product, RasterLayers, point_format_json
from rainfactor.core.errors import InputError
from rainfactor.core.grid import TILE_CELLS
from rainfactor.core.timeline import DAY_MINUTES, Quarter
from rainfactor.planning.gauges import gauge_files
from rainfactor.planning.inventory import Inventory
from rainfactor.readers.point_years import describe_points, point_tables, provisional_notes
from rainfactor.readers.rasters.catalog import Catalog, quarters_of
from rainfactor.readers.rasters.header import PIECE_VALUES
from rainfactor.readers.rasters.meaning import Reading, reading_of
from rainfactor.readers.rasters.survey import Survey, survey
from rainfactor.readers.sources import Source, files_of

MOST_INPUTS = 200
NO_RASTERS = Survey(None, [], [], {})

Years = tuple[int, int] | None

REFERENCE_QUARTERS = 4
TRAINING = "training"


def catalog_of(
    patterns: Files,
    key: str,
    settings: RasterLayers,
    kind: str,
    inventory: Inventory,
    lone_step_minutes: int | None = None,
) -> Catalog:
    """`kind` is a product's, or `classes` for values without units. `lone_step_minutes` serves a single time."""
    catalog = _surveyed(patterns, reading_of(key, settings, kind, lone_step_minutes), inventory).catalog
    assert catalog
    return catalog


def _surveyed(patterns: Files, reading: Reading, inventory: Inventory) -> Survey:
    found = survey(inventory.find(patterns, reading.key), reading, inventory.describe)
    if found.catalog is None:
        raise found.problems[0]
    return found


class Decoding:
    """The jobs that turn a survey's files into a cube a quarter. Its methods take a job's `quarter` wildcard."""

    def __init__(self, found: Survey) -> None:
        self.parts = found.catalog.by_quarter() if found.catalog else {}
        self._described = found.found

    def inputs(self, quarter: str) -> list[str]:
        """Thousands of granules would slow Snakemake down, so all but one of them are left to `unlisted`."""
        files = self._files(quarter)
        return files if len(files) <= MOST_INPUTS else files[:1]

    def unlisted(self, quarter: str) -> str:
        """The other files, a line for each."""
        return "\n".join(self._files(quarter)[len(self.inputs(quarter)) :])

    def fingerprint(self, quarter: str) -> list[int]:
        """Of what the sidecars say about the values."""
        return self._stated(quarter, "checksum")

    def catalog(self, quarter: str) -> str:
        """As one string, which Snakemake does not search through."""
        return json.dumps(self._part(quarter).to_json(), ensure_ascii=False)

    def mem_mb(self, quarter: str) -> int:
        """What reading takes, and some copies of a tile. Pieces of single steps are gathered before they are cut."""
        part = self._part(quarter)
        tile_bytes = 4 * TILE_CELLS**2 * 92 * DAY_MINUTES // part.step_minutes
        gathered_bytes = 12 * min(self._values(quarter), PIECE_VALUES)
        reading_bytes = max(self._stated(quarter, "bytes_at_once"), default=0) + gathered_bytes
        return 300 + (reading_bytes + 8 * tile_bytes + 184 * part.grid.height * part.grid.width) // 10**6

    def runtime(self, quarter: str) -> int:
        return 5 + self._values(quarter) // (5 * 10**7) + len(self._part(quarter).entries) // 100

    def _values(self, quarter: str) -> int:
        part = self._part(quarter)
        return 92 * 1440 // part.step_minutes * part.grid.height * max(part.grid.width, 256)

    def _stated(self, quarter: str, key: str) -> list[int]:
        described = (self._described.get(source, {}) for source in self._part(quarter).sources)
        return [found[key] for found in described if key in found]

    def _files(self, quarter: str) -> list[str]:
        return list(dict.fromkeys(entry.path for entry in self._part(quarter).entries))

    def _part(self, quarter: str) -> Catalog:
        if Quarter.parse(quarter) not in self.parts:
            held = f"{min(self.parts)} to {max(self.parts)}" if self.parts else "nothing"
            raise InputError("config, rasters", f"no file holds {quarter}; they hold {held}", "Ask for one of those.")
        return self.parts[Quarter.parse(quarter)]


class ProductPlan:
    def __init__(self, name: str, product: Product, inventory: Inventory, periods: Periods | None = None) -> None:
        """`periods` are the config's top-level ones."""
        self.name, self.product = name, product
        self.periods = (periods or Periods()).changed_by(product.periods)
        reading = reading_of(f"products.{name}.rasters", product, product.kind)
        found = _surveyed(product.rasters, reading, inventory) if product.rasters else NO_RASTERS
        self.catalog = catalog = found.catalog
        self.decoding, damaged = Decoding(found), {error.where for error in found.damage}
        self.grid = catalog.grid if catalog else None
        self.step_minutes = catalog.step_minutes if catalog else None
        self.source_units = catalog.source_units if catalog else None
        self.notes = list(catalog.notes) if catalog else []
        self.quarters = _stack_quarters(catalog) if catalog else []
        self.years = sorted({quarter.year for quarter in self.quarters})

        key = f"products.{name}.at_stations"
        tables = point_tables(inventory.find(product.at_stations, key), key) if product.at_stations else []
        self.notes += provisional_notes(tables)
        self.point_tables = {_table_name(source): source for source in tables}
        self._point_format = point_format_json(product)
        described = {
            table: inventory.describe(source, describe_points, self._point_format)
            for table, source in self.point_tables.items()
        }
        self._point_years = {table: about["years"] for table, about in described.items()}
        self._need_gauges = {table for table, about in described.items() if about.get("needs_gauges")}
        self.station_years = sorted(set().union(*self._point_years.values())) if tables else self.years
        parts = self.decoding.parts
        sound = [quarter for quarter in parts if not damaged or damaged.isdisjoint(map(str, parts[quarter].sources))]
        stored = {self._points(table): years for table, years in self._point_years.items()}
        self.screening = ScreeningPlan(name, product, self.periods, sound, stored)

    @cached_property
    def sources(self) -> list[Source]:
        return self.catalog.sources if self.catalog else []

    def cube(self, quarter: Quarter) -> str:
        return paths.rasters.CUBE.format(product=self.name, quarter=quarter)

    def cubes(self, years: Years = None) -> list[str]:
        """By the year of their stamps, with their bad stretches: for `CubeSeries`."""
        return [*self.unscreened_cubes(years), *self.screening.on_quarters(self._quarters(years), and_next=True)]

    def cubes_around(self, quarter: Quarter) -> list[str]:
        """With their bad stretches: for `CubeSeries`."""
        near = [near for near in map(quarter.shifted, (-1, 0, 1)) if near in self.decoding.parts]
        return [*map(self.cube, near), *self.screening.on_quarters(near)]

    def unscreened_cubes(self, years: Years = None) -> list[str]:
        """Only for what screening itself waits for, such as the gauges' places."""
        return [self.cube(quarter) for quarter in self._quarters(years)]

    def reference_cubes(self) -> list[str]:
        """The few that show the study area."""
        return [self.cube(quarter) for quarter in self.screening.references() or list(self.decoding.parts)[:1]]

    def sampled(self, years: Years = None) -> list[str]:
        held = sorted({quarter.year for quarter in self.decoding.parts})
        return [paths.rasters.SAMPLED.format(product=self.name, year=year) for year in held if _within(year, years)]

    def at_stations(self, years: Years = None) -> list[str]:
        """With the bad stretches of point tables: for `SeriesStore`. Sampled series have theirs applied."""
        if not self.point_tables:
            return self.sampled(years)
        wanted = [year for year in self.station_years if _within(year, years)]
        tables = [table for table, held in self._point_years.items() if not set(held).isdisjoint(wanted)]
        return [*map(self._points, tables), *self.screening.on_points(wanted)]

    def point_job(self, table: str) -> dict[str, Any]:
        return {
            "source": tuple(self.point_tables[table]),
            "years": self._point_years[table],
            "format": self._point_format,
        }

    def point_file(self, table: str) -> list[str]:
        """A series without an id is matched to the gauges by its place."""
        return files_of([self.point_tables[table]]) + [paths.gauges.PLACES] * (table in self._need_gauges)

    def point_mem_mb(self, table: str) -> int:
        return 400 + 400 * len(self._point_years[table])

    def screening_mem_mb(self) -> int:
        """A quarter's days take a byte each, and a dozen quarters' worth are in memory at once."""
        return 400 + (self.grid.width * self.grid.height * 3 // 1000 if self.grid else 0)

    def _points(self, table: str) -> str:
        return paths.rasters.POINTS.format(product=self.name, table=table)

    def _quarters(self, years: Years) -> list[Quarter]:
        return [quarter for quarter in self.decoding.parts if _within(quarter.year, years)]


class SnowPlan:
    def __init__(self, config: Config, inventory: Inventory) -> None:
        settings = config.snow
        self.kind = "temperature" if config.temperature else "liquid_masks" if settings else None
        found = NO_RASTERS
        if settings and self.kind:
            found = _surveyed(settings.rasters, reading_of(f"{self.kind}.rasters", settings, self.kind), inventory)
        self.catalog, self.decoding = found.catalog, Decoding(found)
        self.notes = list(self.catalog.notes) if self.catalog else []
        if isinstance(settings, LiquidMasks) and not settings.stamp:
            self.notes.append(
                "The masks' times are taken as the starts of their steps. If not, set liquid_masks.stamp."
            )

    def cubes(self, year: int) -> list[str]:
        """Of the year and of the two quarters that adjoin it."""
        quarters = map(Quarter(year, 1).shifted, range(-1, 5))
        return [paths.rasters.SNOW.format(quarter=quarter) for quarter in quarters if quarter in self.decoding.parts]


def padded_ids(station_ids: Iterable[str]) -> list[str]:
    """The ids that a spreadsheet would change. Reading a point CSV depends on these stations alone."""
    return sorted(station for station in station_ids if re.fullmatch(r"0\d+", station))


def _stack_quarters(catalog: Catalog) -> list[Quarter]:
    """A step that ends at a quarter's first instant does not earn the quarter before it a stack."""
    starts = catalog.stamps - catalog.lag_minutes
    stays = starts // DAY_MINUTES == catalog.stamps // DAY_MINUTES
    return quarters_of(starts[stays] if stays.any() else starts)


def _table_name(source: Source) -> str:
    """Safe as a file's name, and the same whatever other tables there are."""
    stem = re.sub(r"[^\w-]+", "_", source.name.split(".")[0])[:60]
    return f"{stem}-{zlib.crc32(str(source).encode()):08x}"


def _within(year: int, years: Sequence[int] | None) -> bool:
    return years is None or years[0] <= year <= years[1]


class ScreeningPlan:
    """What each job that screens a product reads.

    A job looks back and never ahead, and what it finds reaches back into the quarter before. Readers take the next
    job's file as well, so adding a year reruns only the end of the year before. Nothing crosses the edge of the
    training years towards a fit.

    `sound` are the quarters without a damaged file, and `tables` gives the years of each stored point table.
    """

    def __init__(
        self,
        name: str,
        product: Product,
        periods: Periods,
        sound: Sequence[Quarter],
        tables: Mapping[str, Collection[int]],
    ) -> None:
        self._name, self._product, self._periods, self._sound, self._tables = name, product, periods, sound, tables
        self._point_years = sorted(set().union(*tables.values()))

    def references(self, count: int = REFERENCE_QUARTERS) -> list[Quarter]:
        """The first of `periods.train`, or of the record. Every stack depends on them, so they are sound."""
        train = self._periods.train
        chosen = [quarter for quarter in self._sound if not train or train[0] <= quarter.year <= train[1]]
        return list(chosen or self._sound)[:count]

    def on_quarters(self, quarters: Sequence[Quarter], and_next: bool = False) -> list[str]:
        if and_next and quarters:
            following = quarters[-1].shifted(1)
            if following in self._sound and self._may_see(quarters[-1].year, following.year):
                quarters = [*quarters, following]
        return [paths.rasters.STRETCHES.format(product=self._name, quarter=quarter) for quarter in quarters]

    def on_points(self, years: Sequence[int]) -> list[str]:
        following = [year + 1 for year in years if year + 1 in self._point_years and self._may_see(year, year + 1)]
        periods = dict.fromkeys(TRAINING if self._trains(year) else year for year in [*years, *following])
        return [paths.rasters.POINTS_STRETCHES.format(product=self._name, period=period) for period in periods]

    def quarter_job(self, name: str, has_gauges: bool) -> dict[str, Any]:
        """Without gauges, only a second year can speak against the first."""
        quarter = Quarter.parse(name)
        before = quarter.shifted(-1)
        follows = before in self._sound and self._may_see(quarter.year, before.year)
        references = self.references(REFERENCE_QUARTERS * (1 if has_gauges else 2))
        held = sorted({quarter, *references, *([before] if follows else [])})
        days = [paths.rasters.DAYS.format(product=self._name, quarter=quarter) for quarter in held]
        inputs = {"days": days, "gauges": gauge_files(quarter.year for quarter in held) if has_gauges else []}
        return {"inputs": inputs, "scope": self._scope([quarter], [quarter] if follows else [], references)}

    def points_job(self, period: str, has_gauges: bool) -> dict[str, Any]:
        """The training years share a job, since every fit waits for them all."""
        training = [year for year in self._point_years if self._trains(year)]
        years = training if period == TRAINING else [int(period)]
        following = [year for year in years if year - 1 in self._point_years and self._may_see(year, year - 1)]
        references = (training or self._point_years)[:2]
        held = {*years, *references, *(year - 1 for year in following)}
        follows = [quarter for quarter in _quarters(years) if quarter.number > 1 or quarter.year in following]
        files = [path for path, own in self._tables.items() if held.intersection(own)]
        inputs = {"series": files, "gauges": gauge_files(held) if has_gauges else []}
        return {"inputs": inputs, "scope": self._scope(_quarters(years), follows, _quarters(references))}

    def scope_of(self, quarters: list[Quarter]) -> dict[str, Any]:
        """For a look at these quarters alone, all at once."""
        references = [quarter for quarter in quarters if self._trains(quarter.year)] or quarters
        follows = [quarter for quarter in quarters if quarter.shifted(-1) in quarters]
        return self._scope(quarters, follows, references[: 2 * REFERENCE_QUARTERS])

    def _scope(self, quarters: list[Quarter], follows: list[Quarter], references: list[Quarter]) -> dict[str, Any]:
        screened = {*quarters, *(quarter.shifted(-1) for quarter in follows)}
        names = {*map(str, screened), *(str(quarter.year) for quarter in screened)}
        return {
            "key": f"products.{self._name}",
            "quarters": list(map(str, quarters)),
            "follows": list(map(str, follows)),
            "references": list(map(str, references)),
            "trust": sorted(names.intersection(self._product.trust)),
            "gauges_only": self._product.outside_after_dry_days is None,
        }

    def _trains(self, year: int) -> bool:
        return bool(self._periods.training_years([year]))

    def _may_see(self, year: int, other: int) -> bool:
        return self._trains(other) or not self._trains(year)


def _quarters(years: Iterable[int]) -> list[Quarter]:
    return [Quarter(year, number) for year in years for number in (1, 2, 3, 4)]
