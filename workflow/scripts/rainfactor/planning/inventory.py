"""What the input files hold, learnt before the DAG is built and remembered until a file changes."""

import json
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from rainfactor import __version__
from rainfactor.core.errors import InputError
from rainfactor.readers.sources import Source, find_sources
from rainfactor.storage.fingerprints import read_cache, state_of, write_cache

CACHE = Path(".snakemake/rainfactor-inventory.json")
PATH_VARIABLE = re.compile("<[a-z][a-z0-9_]*>")

Description = dict[str, Any]


class Inventory:
    """`planned` describes the files that a rule will make (the demo's, merged cubes), which can't be opened yet."""

    def __init__(self, planned: Mapping[str, Description] | None = None, cache: Path = CACHE) -> None:
        self.planned = dict(planned or {})
        self._cache = cache
        self._used: dict[str, Description] = {}
        self._known = read_cache(cache)

    def find(self, patterns: str | Sequence[str], key: str) -> list[Source]:
        sources = find_sources(patterns, key, self.planned)
        for source in sources:
            if "<" in source.path and (found := PATH_VARIABLE.search(source.path)):
                raise InputError(source.path, f"Snakemake takes {found[0]} in a path for a variable", "Rename it.")
        return sources

    def describe(self, source: Source, look: Callable[..., Description], *options: Any) -> Description:
        """`look(source, *options)`, which returns plain JSON."""
        if source.path in self.planned:
            return self.planned[source.path]
        key = repr((__version__, look.__name__, *source, state_of(source.path), options))
        if key not in self._used:
            self._used[key] = self._known.get(key) or json.loads(json.dumps(look(source, *options)))
        return self._used[key]

    def save(self) -> None:
        if not self._used.keys() <= self._known.keys():
            write_cache(self._cache, self._used)
