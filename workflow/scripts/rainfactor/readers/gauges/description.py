"""What the DAG must know of a gauge file before any job runs. Light in imports until a file is opened.

A description is `{"stations": {id: [X, Y] or None}}`. X and Y are given only where their order is still open.
It may add `"problem"`, for a file that cannot be read, and `"beside"`, other files that reading it needs.
"""

import json
from typing import Any

from rainfactor.config.gauges import TableFormat
from rainfactor.core.errors import InputError
from rainfactor.readers.sources import Source


def station_description(station_id: str, x: float, y: float) -> dict[str, Any]:
    """The description of a station CSV that has yet to be written."""
    return {"stations": {station_id: [x, y]}}


def describe_gauge_file(source: Source, settings_json: str) -> dict[str, Any]:
    from rainfactor.readers.gauges.aisori import companions
    from rainfactor.readers.gauges.layouts import open_gauge_file
    from rainfactor.readers.gauges.providers import AISORI

    try:
        tables = open_gauge_file(source, TableFormat(**json.loads(settings_json)))
    except InputError as error:
        return {"stations": {}, "problem": str(error)}
    sites = {key: _open_axes(site) for opened in tables for key, site in opened.sites.items()}
    description: dict[str, Any] = {"stations": sites}
    if any(opened.provider is AISORI for opened in tables):
        description["beside"] = [other.path for other in companions(source)]
    return description


def describe_station_list(source: Source, encoding: str | None) -> dict[str, Any]:
    from rainfactor.readers.gauges.stations import read_station_lists

    sites = read_station_lists([source], encoding).sites
    return {"stations": {key: _open_axes(site) for key, site in sites.items()}}


def _open_axes(site: Any) -> list[float] | None:
    return [site.first, site.second] if site.located and not site.axes_known else None
