"""What the input files hold, learnt before the DAG is built and remembered until a file changes."""

import contextlib
import json
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from rainfactor import __version__
from rainfactor.readers.sources import Source, find_sources

CACHE = Path(".snakemake/rainfactor-inventory.json")

Description = dict[str, Any]


class Inventory:
    """`planned` describes the files that a rule will make (the demo's, merged cubes), which can't be opened yet."""

    def __init__(self, planned: Mapping[str, Description] | None = None, cache: Path = CACHE) -> None:
        self.planned = dict(planned or {})
        self._cache = cache
        self._used: dict[str, Description] = {}
        try:
            self._known = json.loads(cache.read_text())
        except (OSError, ValueError):
            self._known = {}

    def find(self, patterns: str | Sequence[str], key: str) -> list[Source]:
        return find_sources(patterns, key, self.planned)

    def describe(self, source: Source, look: Callable[..., Description], *options: Any) -> Description:
        """`look(source, *options)`, which returns plain JSON."""
        if source.path in self.planned:
            return self.planned[source.path]
        status = Path(source.path).stat()
        key = repr((__version__, look.__name__, *source, status.st_size, status.st_mtime_ns, options))
        if key not in self._used:
            self._used[key] = self._known.get(key) or json.loads(json.dumps(look(source, *options)))
        return self._used[key]

    def save(self) -> None:
        if self._used.keys() <= self._known.keys():
            return
        # Cluster jobs parse the Snakefile at the same time, and a project may be read-only.
        partial = self._cache.with_suffix(f".{os.uname().nodename}.{os.getpid()}")
        with contextlib.suppress(OSError):
            self._cache.parent.mkdir(exist_ok=True)
            partial.write_text(json.dumps(self._used))
            partial.replace(self._cache)
