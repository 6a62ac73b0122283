"""Reports that neither the product nor the neighbours bear out.

Real showers do fall on one gauge alone, and cannot be told from a slip of the pen. So a lone report stays in its own
cell but is not spread, and only a far larger one is set aside.
"""

from dataclasses import dataclass

import numpy as np

from rainfactor.calibration.following.readings import Readings
from rainfactor.config.following import Following
from rainfactor.core.record import GaugeRecord
from rainfactor.core.timeline import MINUTE
from rainfactor.core.windows import HALF_DAY_MINUTES
from rainfactor.geostatistics.distance import distances_km

WITNESSES, FEWEST_WITNESSES, WITNESS_KM = 5, 3, 200.0
SOUND, LONE, TOO_HIGH, TOO_LOW = range(4)
VERDICTS = ("sound", "not spread", "too high", "too low")


@dataclass(frozen=True)
class Screened:
    """`verdict` is (stations, windows), and indexes `VERDICTS`."""

    readings: Readings
    verdict: np.ndarray

    @property
    def sound(self) -> Readings:
        return self.readings.without(self.verdict != SOUND)

    def kept(self, row: int, record: GaugeRecord) -> GaugeRecord:
        """A station's reports, without those that reach into a window that is set aside."""
        midpoints = self.readings.midpoints[self.verdict[row] >= TOO_HIGH]
        half = self.readings.windows.minutes // 2 * MINUTE
        begun = np.searchsorted(midpoints - half, record.end)
        return record[begun == np.searchsorted(midpoints + half, record.start, side="right")]


def screen(readings: Readings, settings: Following) -> Screened:
    verdict = np.zeros(readings.gauge_mm.shape, np.uint8)
    if settings.screening and verdict.size:
        distance_km = distances_km(readings.vectors, readings.vectors)
        for row, apart_km in enumerate(distance_km):
            near = np.argsort(apart_km, kind="stable")
            verdict[row] = _judge(readings, row, near[(near != row) & (apart_km[near] <= WITNESS_KM)], settings)
    return Screened(readings, verdict)


def _judge(readings: Readings, row: int, near: np.ndarray, settings: Following) -> np.ndarray:
    scale = np.sqrt(readings.windows.minutes / HALF_DAY_MINUTES)
    report_mm, product_mm = np.maximum(readings.gauge_mm[row], readings.split_mm[row]), readings.product_mm[row]
    verdict = np.zeros(len(report_mm), np.uint8)

    high = np.flatnonzero(report_mm > scale * min(settings.lone_mm, settings.faulty_mm))
    around = (high + np.array([[-1], [0], [1]])).clip(0, len(report_mm) - 1)
    witnesses = _witnesses(readings, near, high)
    seen_mm = [layer[np.ix_(near, high)] for layer in (readings.gauge_mm, readings.split_mm, readings.product_mm)]
    most_mm = np.fmax(np.fmax.reduce(product_mm[around]), np.max(seen_mm, axis=(0, 1), where=witnesses, initial=0))
    excess_mm = (report_mm[high] - settings.evidence_factor * most_mm) / scale
    verdict[high] = np.select([excess_mm > settings.faulty_mm, excess_mm > settings.lone_mm], [TOO_HIGH, LONE])

    dry = np.flatnonzero((report_mm == 0) & (product_mm >= scale * settings.missed_mm))
    witnesses = _witnesses(readings, near, dry)
    least_mm = np.min(readings.gauge_mm[np.ix_(near, dry)], axis=0, where=witnesses, initial=np.inf)
    verdict[dry[(witnesses.sum(axis=0) >= FEWEST_WITNESSES) & (least_mm >= scale * settings.missed_mm)]] = TOO_LOW
    return verdict


def _witnesses(readings: Readings, near: np.ndarray, windows: np.ndarray) -> np.ndarray:
    """(near, windows): the nearest stations that reported."""
    reported = ~np.isnan(readings.gauge_mm[np.ix_(near, windows)])
    return reported & (reported.cumsum(axis=0) <= WITNESSES)
