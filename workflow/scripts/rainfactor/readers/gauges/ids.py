"""Station ids: cleaned, matched between files, and safe as the names of files."""

import re
from collections.abc import Iterable

MAX_ID_BYTES = 200
UNSAFE_IN_ID = re.compile(r"[/\\{}\"`$\x00-\x1f]|^\.")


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
