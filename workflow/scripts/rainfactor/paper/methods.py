"""A methods section written from a run's own settings and figures, and the references that it cites."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from rainfactor import __version__, paths
from rainfactor.best.answer import Answer
from rainfactor.best.scores import BEST, KRIGED
from rainfactor.config.erosivity import Erosivity
from rainfactor.core.wording import counted
from rainfactor.core.workflow_files import ROOT
from rainfactor.erosivity.areas import cell_areas_km2
from rainfactor.report.wording import EI30_LABEL, R_LABEL, number, p_text, percent
from rainfactor.storage.tables import read_frame

ENERGY = {
    "brown_foster": "e = 0.29 [1 − 0.72 exp(−0.05 i)] [@brown1987]",
    "rusle2": "RUSLE2's e = 0.29 [1 − 0.72 exp(−0.082 i)]",
    "usle": "the logarithmic law of the USLE [@wischmeier1978]",
}
PRODUCTS = {"imerg": "IMERG [@huffman2020]", "era5land": "ERA5-Land [@munozsabater2021]"}
LEAST_WEIGHT = 0.1  # a smaller slope moves R by a few per cent at most


def methods_text(answer: Answer, config: Mapping[str, Any]) -> str:
    """Markdown with pandoc's citations."""
    parts = [["**SYNTHETIC DATA.** No measurement stands behind any of these figures."]] if config["demo"] else []
    if answer:
        parts += [list(_storms(answer, config)), list(_map(answer, config)), list(_results(answer))]
    parts.append([f"All was computed with rainfactor {__version__}, a Snakemake workflow [@moelder2021]."])
    if notes := answer.about["notes"] + (
        [answer.standing.caution] if answer.standing and answer.standing.caution else []
    ):
        parts.append(["## Before you publish\n\n" + "\n".join(f"- {note}" for note in notes)])
    return "\n\n".join(["# Methods", *(" ".join(sentences) for sentences in parts)]) + "\n"


def references(text: str) -> str:
    """The BibTeX entries that `text` cites."""
    cited, entries = (
        set(re.findall(r"@(\w+)", text)),
        (ROOT / "resources/references.bib").read_text("utf-8").split("\n\n"),
    )
    return "\n\n".join(entry.strip() for entry in entries if re.findall(r"\{(\w+),", entry)[0] in cited) + "\n"


def _storms(answer: Answer, config: Mapping[str, Any]) -> Iterator[str]:
    rules, stations = Erosivity(**answer.about["erosivity"]), answer.stations
    yield (
        "Rainfall erosivity R is the mean annual sum of the storms' kinetic energy times their highest 30-minute "
        f"intensity, EI30 [@renard1997]. Energy followed {ENERGY[rules.energy]}, in MJ ha⁻¹ mm⁻¹ with i in mm h⁻¹."
    )
    lull = f"{rules.lull_mm:g} mm" + (" in every hour" if rules.storms == "hourly_gap" else " in all")
    short = f", or with {rules.min_15_minutes_mm:g} mm in 15 minutes" if rules.min_15_minutes_mm else ""
    yield (
        f"Storms were parted by {rules.gap_hours:g} hours with less than {lull}, and counted from "
        f"{rules.min_depth_mm:g} mm, or with an intensity above {rules.min_i30_mm_h:g} mm h⁻¹{short}."
    )
    yield (
        f"Storms on days with a mean temperature below {rules.snow_below_c:g} °C were left out as snow."
        if config.get("temperature")
        else "Snowfall was not removed from the gauges' records."
    )
    recorders, routine = (int((stations.source == source).sum()) for source in ("measured", "estimated"))
    yield (
        f"A year counted if its data covered {100 * rules.min_year_share:g} % of its expected erosivity, which left "
        f"{counted(int(stations.years.sum()), 'station-year')} at {counted(len(stations), 'gauge')}."
    )
    if recorders:
        yield f"R was measured at {counted(recorders, 'recording gauge')}."
    if routine:
        yield (
            f"At {counted(routine, 'gauge')} it was estimated, in some or all years, from totals of 12 or 24 hours, by "
            "an empirical law for the peak intensity given a total, its neighbours and the temperature."
        )
    for own in answer.about["conversions"]:
        source = f"measured at {counted(own['recorders'], 'recorder')}" if own["recorders"] else "a usual value"
        yield (
            f"R on {own['from_minutes']}-minute steps was multiplied by {own['factor']:.2f} (95 % range "
            f"{own['low']:.2f}–{own['high']:.2f}; {source})."
        )
    yield "All values stand for 30-minute steps, as in the European map [@panagos2015]."


