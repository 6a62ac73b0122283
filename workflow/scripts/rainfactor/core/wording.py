"""Phrases that messages of every floor share."""

from collections.abc import Iterable

MOST_NAMED = 5


def some_of(names: Iterable[str]) -> str:
    names = list(names)
    more = f" and {len(names) - MOST_NAMED} more" if len(names) > MOST_NAMED else ""
    return ", ".join(names[:MOST_NAMED]) + more
