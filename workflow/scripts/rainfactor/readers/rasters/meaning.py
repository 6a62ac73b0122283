"""What a file's numbers mean: units, stamp and accumulation, from the config, the file and its kind, in that order."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from rainfactor.config.products import Product, RasterLayers
from rainfactor.core.errors import InputError
from rainfactor.readers.rasters.header import Description, Variable
from rainfactor.readers.rasters.names import granule_stamp, units_in_name
from rainfactor.readers.sources import Source

IMERG = ("precipitation", "precipitationCal", "P")
ERA5 = ("total_precipitation_hourly", "tp", "total_precipitation", "P")
RUNNING_TOTALS = ("tp", "total_precipitation")
ERA5_CELL_DEGREES = 0.25
LONGEST_PRODUCT_STEP_MINUTES = 180
FAHRENHEIT = r"(°|deg(rees?)?)?[ _]?f(ahrenheit)?"
UNIT_SPELLINGS = {
    "mm": r"mm|millimet(er|re)s?|kgm-2|kg/m2|mm/?(per)?(time)?step",
    "mm/h": r"(mm|kgm-2)((/|per)(h|hr|hour)|(h|hr|hour)-1)",
    "m": r"m|met(er|re)s?|mofwaterequivalent",
}


class Kind(NamedTuple):
    variables: tuple[str, ...]
    stamp: str
    is_rain: bool = True


KINDS = {
    "imerg": Kind(IMERG, "start"),
    "era5land": Kind(ERA5, "end"),
    "generic": Kind(("precip", *IMERG, *ERA5, "pr", "rainfall_amount"), "end"),
    "temperature": Kind(("t2m", "temperature_2m", "2t", "tas", "tmean", "tg", "temperature", "T"), "start", False),
    "liquid_masks": Kind(("liquid", "mask", "L"), "start", False),
    "classes": Kind(("class", "classes"), "end", False),
}


@dataclass(frozen=True)
class Reading:
    """The config's word on a set of rasters. `key` is where they are named in it."""

    key: str
    kind: str
    variable: str | None = None
    units: str | None = None
    stamp: str | None = None
    accumulated: bool | None = None
    step_minutes: int | None = None
    bounds: tuple[float, float, float, float] | None = None
    lone_step_minutes: int | None = None
    longest_step_minutes: int | None = None

    @property
    def wanted(self) -> Variable:
        return Variable(self.variable, KINDS[self.kind].variables)


def reading_of(key: str, settings: RasterLayers, kind: str, lone_step_minutes: int | None = None) -> Reading:
    given = {name: getattr(settings, name, None) for name in ("variable", "stamp", "step_minutes", "bounds")}
    if KINDS[kind].is_rain:
        given |= {name: getattr(settings, name) for name in ("units", "accumulated")}
    longest = LONGEST_PRODUCT_STEP_MINUTES if isinstance(settings, Product) else None
    return Reading(key, kind, **given, lone_step_minutes=lone_step_minutes, longest_step_minutes=longest)


class Meaning(NamedTuple):
    units: str
    stamp: str
    accumulated: bool | None

    def __str__(self) -> str:
        parts = [self.units, "accumulated through the day" if self.accumulated else "", f"stamped at the {self.stamp}"]
        return ", ".join(filter(None, parts))


def meaning_of(source: Source, found: Description, step: int, reading: Reading) -> tuple[Meaning, list[str]]:
    """With notes on whatever was assumed or overruled."""
    notes: list[str] = []
    stamp = _stamp(found, step, reading, notes)
    if found.get("nodata_is_zero"):
        notes.append("The files' nodata value is 0. It is read as a value, since it cannot be told from one.")
    if reading.kind == "temperature" and re.fullmatch(FAHRENHEIT, found.get("units") or "", re.IGNORECASE):
        raise InputError(source, f"its units '{found['units']}' are not K or °C", "Convert it.")
    if not KINDS[reading.kind].is_rain:
        return Meaning("", stamp, False), notes
    return Meaning(_units(source, found, reading, notes), stamp, _accumulated(found, reading, notes)), notes


def is_other_quantity(found: Description, reading: Reading) -> bool:
    """The Climate Data Store packs temperature and precipitation into one ZIP, as separate files."""
    other = ("t2m", "temperature_2m") if KINDS[reading.kind].is_rain else (*RUNNING_TOTALS, ERA5[0])
    names = found.get("variables", [found.get("variable")])
    return reading.kind != "liquid_masks" and reading.variable not in names and any(name in other for name in names)


def _stamp(found: Description, step: int, reading: Reading, notes: list[str]) -> str:
    if stated := reading.stamp or found.get("stamp"):
        return str(stated)
    if reading.kind == "imerg" and found["runs"][0][0] % step * 2 == step == 30:
        notes.append("Times at a quarter past and to the hour are taken as the centres of IMERG's half hours.")
        return "centre"
    if reading.kind == "era5land":
        notes.append(
            "Each time is taken as the end of its step, as ERA5-Land has it. "
            "If the export relabelled its bands by their start, set `stamp: start`."
        )
    return KINDS[reading.kind].stamp


def _units(source: Source, found: Description, reading: Reading, notes: list[str]) -> str:
    attribute = found.get("units") or ""
    spelled = re.sub(r"[\s*^.]", "", attribute.lower())
    stated = next((units for units, pattern in UNIT_SPELLINGS.items() if re.fullmatch(pattern, spelled)), None)
    implied = None if attribute else _implied_units(source, found, reading.kind)
    if reading.units and (attribute or implied) and (stated or implied) != reading.units:
        notes.append(f"The values are read as {reading.units}, by the config; the files say {attribute or implied}.")
    if units := reading.units or stated or implied:
        return units
    problem = f"its units '{attribute}' are not mm, mm/h or m" if attribute else "nothing states its units"
    raise InputError(source, problem, f"Set `units` (mm, mm/h or m) beside {reading.key}, if it holds one of these.")


def _implied_units(source: Source, found: Description, kind: str) -> str | None:
    if kind == "generic":
        return None
    if named := units_in_name(source.name):
        return named
    variable = found.get("variable")
    if kind == "era5land":
        return "m" if variable in ERA5 and variable != "P" else None
    native = found.get("earth_engine") or granule_stamp(source.name) is not None
    return "mm/h" if native and variable != "P" else None


def _accumulated(found: Description, reading: Reading, notes: list[str]) -> bool | None:
    """Either assumption is checked against the values when they are decoded."""
    if reading.accumulated is not None:
        return reading.accumulated
    if reading.kind != "era5land" or found.get("variable") not in RUNNING_TOTALS:
        return None
    if found["grid"]["dx"] == ERA5_CELL_DEGREES:
        notes.append("Cells of 0.25° are taken as ERA5 proper, whose values are not accumulated through the day.")
        return None
    return True
