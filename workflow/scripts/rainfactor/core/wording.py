"""Phrases that messages of every floor share."""

from collections.abc import Iterable
from itertools import groupby

import numpy as np

MOST_NAMED = 5


def some_of(names: Iterable[str]) -> str:
    names = list(names)
    more = f" and {len(names) - MOST_NAMED} more" if len(names) > MOST_NAMED else ""
    return ", ".join(names[:MOST_NAMED]) + more


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def spans(years: Iterable[int]) -> str:
    """As in `2001–2004, 2007`."""
    runs = [[year for _, year in run] for _, run in groupby(enumerate(sorted(years)), lambda pair: pair[1] - pair[0])]
    return ", ".join(f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def time_text(seconds: float) -> str:
    if seconds < 59.5:
        return f"{max(seconds, 1):.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes:02d} min" if hours else f"{minutes} min"


def clock_text(minutes: int) -> str:
    """Minutes since 1970, as in `2020-05-01 15:00`."""
    return str(np.datetime64(int(minutes), "m")).replace("T", " ")
