"""An event's scores at withheld gauges, its tables and its warnings."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import astuple
from typing import Any, NamedTuple

import numpy as np

from rainfactor.config.merge import Merge
from rainfactor.core.scores import ratio
from rainfactor.merging.event import ESTIMATES, Fit
from rainfactor.merging.gauges import EventGauges
from rainfactor.merging.step import FEW_GAUGES, FEW_UNDER_RADAR, NO_RADAR

METHODS = {
    "radar": "the radar, uncorrected",
    "kriged": "ordinary kriging of gauges",
    "corrected": "locally gauge-corrected radar (Li, Qi, Zhang and Guan)",
    "merged": "ordinary kriging of gauges blended with locally gauge-corrected radar (Li, Qi, Zhang and Guan)",
    "drift": "kriging of the gauges' square roots with the radar's as external drift",
}
CONSEQUENCES = {
    FEW_GAUGES: "the radar stands uncorrected",
    FEW_UNDER_RADAR: "the radar is blended in uncorrected",
    NO_RADAR: "only cells near gauges have values",
}
WORST_RATIO = 3
CLEAR_LEAD = 0.001  # less is rounding

Table = tuple[list[str], Iterator[tuple[Any, ...]]]


class Scores(NamedTuple):
    """RMSE in mm per step, `RMAE = Σ|s − o| / Σo`, `RMB = Σ(s − o) / Σo` and Pearson's CC. NaN where undefined."""

    n: int
    rmse: float
    rmae: float
    rmb: float
    cc: float


def score(estimate_mm: np.ndarray, gauge_mm: np.ndarray) -> Scores:
    if not len(gauge_mm):
        return Scores(0, np.nan, np.nan, np.nan, np.nan)
    error_mm, total_mm = estimate_mm - gauge_mm, gauge_mm.sum()
    both_vary = np.ptp(estimate_mm) > 0 and np.ptp(gauge_mm) > 0
    return Scores(
        len(gauge_mm),
        float(np.sqrt(np.mean(error_mm**2))),
        ratio(np.abs(error_mm).sum(), total_mm),
        ratio(error_mm.sum(), total_mm),
        float(np.corrcoef(estimate_mm, gauge_mm)[0, 1]) if both_vary else np.nan,
    )


def score_steps(estimate_mm: np.ndarray, gauge_mm: np.ndarray, step: np.ndarray, steps: int) -> list[Scores]:
    """`step` is each pair's step, in ascending order."""
    edges = np.searchsorted(step, np.arange(1, steps))
    return list(map(score, np.split(estimate_mm, edges), np.split(gauge_mm, edges)))


