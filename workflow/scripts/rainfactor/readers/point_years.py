"""The years of a point CSV, which the DAG must know. Our users' names give them without the file being read."""

import re
from collections.abc import Sequence
from typing import Any

from rainfactor.core.errors import InputError
from rainfactor.readers.rasters.names import rank_of
from rainfactor.readers.sources import Source

YEARLY_NAME = re.compile(r"_P3H_mm_((?:19|20)\d\d)(?![-_]?\d)", re.IGNORECASE)
NOT_TABLES = (".tif", ".tiff", ".nc", ".nc4", ".hdf5", ".md", ".pdf", ".json", ".xml", "readme.txt")


def point_tables(sources: Sequence[Source], key: str) -> list[Source]:
    """Permanent files first, since the first value of a time counts."""
    tables = [source for source in sources if not source.name.lower().endswith(NOT_TABLES)]
    if not tables:
        raise InputError(f"config, {key}", "it names no table", "Give the CSVs of the product at the stations.")
    return sorted(tables, key=lambda source: rank_of(source.name))


def describe_points(source: Source, format_json: str = "{}") -> dict[str, Any]:
    """Its `years`, and `needs_gauges` if that is true of its `Points`."""
    if match := YEARLY_NAME.search(source.name):
        return planned_points(int(match[1]))
    from rainfactor.readers.points import read_points  # keeps pyarrow out of most parses

    points = read_points(source, format_json=format_json)
    return planned_points(*points.years) | ({"needs_gauges": True} if points.needs_gauges else {})


def provisional_notes(tables: Sequence[Source]) -> list[str]:
    names = [source.name for source in tables if rank_of(source.name)]
    return [f"Provisional tables supply what no permanent one has: {', '.join(names)}."] if names else []


def planned_points(*years: int) -> dict[str, Any]:
    """For `Inventory.planned`."""
    return {"years": list(years)}
