"""Each named definition's storms beside pyErosivity's, on real recording gauges.

    PYTHONPATH=PYEROSIVITY/src ./run python benchmarks/definitions.py ../shared/data

pyErosivity (github.com/PetrVey/pyErosivity, commit 566741c) is not on PyPI, so name a clone. It is given Brown and
Foster's energy and the handbook's thresholds. A storm matches if it has the same first and last step, and an EI30
within 0.1 %.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyErosivity

from climates import load_climates, load_rio
from measure import print_row
from rainfactor.config.erosivity import DEFINITIONS, Erosivity
from rainfactor.core.timeline import MINUTE, Series
from rainfactor.erosivity.storms import find_storms


def their_storms(rain: Series, gap_hours: float) -> pd.DataFrame:
    depth_mm, minutes = np.nan_to_num(rain.depth_mm).astype(float).round(3), rain.axis.step_minutes
    starts, peak = rain.axis.starts.astype("datetime64[ns]"), f"imax_{max(minutes, 30)}"
    limits = pyErosivity.get_events(depth_mm, starts, gap_hours, min_rain=0, check_gaps=False)
    storms = pyErosivity.get_events_values(depth_mm, starts, limits, minutes, formula="brown_foster")
    storms = pyErosivity.get_erosivity(storms, peak)
    storms = pyErosivity.get_only_erosivity_events(storms, intensity_threshold=25.4, imax_col=f"imax_{minutes}")
    return storms.assign(start=storms.event_start, end=storms.event_end + minutes * MINUTE)


def our_storms(rain: Series, definition: str) -> pd.DataFrame:
    return pd.DataFrame(vars(find_storms(rain, Erosivity.model_validate({"definition": definition}))))


def cell(ours: list[pd.DataFrame], theirs: list[pd.DataFrame]) -> str:
    """The share of their storms that ours match, and our R against theirs."""
    both = pd.concat(own.merge(other, on=["start", "end"]) for own, other in zip(ours, theirs, strict=True))
    matched, all_theirs = np.isclose(both.ei30, both.erosivity_US, rtol=1e-3).sum(), pd.concat(theirs)
    change = pd.concat(ours).ei30.sum() / all_theirs.erosivity_US.sum() - 1
    return f"{matched:,} of {len(all_theirs):,}; R {100 * change:+.1f} %"


def main(data: Path) -> None:
    climates = load_climates(data)
    sets = {
        "Rio, 15 minutes": [each.rain for each in climates["Rio de Janeiro"] if each.rain.axis.step_minutes == 15],
        "Rio, 30 minutes": [each.rain for each in load_rio(data)],
        "Netherlands, hourly": [each.rain for each in climates["Netherlands"]],
    }
    print_row("", *sets, head=True)
    # It counts the gap between two wet steps' stamps, so its 6 hours hold one dry step less than ours.
    for gap_hours, names in (6, list(DEFINITIONS)), (6.01, ["rist"]):
        theirs = {label: [their_storms(rain, gap_hours) for rain in gauges] for label, gauges in sets.items()}
        for name in names:
            cells = (cell([our_storms(rain, name) for rain in gauges], theirs[label]) for label, gauges in sets.items())
            print_row(f"`{name}`" + ", both with 6 dry hours" * (gap_hours > 6), *cells)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
