"""What is learnt from a stretch of steps. The fits of an event's blocks join into one."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from rainfactor.merging.blending import Parts, Trials
from rainfactor.merging.choice import Choice
from rainfactor.storage.arrays import ArrayFile, write_arrays

KIND = "merge fit"
ESTIMATES = ("radar", "kriged", "corrected", "merged", "drift")
# A withheld gauge in one step, and the estimates for its cell.
PAIR = np.dtype(
    [(name, "i4") for name in ("step", "gauge", "split", "rain_type")]
    + [(name, "f8") for name in ("gauge_mm", "radar_mm", "kriged_mm", "corrected_mm", "nearest_km", "drift_mm")]
)


@dataclass(frozen=True)
class Fit:
    """`choices` (of the mapped split) and `cells_without_radar` go by step; `trials` by split."""

    choices: list[Choice]
    cells_without_radar: list[int]
    trials: list[Trials]
    pairs: np.ndarray
    notes: list[str]

    def d0_km(self, stated_km: dict[int, float]) -> np.ndarray:
        """(splits, types), each from its own training gauges."""
        return np.stack([trials.best_km(stated_km) for trials in self.trials])

    def estimates_mm(self, d0_km: np.ndarray) -> dict[str, np.ndarray]:
        """Each of `ESTIMATES` for the pairs."""
        pairs = self.pairs
        parts = Parts(pairs["kriged_mm"], pairs["corrected_mm"], pairs["nearest_km"])
        merged_mm = parts.blend(d0_km[pairs["split"], pairs["rain_type"]])
        estimates_mm = pairs["radar_mm"], parts.kriged_mm, parts.corrected_mm, merged_mm, pairs["drift_mm"]
        return dict(zip(ESTIMATES, estimates_mm, strict=True))

    def write(self, path: str | Path) -> None:
        arrays = {
            name: np.array([getattr(t, name) for t in self.trials]) for name in ("squares", "counts", "longest_km")
        }
        about = {
            "units": "mm",
            "choices": [choice.to_json() for choice in self.choices],
            "cells_without_radar": self.cells_without_radar,
            "notes": self.notes,
        }
        write_arrays(path, KIND, [*arrays.items(), ("pairs", self.pairs)], about)

    @classmethod
    def read(cls, paths: Sequence[str | Path]) -> Self:
        """Blocks, in order of time."""
        files = [ArrayFile(path, KIND) for path in paths]
        by_block = [list(map(Trials, file["squares"], file["counts"], file["longest_km"])) for file in files]
        return cls(
            [Choice.from_json(choice) for file in files for choice in file.about["choices"]],
            [cells for file in files for cells in file.about["cells_without_radar"]],
            [sum(others, first) for first, *others in zip(*by_block, strict=True)],
            np.concatenate([file["pairs"] for file in files]),
            [note for file in files for note in file.about["notes"]],
        )
