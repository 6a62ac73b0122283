"""What the steps found on the way, for the log and the quality table."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from rainfactor.core.timeline import year_of

FAULTS_TOLERATED, MAX_FAULTY_SHARE = 20, 0.3


@dataclass
class History:
    """How a record was made. `schedule` has each period's first day and label; `findings` counts by year and kind."""

    schedule: list[tuple[str, str]] = field(default_factory=list)
    findings: dict[str, dict[str, int]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)

    def count(self, kind: str, time: np.ndarray) -> None:
        if not len(time):
            return
        for year, count in Counter(year_of((time - 1).astype(np.int64).astype("datetime64[m]")).tolist()).items():
            found = self.findings.setdefault(str(year), {})
            found[kind] = found.get(kind, 0) + count


def clock_text(minutes: int) -> str:
    return str(np.datetime64(int(minutes), "m")).replace("T", " ")
