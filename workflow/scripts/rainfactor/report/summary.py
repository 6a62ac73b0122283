"""The page's headlines and warnings as plain data, for the end of a run and for users' scripts."""

import math
from collections.abc import Sequence
from typing import Any

from rainfactor.report.headlines import Headline
from rainfactor.report.notes import Subject


def summary_of(headlines: Sequence[Headline], subjects: Sequence[Subject], synthetic: bool) -> dict[str, Any]:
    return {
        "synthetic": synthetic,
        "headlines": [{key: _plain(value) for key, value in each._asdict().items()} for each in headlines],
        "warnings": [
            {"subject": subject.name, "text": note.text, "alike": len(note.alike)}
            for subject in subjects
            for note in subject.notes
        ],
    }


def _plain(value: str | float) -> str | float | None:
    """JSON has no NaN."""
    return value if isinstance(value, str) else float(value) if math.isfinite(value) else None
