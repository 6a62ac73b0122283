"""Units as people and CF spell them. The usual ones are known by sight, since pint takes half a second to start."""

import re
from functools import cache
from typing import Any

USUAL = {
    "mm": r"mm|millimet(er|re)s?|kgm-2|kg/m2|mm/?(per)?(time)?step",
    "mm/h": r"(mm|kgm-2)((/|per)(h|hr|hour)|(h|hr|hour)-1)",
    "m": r"m|met(er|re)s?|mofwaterequivalent",
}
USUAL_METRES = {"m": 1.0, "km": 1000.0}
PLAIN_UNITS = re.compile(r"(?!.*(\*\*|\^).{0,3}(\*\*|\^))[A-Za-z0-9 ./*^()_-]{1,40}")


def spelling_of(units: str) -> str:
    """`mm`, `mm/h` or `m` for any spelling of these, and other units as they are."""
    bare = re.sub(r"[\s*^.]", "", units.lower())
    return next((usual for usual, pattern in USUAL.items() if re.fullmatch(pattern, bare)), units.strip())


def mm_per_step(units: str, step_minutes: float) -> float | None:
    """The depth that a value of 1 stands for. None unless the units are a depth or mass of water, or a rate of one."""
    usual = {"mm": 1, "mm/h": step_minutes / 60, "m": 1000}
    if (spelling := spelling_of(units)) in usual:
        return usual[spelling]
    for wanted, factor in ("mm", 1), ("kg/m**2", 1), ("mm/minute", step_minutes), ("kg/m**2/minute", step_minutes):
        if size := size_in(units, wanted):
            return size * factor
    return None


def metres_in(units: str) -> float | None:
    return USUAL_METRES.get(spelling_of(units)) or size_in(units, "m")


@cache
def size_in(units: str, wanted: str) -> float | None:
    """None if they are not understood, or measure something else."""
    if not PLAIN_UNITS.fullmatch(units):
        return None
    text = re.sub(r"(?<=[A-Za-z)])\.(?=[A-Za-z])", " ", units.lower())  # CF's kg.m-2
    text = re.sub(r"(/|per )\s*(\d+)[ -]?([a-z]+)", r"/(\2 \3)", text)  # mm/3h
    text = re.sub(r"(?<=[a-z)])(?<!\de)(-?\d)\b", r"**\1", text)  # CF's m-2
    try:
        size = float(_registry().Quantity(text).m_as(wanted))
    except Exception:  # pint's parser raises errors of a dozen kinds
        return None
    return size if 0 < size < float("inf") else None


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