class Summary:
    def __init__(self, gauging: EventGauges, fit: Fit, settings: Merge) -> None:
        self.gauging, self.fit, self.settings = gauging, fit, settings
        self.d0_km = fit.d0_km(settings.stated_d0_km)
        self.estimates_mm = fit.estimates_mm(self.d0_km)
        self.scores = {name: score(values, fit.pairs["gauge_mm"]) for name, values in self.estimates_mm.items()}

    def about(self) -> dict[str, Any]:
        mapped, *folds = (dict(zip(self.settings.type_names, km.tolist(), strict=True)) for km in self.d0_km)
        return {
            "units": "mm per step; rmae and rmb are fractions; times are the UTC ends of steps",
            "estimate": self.settings.estimate,
            "method": METHODS[self.settings.estimate],
            "scored_on": self.gauging.scheme,
            "step_minutes": self.gauging.step_minutes,
            "d0_km": mapped,
            "d0_km_in_folds": folds,
            "settings": self.settings.method_params(),
            "notes": list(
                dict.fromkeys([*self.gauging.notes, *self.fit.notes, *self._step_notes(), *self._score_notes()])
            ),
        }

    def tables(self) -> dict[str, Table]:
        by_variogram = ["nugget_mm2", "partial_sill_mm2", "range_km"]
        by_drift = ["drift_range_km", "drift_nugget_share"]
        estimates = [f"{name}_mm" for name in ESTIMATES]
        return {
            "scores": (["estimate", *Scores._fields], ((name, *scores) for name, scores in self.scores.items())),
            "scores_by_step": (["time", "estimate", *Scores._fields], self._scores_by_step()),
            "steps": (
                [
                    "time",
                    "gauges",
                    "set_aside",
                    *by_variogram,
                    "b",
                    "d_km",
                    "cells_without_radar",
                    "fallback",
                    *by_drift,
                ],
                self._steps(),
            ),
            "set_aside": (["time", "station", "gauge_mm", "bound_mm", "reason"], self._set_aside()),
            "withheld": (["time", "station", "gauge_mm", *estimates], self._withheld()),
        }

    def step_scores(self) -> dict[str, list[Scores]]:
        pairs, steps = self.fit.pairs, len(self.gauging.starts)
        return {
            name: score_steps(mm, pairs["gauge_mm"], pairs["step"], steps) for name, mm in self.estimates_mm.items()
        }

    def _scores_by_step(self) -> Iterator[tuple[Any, ...]]:
        by_estimate = self.step_scores()
        for step, end in enumerate(self.gauging.ends):
            yield from ((end, name, *scores[step]) for name, scores in by_estimate.items())

    def _steps(self) -> Iterator[tuple[Any, ...]]:
        for end, choice, cells in zip(self.gauging.ends, self.fit.choices, self.fit.cells_without_radar, strict=True):
            shape = choice.variogram
            fitted = (shape.nugget, shape.partial_sill, shape.range_km) if shape and shape.fitted else (None,) * 3
            yield (
                end,
                choice.gauges,
                len(choice.suspects),
                *fitted,
                choice.power,
                choice.radius_km,
                cells,
                choice.fallback,
                *(astuple(choice.drift) if choice.drift else (None, None)),
            )

    def _set_aside(self) -> Iterator[tuple[Any, ...]]:
        for end, depth_mm, choice in zip(self.gauging.ends, self.gauging.depth_mm, self.fit.choices, strict=True):
            for suspect in choice.suspects:
                yield end, self.gauging.ids[suspect.gauge], depth_mm[suspect.gauge], suspect.bound_mm, suspect.reason

    def _withheld(self) -> Iterator[tuple[Any, ...]]:
        pairs = self.fit.pairs
        ends, ids = self.gauging.ends[pairs["step"]], self.gauging.ids[pairs["gauge"]]
        return zip(ends, ids, pairs["gauge_mm"], *self.estimates_mm.values(), strict=True)

    def _step_notes(self) -> Iterator[str]:
        fallbacks, steps = Counter(choice.fallback for choice in self.fit.choices), len(self.fit.choices)
        for fallback, consequence in CONSEQUENCES.items():
            if fallbacks[fallback]:
                yield f"{fallbacks[fallback]} of {steps} steps have {fallback}: {consequence}. steps.csv names them."
        if holed := np.count_nonzero(self.fit.cells_without_radar):
            yield (
                f"{holed} of {steps} steps have cells without radar. These hold kriged gauges within "
                f"{self.settings.fill_km:g} km of a gauge, and are missing beyond."
            )
        if stations := [station for _, station, *_ in self._set_aside()]:
            yield (
                f"Screening left {len(stations)} of the readings out of the merge, at {len(set(stations))} of the "
                "gauges. set_aside.csv lists them. Withheld gauges are scored unscreened."
            )

    def _score_notes(self) -> Iterator[str]:
        radar, merged = self.scores["radar"], self.scores[self.settings.estimate]
        if not merged.n:
            yield "Nothing is scored: no withheld gauge has a value where the radar has one."
        if merged.rmse > radar.rmse:
            yield f"Merging raised the RMSE at withheld gauges, from {radar.rmse:.3g} to {merged.rmse:.3g} mm."
        best = min(self.scores, key=lambda name: self.scores[name].rmse)
        if self.scores[best].rmse < (1 - CLEAR_LEAD) * merged.rmse:
            yield (
                f"`{best}` has a lower RMSE at withheld gauges than `{self.settings.estimate}`, which merged.nc holds: "
                f"{self.scores[best].rmse:.3g} against {merged.rmse:.3g} mm. To use it, set `estimate: {best}`."
            )
        if radar.rmb + 1 > WORST_RATIO or radar.rmb + 1 < 1 / WORST_RATIO:
            yield f"The radar's total is {radar.rmb + 1:.2g} times the gauges'. Check `units`."
        if radar.cc < 0.2:
            yield f"Radar and gauges hardly correlate (CC {radar.cc:.2f}). Check `stamp` and `utc_offset_hours`."
