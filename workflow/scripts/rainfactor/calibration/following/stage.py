"""Following as the chain sees it: totals before the peaks are restored, and the gauges' own cells after."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rainfactor.calibration.following.conditioning import Conditioning
from rainfactor.calibration.following.timing import Spans, place_added_rain, scaled_to_reports
from rainfactor.core.timeline import TimeAxis

TRACE = 1e-4  # of the product's steps stays in a window made dry, in case a report needs their timing


@dataclass(frozen=True)
class Follower:
    """For some places on one axis. `own_reports` has, by a place's row, the reports of each gauge in its cell."""

    conditioning: Conditioning
    axis: TimeAxis
    own_reports: Mapping[int, Sequence[Spans]]

    def follow(
        self, depth_mm: np.ndarray, edges: np.ndarray, mapped_mm: np.ndarray, vectors: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The windows' totals and the gauges' weight in them. Where a total needs a new shape, `depth_mm` gets it."""
        totals_mm, weight, peak_time = self.conditioning.at(vectors, mapped_mm)
        # A report covers the whole window, so it says nothing of one that has missing steps.
        holed = np.isnan(np.add.reduceat(depth_mm, edges[:-1], axis=1))
        totals_mm[holed], weight[holed] = mapped_mm[holed], 0
        place_added_rain(depth_mm, edges, mapped_mm, totals_mm, peak_time, self.axis.step_hours)
        lengths = np.diff(edges)
        for row in self.own_reports:
            shape_mm = np.add.reduceat(np.nan_to_num(depth_mm[row]), edges[:-1], dtype=float)
            scale = np.divide(totals_mm[row], shape_mm, out=np.zeros(len(lengths)), where=shape_mm > 0)
            steps_mm = depth_mm[row] * np.repeat(scale.clip(min=TRACE), lengths).astype(np.float32)
            reported = np.logical_or.reduceat(self._take_reports(steps_mm, row), edges[:-1])
            np.copyto(depth_mm[row], steps_mm, where=np.repeat(reported, lengths))
            totals_mm[row, reported] = np.add.reduceat(np.nan_to_num(steps_mm), edges[:-1], dtype=float)[reported]
        return totals_mm, weight

    def hold(self, depth_mm: np.ndarray) -> None:
        """Restoring peaks moves rain within a window. In a gauge's cell, give each report its own back."""
        for row in self.own_reports:
            self._take_reports(depth_mm[row], row)

    def _take_reports(self, steps_mm: np.ndarray, row: int) -> np.ndarray:
        """In place, the mean of the cell's gauges. Returns the steps that any of them covers."""
        each_mm = [scaled_to_reports(steps_mm, *spans, self.axis.step_hours) for spans in self.own_reports[row]]
        gauges = np.isfinite(each_mm).sum(axis=0)
        np.copyto(steps_mm, np.nansum(each_mm, axis=0) / gauges.clip(min=1), where=gauges > 0)
        return gauges > 0
