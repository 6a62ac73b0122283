"""R that a recording gauge measures, a year at a time."""

from dataclasses import dataclass, replace

import numpy as np

from rainfactor.config.erosivity import Erosivity
from rainfactor.core.record import GaugeRecord, as_series, recording_step
from rainfactor.core.timeline import MINUTE, Series, year_start
from rainfactor.erosivity.annual import LEAD_MINUTES, SHORT_OVERRUN_MINUTES, Layers, scan_cells
from rainfactor.erosivity.climate import Climate
from rainfactor.erosivity.layers import BASIS_MINUTES, MONTH_LAYERS

MEASURED, ESTIMATED = "measured", "estimated"


@dataclass(frozen=True)
class GaugeYear:
    """`r_factor_30min` is NaN until it is converted, unless the gauge's own steps give it."""

    source: str
    step_minutes: int
    monthly_r: np.ndarray
    data_share: float
    erosive_share: float
    storms: float = np.nan
    r_factor_30min: float = np.nan

    @property
    def r_factor(self) -> float:
        return float(self.monthly_r.sum())

    def holding(self, used_mm: float, reported_mm: float) -> "GaugeYear":
        """Reports too long to use are mostly the wet ones, so the year is no more complete than its rain."""
        share = round(used_mm / reported_mm, 4) if reported_mm > 0 else 1
        return replace(self, erosive_share=min(self.erosive_share, share))


def reports_of_year(record: GaugeRecord, year: int) -> GaugeRecord:
    """Those whose middle lies in it."""
    first, stop = np.searchsorted(record.end, [year_start(year), year_start(year + 1)])
    near = record[first : stop + 1]
    middle = near.start + (near.end - near.start) // 2
    return near[(middle >= year_start(year)) & (middle < year_start(year + 1))]


def scan_year(series: Series, year: int, climate: Climate, settings: Erosivity) -> Layers:
    """The storm statistics of one place, as a cell of a map has them."""
    start, end = year_start(year) - LEAD_MINUTES * MINUTE, year_start(year + 1) + SHORT_OVERRUN_MINUTES * MINUTE
    axis = series.axis.between(start, end)
    days, day_of_step = np.unique(axis.starts.astype("datetime64[D]"), return_inverse=True)
    phase = climate.measured(days)[None], day_of_step
    depth_mm = series.on(axis).depth_mm.astype(np.float32)[None]
    layers = scan_cells(depth_mm, axis, year, settings, "temperature", phase, np.array([climate.lat]))
    return {name: values[0] for name, values in layers.items()}


def measure_year(record: GaugeRecord, year: int, climate: Climate, settings: Erosivity) -> GaugeYear | None:
    """On the step that the gauge has in that year. None if it did not record then."""
    reports = reports_of_year(record, year)
    step_minutes = recording_step(reports)
    if step_minutes is None:
        return None
    start, end = year_start(year) - LEAD_MINUTES * MINUTE, year_start(year + 1) + SHORT_OVERRUN_MINUTES * MINUTE
    around = record[np.searchsorted(record.end, start) : np.searchsorted(record.start, end)]

    def scan(minutes: int) -> Layers:
        return scan_year(as_series(around, minutes), year, climate, settings)

    own = scan(step_minutes)
    if not own["data_share"] > 0:
        return None
    on_basis = np.nan
    if BASIS_MINUTES % step_minutes == 0:
        on_basis = float((own if step_minutes == BASIS_MINUTES else scan(BASIS_MINUTES))["r_factor"])
    monthly_r = np.array([own[band] for band in MONTH_LAYERS])
    shares = float(own["data_share"]), float(own["erosive_share"])
    found = GaugeYear(MEASURED, step_minutes, monthly_r, *shares, float(own["storms"]), on_basis)
    return found.holding(float(own["precipitation_mm"]), np.nansum(reports.depth_mm))
