"""Station ids: cleaned, matched between files, and listed for the DAG. Light in imports until a file is opened.

A file's description is `{"stations": {id: [X, Y] or None}}`. X and Y are given only where their order is still open.
It may add `"problem"`, for a file that cannot be read, and `"beside"`, other files that reading it needs.
"""

import json
import re
from collections.abc import Iterable, Sequence
from typing import Any

from rainfactor.config.gauges import TableFormat
from rainfactor.core.errors import InputError
from rainfactor.readers.sources import Source

MAX_ID_BYTES = 200
UNSAFE_IN_ID = re.compile(r"[/\\{}\"`$\x00-\x1f]|^\.|<[a-z][a-z0-9_]*>")  # the last is a path variable to Snakemake

REASONS_SHOWN = 10


def clean_id(text: str) -> str:
    """Without the `.0`, `'` or `="…"` that a spreadsheet may add."""
    text = re.sub(r'^="(.*)"$|^\'(.*)$', r"\1\2", " ".join(text.split()))
    return re.sub(r"^(\d+)[.,]0+$", r"\1", text)


def is_safe_id(station_id: str) -> bool:
    return 0 < len(station_id.encode()) <= MAX_ID_BYTES and not UNSAFE_IN_ID.search(station_id)


def listed_as(station_ids: Iterable[str], listed_ids: Iterable[str]) -> dict[str, str]:
    """The station list's id for each station that it has. A spreadsheet may have dropped leading zeros."""
    alike: dict[str, list[str]] = {}
    for listed_id in listed_ids:
        alike.setdefault(_loosely(listed_id), []).append(listed_id)
    own = dict.fromkeys(station_ids)
    matches = {}
    for station_id in own:
        candidates = alike.get(_loosely(station_id), [])
        if station_id in candidates:
            matches[station_id] = station_id
        elif len(candidates) == 1 and candidates[0] not in own:
            matches[station_id] = candidates[0]
    return matches


def spelling_of(station_id: str, matches: dict[str, str]) -> str:
    """The id in results: the list's, unless it has lost zeros that the data still has."""
    return max(matches.get(station_id, station_id), station_id, key=len)


def _loosely(station_id: str) -> str:
    return station_id.lstrip("0").casefold()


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


def no_usable_station(reasons: Sequence[str]) -> InputError:
    distinct = list(dict.fromkeys(reasons))
    shown = "".join(f"\n  {reason}" for reason in distinct[:REASONS_SHOWN])
    more = f"\n  … and {len(distinct) - REASONS_SHOWN} more" if len(distinct) > REASONS_SHOWN else ""
    return InputError("gauge files", "there is no usable station", f"Mend the files or the config.{shown}{more}")
