"""Spellings of depths and rates, against UDUNITS and against what their producers mean."""

import pytest

from rainfactor.readers.rasters.units import mm_per_step

SPANS = {"s": 1 / 60, "min": 1, "minute": 1, "h": 60, "hr": 60, "hour": 60, "d": 1440, "day": 1440}
DEPTHS = {"mm": 1, "cm": 10, "m": 1000, "inch": 25.4, "0.1 mm": 0.1, "kg m-2": 1, "kg/m^2": 1}


@pytest.mark.parametrize("form", ["{} {}-1", "{}/{}", "{} {}^-1", "{} {}**-1", "{}.{}-1", "{} per {}", "{}/(3 {})"])
def test_a_rate_is_what_udunits_makes_of_it(form):
    cf_units = pytest.importorskip("cf_units")
    for units in (form.format(depth, span) for depth in DEPTHS for span in SPANS if "2." not in form.format(depth, "")):
        wanted = cf_units.Unit(units).convert(1, "kg m-2 h-1" if "kg" in units else "mm/h")
        assert mm_per_step(units, 60) == pytest.approx(wanted), units


@pytest.mark.parametrize("form", ["{} {}{}-1", "{}/{}{}", "{} ({} {})-1", "{} per {} {}", "{}/{}-{}", "{} {}{}^-1"])
@pytest.mark.parametrize("count", [0.5, 3, 5, 10, 30])
def test_a_number_before_a_span_belongs_to_it(form, count):
    """UDUNITS would multiply by it, which no producer means."""
    for depth in "mm", "0.1 mm", "kg m-2", "inch":
        for span, minutes in SPANS.items():
            units = form.format(depth, count, span)
            assert mm_per_step(units, count * minutes) == pytest.approx(DEPTHS[depth]), units


@pytest.mark.parametrize(
    ("units", "mm"),
    [
        ("mm/10", 0.1),
        ("1/100 mm", 0.01),
        ("tenths of mm", 0.1),
        ("kg m⁻² s⁻¹", 3600),
        ("g/cm2", 10),
        ("mm/half hour", 2),
    ],
)
def test_other_spellings(units, mm):
    assert mm_per_step(units, 60) == pytest.approx(mm)


@pytest.mark.parametrize("units", ["mm*10", "mm 10", "m3 s-1", "m2 s-1", "ms", "cm 3week-1", "mm/0h", "0 mm"])
def test_what_is_unclear_or_no_rain_is_refused(units):
    assert mm_per_step(units, 60) is None
