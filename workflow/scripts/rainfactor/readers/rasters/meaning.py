"""What a file's numbers mean: units, stamp and accumulation, from the config, the file and its kind, in that order."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from rainfactor.config.products import Product, RasterLayers
from rainfactor.core.errors import InputError
from rainfactor.readers.rasters.catalog import duration
from rainfactor.readers.rasters.depths import Meaning
from rainfactor.readers.rasters.header import Description, Variable
from rainfactor.readers.rasters.names import granule_stamp, step_in_name, units_in_name
from rainfactor.readers.rasters.units import mm_per_step, spelling_of
from rainfactor.readers.sources import Source

IMERG = ("precipitation", "precipitationCal", "P")
ERA5 = ("total_precipitation_hourly", "tp", "total_precipitation", "P")
RUNNING_TOTALS = ("tp", "total_precipitation")
ERA5_CELL_DEGREES, ERA5_STEP_MINUTES = 0.25, 60
SOME_UNITS = "mm, mm/h, m, inch or kg m-2 s-1"
LONGEST_PRODUCT_STEP_MINUTES = 180
FAHRENHEIT = r"(°|deg(rees?)?)?[ _]?f(ahrenheit)?"


class _Kind(NamedTuple):
    variables: tuple[str, ...]
    stamp: str
    is_rain: bool = True


KINDS = {
    "imerg": _Kind(IMERG, "start"),
    "era5land": _Kind(ERA5, "end"),
    "generic": _Kind(("precip", *IMERG, *ERA5, "pr", "rainfall_amount"), "end"),
    "temperature": _Kind(("t2m", "temperature_2m", "2t", "tas", "tmean", "tg", "temperature", "T"), "start", False),
    "liquid_masks": _Kind(("liquid", "mask", "L"), "start", False),
    "classes": _Kind(("class", "classes"), "end", False),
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
    restart_hours: Sequence[float] = (0,)
    scale: float = 1
    step_minutes: int | None = None
    bounds: tuple[float, float, float, float] | None = None
    lone_step_minutes: int | None = None
    longest_step_minutes: int | None = None

    @property
    def wanted(self) -> Variable:
        return Variable(self.variable, KINDS[self.kind].variables)


def reading_of(key: str, settings: RasterLayers, kind: str, lone_step_minutes: int | None = None) -> Reading:
    given: dict[str, Any] = {
        name: getattr(settings, name, None) for name in ("variable", "stamp", "step_minutes", "bounds", "scale")
    }
    if KINDS[kind].is_rain:
        given |= {name: getattr(settings, name) for name in ("units", "accumulated", "restart_hours")}
    longest = LONGEST_PRODUCT_STEP_MINUTES if isinstance(settings, Product) else None
    return Reading(key, kind, **given, lone_step_minutes=lone_step_minutes, longest_step_minutes=longest)


def meaning_of(source: Source, found: Description, step: int, reading: Reading) -> tuple[Meaning, list[str]]:
    """With notes on whatever was assumed or overruled."""
    notes: list[str] = []
    stamp = _stamp(found, step, reading, notes)
    if found.get("nodata_is_zero"):
        notes.append("The files' nodata value is 0. It is read as a value, since it cannot be told from one.")
    if found.get("is_scaled") and reading.scale != 1:
        notes.append(f"The files have a scale of their own, and `scale` multiplies them by {reading.scale:g} again.")
    if reading.kind == "temperature" and re.fullmatch(FAHRENHEIT, found.get("units") or "", re.IGNORECASE):
        raise InputError(source, f"its units '{found['units']}' are not K or °C", "Convert it.")
    if not KINDS[reading.kind].is_rain:
        return Meaning("", stamp, False), notes
    restarts = tuple(sorted({round(hour * 60) for hour in reading.restart_hours}))
    meaning = Meaning(_units(source, found, reading, notes), stamp, _accumulated(found, reading, notes), restarts)
    if not reading.step_minutes:
        _check_no_steps_are_left_out(source, found, step, meaning, reading.kind)
    return meaning, notes


def origins_of(found: Description, meaning: Meaning, reading: Reading) -> str:
    """What is taken as units, clock and stamp, and on whose word."""

    def said_by(key: str) -> str:
        return "config" if getattr(reading, key) else "file" if found.get(key) else f"default for {reading.kind}"

    units = f"units: {meaning.units} ({said_by('units')}); " if meaning.units else ""
    return f"{units}clock: UTC (default); stamp: {meaning.stamp} ({said_by('stamp')})"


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
    if reading.kind == "generic":
        notes.append(
            "Nothing states which moment of its step a time names, so it is taken as the end. Set `stamp` to end, "
            "start (as for GSMaP, CMORPH and IMERG) or centre (as for MERRA-2)."
        )
    return KINDS[reading.kind].stamp


def _units(source: Source, found: Description, reading: Reading, notes: list[str]) -> str:
    attribute = found.get("units") or ""
    stated = spelling_of(attribute) if attribute else _implied_units(source, found, reading.kind)
    given = reading.units and spelling_of(reading.units)
    if given and not mm_per_step(given, 60):
        problem = f"`units` is '{given}', which is neither a depth nor a rate of rain"
        raise InputError(f"config, beside {reading.key}", problem, f"Give units such as {SOME_UNITS}.")
    if given and stated and stated != given:
        notes.append(f"The values are read as {given}, by the config; the files say {attribute or stated}.")
    if (units := given or stated) and mm_per_step(units, 60):
        return units
    problem = f"its units '{attribute}' are not a depth or a rate of rain" if attribute else "nothing states its units"
    raise InputError(source, problem, f"Set `units` beside {reading.key} to what it holds, such as {SOME_UNITS}.")


def _check_no_steps_are_left_out(source: Source, found: Description, step: int, meaning: Meaning, kind: str) -> None:
    """A download of every third hour holds one hour's rain at each time, not that of three."""
    is_era5 = found.get("variable") in ERA5[:3] and (kind == "era5land" or meaning.units == "m")
    own_step = found.get("step_minutes") or step_in_name(source.name) or (ERA5_STEP_MINUTES if is_era5 else step)
    spacing = found["spacing"] or step
    is_rate = mm_per_step(meaning.units, 1) != mm_per_step(meaning.units, 2)
    if own_step < step == spacing and not (meaning.accumulated or is_rate):
        raise InputError(
            source,
            f"its times are {duration(step)} apart, but its name or variable says that each value is the rain of "
            f"{duration(own_step)}, so most of the rain is not in it",
            f"Download every step. If each value really is the total of {duration(step)}, set `step_minutes: {step}`.",
        )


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