def _map(answer: Answer, config: Mapping[str, Any]) -> Iterator[str]:
    side_km = float(np.sqrt(cell_areas_km2(answer.map.grid).mean()))
    yield (
        f"Mean precipitation and then R were mapped for {answer.period} on cells of about {side_km:.2g} km, by "
        "regression kriging of their logarithms [@hengl2007], with a known error for each gauge. R was taken to grow "
        f"with precipitation to a power [@renard1994], which was fitted as {answer.about['rain_power']:.2f}."
    )
    weights = answer.about["weights"]
    for name in dict.fromkeys(run.split("/")[0] for run in weights["erosivity"] if "/" in run):
        product = config["products"][name]
        how = ", ".join(f"`{method}`" for method in product["methods"])
        yield f"{PRODUCTS.get(product['kind'], f'The product {name}')} was a predictor (rainfactor's methods: {how})."
    if covariates := list(config["best"]["covariates"]):
        yield f"The covariates offered were {', '.join(covariates)}."
    if weights["erosivity"]:
        earned = {
            name.split(" ")[0]
            for part in weights.values()
            for name, slope in part.items()
            if abs(slope) >= LEAST_WEIGHT
        }
        yield (
            "Each predictor's weight came from Bayesian model averaging at the gauges, with a product's values taken "
            f"from a calibration without that gauge; {', '.join(sorted(earned)) or 'none'} earned a notable weight."
        )
    yield "Each year is an anomaly around that mean, kriged from the year's gauges and any products."
    if len(doubted := answer.stations.station[answer.stations.doubted]):
        yield f"Gauges that disagreed with the others beyond chance were weighed down: {', '.join(doubted)}."
    yield (
        "The 95 % ranges are for recording gauges over the same years. They hold the errors of the interpolation, the "
        "chance of storms, and the errors that all gauges share, but not the gauges' undercatch."
    )
    yield (
        "Half-monthly shares of R were kriged from the gauges. The 10-year storm is the 0.9 quantile of a lognormal "
        "distribution of each year's largest EI30 [@wischmeier1978], mapped with R as its covariate."
    )


def _results(answer: Answer) -> Iterator[str]:
    area, storm = answer.area, read_frame(paths.best.RUSLE_ZONES).iloc[0]
    yield (
        f"The mean R of the {number(area.mapped_km2)} km² was {number(area.r_factor)} {R_LABEL} (95 % range "
        f"{number(area.low)}–{number(area.high)})."
    )
    if storm.ei30_10yr > 0:
        yield (
            f"The 10-year storm's EI30 at a point averaged {number(storm.ei30_10yr)} {EI30_LABEL} "
            f"({number(storm.ei30_low)}–{number(storm.ei30_high)})."
        )
    if standing := answer.standing:
        rows = answer.scores[(answer.scores.scale == "mean") & (answer.scores.truth == standing.truth)].set_index(
            "estimate"
        )
        truth = "measured R" if standing.truth == "measured" else "R (itself an estimate)"
        yield (
            f"With each of {counted(standing.stations, 'gauge')} left out, the root mean square of the logarithmic "
            f"error against its {truth} was {standing.best:.2f}, beside {standing.constant:.2f} for a constant and "
            f"{rows.rms_log[KRIGED]:.2f} for ordinary kriging. The median error was {standing.median_error_pct:.0f} %, "
            f"and the ranges held {rows.coverage_pct[BEST]:.0f} % of the gauges' means."
        )
    else:
        yield "No gauge could be left out, so the map is not validated."
    if answer.is_long_enough:
        yield (
            f"The area's R changed by {percent(area.trend_pct_per_decade, 1)} a decade [Sen's slope, @sen1968], which "
            f"is {'' if answer.has_trend else 'not '}significant (Mann–Kendall test, {p_text(area.trend_p)})."
        )
        found = f"a step of {percent(area.break_pct)} in {area.break_year:.0f}" if answer.has_break else "no step"
        yield f"Pettitt's test [@pettitt1979] found {found} ({p_text(area.break_p)})."
