"""The units in which tables give rain."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

# Each unit's size in mm, and for a rate the minutes that it refers to.
SIZES = {
    "mm": (1, 0), "0.1 mm": (0.1, 0), "cm": (10, 0), "m": (1000, 0), "in": (25.4, 0), "0.01 in": (0.254, 0),
    "mm/h": (1, 60), "in/h": (25.4, 60), "mm/day": (1, 1440), "mm/s": (1, 1 / 60),
}  # fmt: skip
SPELLINGS = {
    "mm": "mm мм millimetres millimeters kg/m2 kg/m² kgm-2 l/m2 l/m²",
    "0.1 mm": "0.1mm 0,1mm 0.1мм 0,1мм mm/10 1/10mm tenths tenthsofmm",
    "cm": "cm см",
    "m": "m",
    "in": "in in. inch inches",
    "0.01 in": "0.01in 0.01inch hundredths",
    "mm/h": "mm/h mm/hr mm/hour mmh mmhr mmh-1 mmperhour мм/ч",
    "in/h": "in/h in/hr inch/h inch/hr inches/hour",
    "mm/day": "mm/day mm/d mmday mmd-1 мм/сут",
    "mm/s": "mm/s kgm-2s-1 kg/m2/s",
}
_BY_SPELLING = {spelling: units for units, spellings in SPELLINGS.items() for spelling in spellings.split()}


def units_spelt(text: str) -> str | None:
    """The key of `SIZES` that a header or a user means."""
    return _BY_SPELLING.get("".join(text.casefold().replace("_", " ").split()))


def _usual_spelling(given: Any) -> Any:
    return (units_spelt(given) or given) if isinstance(given, str) else given


Units = Annotated[
    Literal["mm", "0.1 mm", "cm", "m", "in", "0.01 in", "mm/h", "in/h", "mm/day", "mm/s"],
    BeforeValidator(_usual_spelling),
]
