"""What `rainfactor check` says of gridded inputs. Of the rasters it reads only the headers."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from rainfactor.config.points import point_format_json
from rainfactor.config.products import LiquidMasks, Product, Temperature
from rainfactor.core.errors import InputError
from rainfactor.core.timeline import minutes_of
from rainfactor.core.wording import clock_text
from rainfactor.planning.inventory import Inventory
from rainfactor.readers.point_years import describe_points, point_tables
from rainfactor.readers.points import read_points
from rainfactor.readers.rasters.catalog import Catalog, duration
from rainfactor.readers.rasters.meaning import reading_of
from rainfactor.readers.rasters.survey import survey

Report = tuple[list[str], list[str]]


def check_rasters(key: str, settings: Product | Temperature | LiquidMasks, inventory: Inventory) -> Report:
    """Lines on what was understood, and all problems. `key` is `products.NAME`, `temperature` or `liquid_masks`."""
    lines: list[str] = []
    problems: list[str] = []

    @contextmanager
    def noting() -> Iterator[None]:
        try:
            yield
        except InputError as error:
            problems.append(str(error))

    if settings.rasters:
        with noting():
            reading = reading_of(f"{key}.rasters", settings, settings.kind if isinstance(settings, Product) else key)
            found = survey(inventory.find(settings.rasters, reading.key), reading, inventory.describe)
            problems += map(str, [*found.problems, *found.damage])
            if found.catalog:
                lines += [f"{_summary(reading.key, found.catalog)}; {found.origins}"]
                lines += [f"  {note}" for note in found.catalog.notes if note not in problems]
    if isinstance(settings, Product) and settings.at_stations:
        with noting():
            lines += _point_lines(f"{key}.at_stations", settings, inventory, noting)
    return lines, list(dict.fromkeys(problems))


def _summary(key: str, catalog: Catalog) -> str:
    axis, meaning = catalog.axis, catalog.meaning
    crs = catalog.grid.crs if len(catalog.grid.crs) < 100 else "a projected CRS"
    return (
        f"{key}: {len(catalog.entries):,} file(s), {len(catalog.stamps):,} steps of {duration(axis.step_minutes)} from "
        f"{clock_text(minutes_of(axis.start))} to {clock_text(minutes_of(axis.end))} UTC; "
        f"{meaning}; {catalog.grid}, {crs}"
    )


def _point_lines(key: str, product: Product, inventory: Inventory, noting: Callable) -> Sequence[str]:
    lines = []
    for source in point_tables(inventory.find(product.at_stations or [], key), key):
        if source.path in inventory.planned:
            lines.append(f"{key}: {source.name} is made by the workflow")
            continue
        with noting():
            years = inventory.describe(source, describe_points, point_format_json(product))["years"]
            points = read_points(source, (), years, product.outside_after_dry_days, point_format_json(product))
            lines.append(f"{key}: {source.name}, {points}")
            lines.append(f"{key}: {source.name}: {points.origins}")
            lines += [f"  {note}" for note in points.notes]
    return lines
