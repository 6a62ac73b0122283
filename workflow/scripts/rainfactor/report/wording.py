"""Numbers, years and schemes as a reader sees them."""

import math

from rainfactor.validation.tables import FOLLOWS_GAUGES

R_LABEL = "MJ mm ha⁻¹ h⁻¹ yr⁻¹"
EI30_LABEL = "MJ mm ha⁻¹ h⁻¹"
MISSING = "–"
# From the most to the least telling.
SCHEMES = {
    "leave_station_and_years_out": "station and years left out",
    "held_out_years": "held-out years",
    "leave_station_out": "station left out",
    "other_years": "not fitted on",
    "in_sample": "in-sample",
    "all_years": "all years",
    "as_documented": "as documented",
    "as_documented_in_sample": "as documented, in-sample",
}
FOLLOWED = "follows the gauge: no test"
EVENT_SCHEMES = SCHEMES | {FOLLOWS_GAUGES: FOLLOWED}


def number(value: float, decimals: int | None = None, signed: bool = False) -> str:
    """By default to three figures, and never with an exponent."""
    if not math.isfinite(value):
        return MISSING
    if decimals is None:
        decimals = min(max(2 - math.floor(math.log10(abs(value))), 0), 4) if value else 0
    sign = "+" if signed and round(value, decimals) else ""
    return f"{value:{sign}z,.{decimals}f}".replace("-", "−")


def percent(value: float, decimals: int = 0) -> str:
    return f"{number(value, decimals, signed=True)}\N{NO-BREAK SPACE}%" if math.isfinite(value) else MISSING


def between(low: float, high: float) -> str:
    """Rounded outward to two figures, since a range is no more exact."""
    ends = []
    for end, outward in (low, math.floor), (high, math.ceil):
        unit = 10.0 ** max(math.floor(math.log10(end)) - 1, 0) if end > 0 else 1
        ends.append(number(unit * outward(end / unit), 0))
    return "–".join(ends)


def p_text(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.{3 if p_value < 0.1 else 2}f}"
