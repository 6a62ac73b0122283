"""The units of rain, as people, loggers and CF spell them: a depth, or a depth for a span of time."""

import re
import unicodedata
from functools import lru_cache
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator

# By the usual spelling: the size in mm or in minutes, and all spellings.
DEPTHS = {
    "mm": (1, r"mm|мм|mill?imet(?:er|re|ro)s?|(?:kg|l)(?:m-2|(?:/|per)m2)"),
    "cm": (10, r"cm|см|centimet(?:er|re)s?"),
    "m": (1000, r"m|met(?:er|re)s?"),
    "in": (25.4, r'in|inch(?:es)?|"'),
}
SPANS = {
    "s": (1 / 60, r"s|secs?|seconds?"),
    "min": (1, r"mins?|mn|minutes?|мин"),
    "h": (60, r"h|hrs?|hours?|ч|час"),
    "day": (1440, r"d|dy|days?|сут|сутки"),
}
IN_WORDS = {
    r"^(tenths?|0\.1)(of)?(an?)?(mm)?$": "0.1mm",
    r"^hundredths$": "0.01in",
    r"^tenths?(of)?(an?)?": "0.1",
    r"^hundredths?(of)?(an?)?": "0.01",
    r"half-?(an)?hour": "30min",
    r"ofwaterequivalent|(/|per)?(time)?step$|(/|per)tip$": "",
}
NUMBER = r"\d+(?:\.\d+)?(?:e-?\d+)?"
# `mm*10` is left out: it is 10 mm to UDUNITS, and tenths of a mm to those who write it.
GRAMMAR = re.compile(
    rf"(?:(?P<scale>{NUMBER})(?:/(?P<parts>10+))?\*?)?(?P<depth>{'|'.join(each for _, each in DEPTHS.values())})"
    rf"(?:/(?P<divisor>10+)|\*(?P<factor>0\.\d+)|(?P<per>/|per)?\*?(?:(?P<count>{NUMBER})[-*]?)?"
    rf"(?P<span>{'|'.join(each for _, each in SPANS.values())})(?P<inverse>-1)?)?"
)


class RainUnits(NamedTuple):
    """A value of 1 is `mm` of rain. For a rate, that falls in `minutes`, which is 0 for a depth."""

    name: str
    mm: float
    minutes: float


@lru_cache(maxsize=4096)
def rain_units(text: str) -> RainUnits | None:
    """None for anything else. A number before a span belongs to it: `mm 3h-1` is mm in three hours."""
    bare = unicodedata.normalize("NFKC", text).casefold().replace("−", "-").replace(",", ".")
    bare = re.sub(r"(?<!\d)(\*\*|\^)|(?<=[^\W\d])\.|(?<=m-2)\.|(?<!\d)\s|\s(?!\d)|[_()·]", "", bare).replace(
        "m-2 ", "m-2"
    )
    for words, short in IN_WORDS.items():
        bare = re.sub(words, short, bare)
    if not (match := GRAMMAR.fullmatch(bare)):
        return None
    scale = float(match["scale"] or 1) * float(match["factor"] or 1) / float(match["parts"] or match["divisor"] or 1)
    depth, count = _usual(match["depth"], DEPTHS), float(match["count"] or 1)
    if not (0 < scale < 1e9 and 0 < count < 1e9):
        return None
    name, mm = depth if scale == 1 else f"{scale:.10g} {depth}", round(scale * DEPTHS[depth][0], 15)
    if not match["span"]:
        return RainUnits(name, mm, 0)
    if depth != "mm" and not match["per"] and (not match["inverse"] or (match["count"] and depth != "in")):
        return None  # `ms` and `m3 s-1` are no rain
    span = _usual(match["span"], SPANS)
    return RainUnits(f"{name}/{'' if count == 1 else f'{count:g}'}{span}", mm, count * SPANS[span][0])


def units_spelt(text: str) -> str | None:
    """The usual spelling, such as `mm`, `0.2 mm` or `mm/3h`."""
    return units.name if (units := rain_units(text)) else None


def _usual(spelling: str, known: dict[str, Any]) -> str:
    return next(name for name, (_, pattern) in known.items() if re.fullmatch(pattern, spelling))


def _known_units(given: Any) -> str:
    if name := units_spelt(str(given)):
        return name
    raise ValueError(f"'{given}' is neither a depth nor a rate of rain. Give units such as mm, in, 0.2 mm or mm/h")


Units = Annotated[str, BeforeValidator(_known_units)]
