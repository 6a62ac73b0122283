"""What one station's fit stores about peaks: the gauge's side and the product's, both to be pooled by the model."""

import numpy as np

from rainfactor.calibration.pairing import pair_intervals
from rainfactor.calibration.peaks import product_peaks
from rainfactor.calibration.tables import apply_table
from rainfactor.calibration.training import Training
from rainfactor.core.record import GaugeRecord, Station
from rainfactor.core.timeline import Series, season_of
from rainfactor.core.windows import Windows, outlier_limit_mm
from rainfactor.erosivity.climate import Climate
from rainfactor.erosivity.local_peaks import gauge_peaks

GAUGE_SIDE, PRODUCT_SIDE, WITH_TEMPERATURE = "peaks/gauge/", "peaks/product/", "peaks/with_temperature"
TEMPERATURE_DEPARTURE = "peaks/temperature_departure_c"
RASTER_DAYS_FOR_PEAKS = 330


def peak_evidence(
    station: Station,
    record: GaugeRecord,
    series: Series,
    on_raster: Series | None,
    tables: np.ndarray,
    training: Training,
) -> dict[str, np.ndarray]:
    archive, mapping = training.archive, training.method.mapping
    # A few weeks of rasters say less about the product than years of points.
    enough = on_raster and on_raster.known_days() >= min(series.known_days() / 2, RASTER_DAYS_FOR_PEAKS)
    finest = on_raster if on_raster and enough else series
    climate, shaped_in = Climate.at(station, archive.celsius(station.id)), archive.windows_of(training.method)
    pairs = pair_intervals(record, series, archive.windows)
    span = record.start[0], record.end[-1]
    finest = _mapped(finest, span, tables, shaped_in, mapping)
    gauge = gauge_peaks(record, archive.windows, climate, finest.axis.step_minutes, training.law)
    product = product_peaks(pairs.bounded(), finest, archive.windows, shaped_in, climate, training.law)
    has_temperature = ~np.isnan(climate.measured(pairs.midpoint))
    return {
        **{GAUGE_SIDE + name: values for name, values in vars(gauge).items()},
        **{PRODUCT_SIDE + name: values for name, values in vars(product).items()},
        TEMPERATURE_DEPARTURE: climate.lowland.departure_c,
        WITH_TEMPERATURE: np.array(has_temperature.sum() / max(len(pairs), 1)),
    }


def _mapped(
    series: Series, span: tuple[np.datetime64, np.datetime64], tables: np.ndarray, windows: Windows, mapping: str
) -> Series:
    """The series over `span`, with each window's total taken through its season's table. Outliers are missing."""
    series = series.on(series.axis.between(span[0] - np.timedelta64(1, "D"), span[1] + np.timedelta64(1, "D")))
    edges, midpoints = windows.cut(series.axis)
    totals_mm = np.add.reduceat(np.nan_to_num(series.depth_mm), edges[:-1], dtype=float)
    mapped_mm = np.choose(season_of(midpoints), [apply_table(table, totals_mm, mapping) for table in tables])
    mapped_mm[totals_mm > outlier_limit_mm(totals_mm)] = np.nan
    factors = np.repeat(mapped_mm / np.maximum(totals_mm, 1e-12), np.diff(edges))
    return Series(series.axis, (series.depth_mm * factors).astype(np.float32))
