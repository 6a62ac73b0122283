"""An event's gauges on the merged steps, and which of them are withheld for scoring."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from rainfactor.storage.arrays import ArrayFile, write_arrays

KIND = "merge gauges"
ARRAYS = ("ids", "lon", "lat", "starts", "depth_mm", "withheld")


@dataclass(frozen=True)
class Gauging:
    """`depth_mm` is (steps, gauges). `withheld` is (splits, gauges): each split is fitted without its gauges and
    scored on them, and the first one is mapped. `scheme` says so in words."""

    ids: np.ndarray
    lon: np.ndarray
    lat: np.ndarray
    starts: np.ndarray
    depth_mm: np.ndarray
    withheld: np.ndarray
    step_minutes: int
    scheme: str
    notes: list[str]

    @property
    def ends(self) -> np.ndarray:
        return self.starts + np.timedelta64(self.step_minutes, "m")

    def training_mm(self, step: int, split: int = 0) -> np.ndarray:
        """The step's depths as a fit may see them."""
        return np.where(self.withheld[split], np.nan, self.depth_mm[step])

    def wettest_steps(self) -> np.ndarray:
        """All steps, from the greatest sum over the gauges down."""
        return np.argsort(-np.nansum(self.depth_mm, axis=1), kind="stable")

    def write(self, path: str | Path) -> None:
        about = {"units": "mm", "step_minutes": self.step_minutes, "scheme": self.scheme, "notes": self.notes}
        write_arrays(path, KIND, ((name, getattr(self, name)) for name in ARRAYS), about)

    @classmethod
    def read(cls, path: str | Path) -> Self:
        file = ArrayFile(path, KIND)
        stored = {key: file.about[key] for key in ("step_minutes", "scheme", "notes")}
        stored |= {name: file[name] for name in ARRAYS}
        return cls(**stored)


def fold_splits(list_rows: np.ndarray, folds: int) -> np.ndarray:
    """First a split that withholds nothing, for the map; then one for each fold that has a gauge."""
    fold = list_rows % folds
    return np.vstack([np.zeros(len(fold), bool), fold == np.unique(fold)[:, None]])
