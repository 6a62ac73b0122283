"""Units as people and CF spell them. The usual ones are known by sight, since pint takes half a second to start."""

import re
from functools import cache
from typing import Any

from rainfactor.config.gauges import rain_units, units_spelt

USUAL_METRES = {"m": 1.0, "km": 1000.0}
PLAIN_UNITS = re.compile(r"(?!.*(\*\*|\^).{0,3}(\*\*|\^))[A-Za-z0-9 ./*^()_-]{1,40}")


def spelling_of(units: str) -> str:
    """The usual spelling of units of rain, and other units as they are."""
    return units_spelt(units) or units.strip()


def mm_per_step(units: str, step_minutes: float) -> float | None:
    """The depth that a value of 1 stands for. None unless the units are a depth or mass of water, or a rate of one."""
    if usual := rain_units(units):
        return usual.mm * (step_minutes / usual.minutes if usual.minutes else 1)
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
    text = re.sub(r"(?<=[a-z)])(?<!\de)(-?\d)\b", r"**\1", text)  # CF's m-2
    if re.search(r"[a-z].*(?<!\*)[ */(]\d", text.replace("^", "**")):
        return None  # producers and UDUNITS disagree on what a number among the units multiplies
    registry = _registry()
    try:
        size = float(registry.Quantity(text).m_as(wanted))
    except Exception:  # pint's parser raises errors of a dozen kinds
        return None
    return size if 0 < size < float("inf") else None


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
