"""The warnings and errors in a job's log, as `rainfactor.job` writes it."""

import re
from pathlib import Path

ENTRY = re.compile(r"^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d,\d{3} ([A-Z]+) ", re.MULTILINE)


def logged(path: str, level: str) -> list[str]:
    """A job that failed early, or whose log was deleted, has none."""
    try:
        parts = ENTRY.split(Path(path).read_text(encoding="utf-8", errors="replace"))
    except OSError:
        return []
    return [text.strip() for found, text in zip(parts[1::2], parts[2::2], strict=True) if found == level]
