"""From R on one time step to R as 30-minute steps would give it, the basis of the European and global maps."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from rainfactor.config.erosivity import Erosivity
from rainfactor.core.record import LONGEST_RECORDING_MINUTES, GaugeRecord, as_series, recording_step
from rainfactor.core.timeline import MINUTE, Series, TimeAxis
from rainfactor.core.windows import outlier_limit_mm
from rainfactor.erosivity.layers import BASIS_MINUTES
from rainfactor.erosivity.storms import find_storms

Z_95 = 1.96
# R on 30 minutes over R on each step, under the specification. To 60 minutes they are the European map's factors;
# the rest are means over the climates of benchmarks/erosivity.py.
USUAL_FACTORS = {1: 0.75, 5: 0.80, 10: 0.82, 15: 0.87, 30: 1.0, 60: 1.56, 120: 2.7, 180: 3.8, 360: 7.0, 1440: 30.0}
# The `rusle` rule and the `rusle2` law each count more of the light rain, so R depends less on the step.
LIGHT_RAIN_POWER = 0.94
USUAL_ERROR_SHARE = 0.16  # of ln factor: how much it differs between climates
SITE_ERROR_SHARE = 0.10  # and between gauges of one region
FEWEST_STORMS = 50
MOST_PHASES = 4


@dataclass(frozen=True)
class Conversion:
    """`error` is the standard deviation of ln `factor`. Recorders measured it as far down as `measured_to_minutes`."""

    from_minutes: int
    factor: float
    error: float
    recorders: int = 0
    measured_to_minutes: int | None = None

    @property
    def source(self) -> str:
        return "none needed" if self.from_minutes == BASIS_MINUTES else "recorders" if self.recorders else "peaks"

    def to_json(self) -> dict[str, Any]:
        low, high = (float(self.factor * np.exp(side * Z_95 * self.error)) for side in (-1, 1))
        about = vars(self) | {"low": low, "high": high, "source": self.source}
        if self.from_minutes == BASIS_MINUTES:
            return about | {"statement": "The steps are 30 minutes long, so R needs no conversion."}
        basis = "is the usual one, since no recorders of this project can measure it"
        if self.recorders:
            basis = f"was measured at {self.recorders} recording gauge{'s' * (self.recorders > 1)}"
            if self.measured_to_minutes != BASIS_MINUTES:
                basis += f" down to {self.measured_to_minutes} minutes, and is the usual one from there"
        statement = (
            f"R on {self.from_minutes}-minute steps is multiplied by {self.factor:.2f} (95 % range {low:.2f} to "
            f"{high:.2f}) to stand for 30-minute steps. The factor {basis}."
        )
        return about | {"statement": statement}


def usual_conversion(step_minutes: int, settings: Erosivity) -> Conversion:
    known_steps, factors = np.log(list(USUAL_FACTORS.items())).T
    log_factor = float(np.interp(np.log(step_minutes), known_steps, factors))
    log_factor *= LIGHT_RAIN_POWER ** ((settings.storms == "rusle") + (settings.energy != "brown_foster"))
    return Conversion(step_minutes, float(np.exp(log_factor)), USUAL_ERROR_SHARE * abs(log_factor))


def find_conversion(step_minutes: int, records: Iterable[GaugeRecord], settings: Erosivity) -> Conversion:
    """The factor Σ EI30 on 30 minutes / Σ EI30 on the step, from recorders with 50 storms, or the usual one.

    Parameters
    ----------
    step_minutes : the step to convert from. Hourly recorders serve for longer steps, as far down as an hour.
    records : any gauges; only those that can show both steps count
    settings : the definition of storms
    """
    if step_minutes == BASIS_MINUTES:
        return usual_conversion(step_minutes, settings)
    finer_steps = [BASIS_MINUTES, *([LONGEST_RECORDING_MINUTES] if step_minutes > LONGEST_RECORDING_MINUTES else [])]
    evidence: dict[int, list[np.ndarray]] = {minutes: [] for minutes in finer_steps}
    for record in records:
        own = recording_step(record)
        if own and (usable := [m for m in finer_steps if m % own == 0 and step_minutes % own == 0]):
            series = as_series(record, own)
            on_step = _by_month(series, step_minutes, settings)[0]
            for minutes in usable:
                if on_step.any():
                    evidence[minutes].append(np.stack([on_step, *_by_month(series, minutes, settings)]))
    for minutes, gauges in evidence.items():
        if gauges and sum(gauge[2].sum() for gauge in gauges) >= FEWEST_STORMS:
            return _measured(step_minutes, gauges, usual_conversion(minutes, settings))
    return usual_conversion(step_minutes, settings)


def _measured(step_minutes: int, gauges: list[np.ndarray], rest: Conversion) -> Conversion:
    """Each gauge has EI30 on the step and on the finer one, by month. `rest` leads from there to 30 minutes."""
    months = np.concatenate(gauges, axis=1)
    depth = np.sqrt(months[1])  # EI30 grows as the square of a storm's depth
    on_step, finer, _ = months[:, depth <= outlier_limit_mm(depth)]
    ratio = finer.sum() / on_step.sum()
    chance = np.linalg.norm(finer - ratio * on_step) / finer.sum()
    sites = SITE_ERROR_SHARE * abs(np.log(ratio)) * np.sqrt(1 + 1 / len(gauges))
    error = float(np.linalg.norm([chance, sites, rest.error]))
    return Conversion(step_minutes, float(ratio * rest.factor), error, len(gauges), rest.from_minutes)


def _by_month(series: Series, step_minutes: int, settings: Erosivity) -> np.ndarray:
    """EI30 and the number of storms on a coarser step. Where the clock cuts a storm is chance, so cuts are averaged."""
    axis, joined = series.axis, step_minutes // series.axis.step_minutes
    first_month = axis.start.astype("datetime64[M]")
    sums = np.zeros((2, int((axis.end.astype("datetime64[M]") - first_month).astype(int)) + 1))
    offsets = np.unique(np.arange(MOST_PHASES) * joined // MOST_PHASES)
    known_mm = np.nan_to_num(series.depth_mm)
    for offset in offsets:
        depth_mm = np.add.reduceat(np.pad(known_mm, (offset, 0)), np.arange(0, axis.size + offset, joined))
        coarse = TimeAxis(axis.start - offset * axis.step_minutes * MINUTE, step_minutes, len(depth_mm))
        storms = find_storms(Series(coarse, depth_mm), settings)
        month = (storms.start.astype("datetime64[M]") - first_month).astype(int).clip(min=0)
        sums += [np.bincount(month, weights, sums.shape[1]) for weights in (storms.ei30, None)]
    return sums / len(offsets)
