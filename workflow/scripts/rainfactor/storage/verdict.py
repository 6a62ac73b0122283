"""The stretches of a product that were judged broken.

A verdict's file travels in the same list as the cubes or station series that it judges. Their readers pick it out and
return its stretches as missing, so no stage has to remember it.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from rainfactor.core.timeline import TimeAxis, minutes_of
from rainfactor.paths.rasters import VERDICT_ENDING
from rainfactor.storage.arrays import ArrayFile, write_arrays

KIND = "verdict"
EVERYWHERE = -1


@dataclass(frozen=True)
class Verdict:
    """`stretches` has rows of place, start and end, in minutes since 1970.

    A place is a cell's number in row-major order, an index into `station_ids`, or `EVERYWHERE`.
    """

    stretches: np.ndarray
    notes: Sequence[str] = ()
    station_ids: Sequence[str] = ()

    @classmethod
    def joined(cls, verdicts: Sequence[Self], station_ids: Sequence[str] = ()) -> Self:
        """Of verdicts that number their places alike."""
        stretches = np.concatenate([np.empty((0, 3), np.int64), *(verdict.stretches for verdict in verdicts)])
        return cls(stretches, list(dict.fromkeys(note for one in verdicts for note in one.notes)), station_ids)

    def blank(self, depth_mm: np.ndarray, places: np.ndarray, axis: TimeAxis) -> None:
        """Put NaN into the broken steps of `depth_mm` (…, steps), whose leading axes have the shape of `places`."""
        if not len(self.stretches):
            return
        own = self.stretches[np.isin(self.stretches[:, 0], [EVERYWHERE, *places.ravel()])]
        steps = (-((minutes_of(axis.start) - own[:, 1:]) // axis.step_minutes)).clip(0, axis.size)
        for first, stop in np.unique(steps, axis=0):
            broken = own[(steps == (first, stop)).all(axis=1), 0]
            depth_mm[np.isin(places, broken) | (EVERYWHERE in broken), first:stop] = np.nan


def write_verdict(path: str | Path, verdict: Verdict) -> None:
    about = {"units": "minutes since 1970", "notes": list(verdict.notes), "stations": list(verdict.station_ids)}
    write_arrays(path, KIND, [("stretches", verdict.stretches)], about)


def split_off_verdicts(paths: Iterable[str | Path]) -> tuple[list[str | Path], list[Verdict]]:
    """The paths of the data, and the verdicts that were listed among them."""
    data, verdicts = [], []
    for path in paths:
        if str(path).endswith(VERDICT_ENDING):
            file = ArrayFile(path, KIND)
            verdicts.append(Verdict(file["stretches"], file.about["notes"], file.about["stations"]))
        else:
            data.append(path)
    return data, verdicts
