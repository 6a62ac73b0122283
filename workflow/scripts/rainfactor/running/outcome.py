"""The headlines and warnings of a finished run: the report's, or else those of the maps and the jobs' logs."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rainfactor import paths
from rainfactor.core.wording import spans
from rainfactor.erosivity.layers import own_basis
from rainfactor.report.notes import group_notes
from rainfactor.report.wording import R_LABEL, number
from rainfactor.storage.geotiff import Raster
from rainfactor.storage.tables import read_json

HEADLINE = "{label}: {value} {detail}"

ENTRY = re.compile(r"^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d,\d{3} ([A-Z]+) ", re.MULTILINE)


class Outcome(NamedTuple):
    headlines: list[str]
    warnings: list[str]


def outcome_in_report(summary_path: str) -> Outcome:
    summary = read_json(summary_path)
    headlines = [HEADLINE.format(**line) for line in summary.get("answer") or summary["headlines"]]
    label = ["The data are synthetic."] if summary["synthetic"] else []
    return Outcome(label + headlines, [_warning(w["subject"], w["text"], w["alike"]) for w in summary["warnings"]])


def outcome_without_report(
    outputs: Sequence[str], maps: Sequence[str], logs_by_subject: Mapping[str, list[str]]
) -> Outcome:
    said = {name: [text for log in logs for text in logged(log, "WARNING")] for name, logs in logs_by_subject.items()}
    warnings = [
        _warning(subject.name, note.text, len(note.alike))
        for subject in group_notes(said, [])
        for note in subject.notes
    ]
    label = ["The data are synthetic."] if paths.demo.LABEL in outputs else []
    return Outcome(label + (_best_headlines(outputs) or list(_mean_headlines(maps))), warnings)


def _warning(subject: str, text: str, alike: int) -> str:
    return f"{subject}: {text}" + (f" ({alike:,} more like it)" if alike else "")


def _best_headlines(outputs: Sequence[str]) -> list[str]:
    if paths.best.MAP not in outputs:
        return []
    from rainfactor.best.answer import Answer  # slow to import, and most single files do not need them
    from rainfactor.report.headlines import of_answer

    answer = Answer(is_scored=paths.best.SCORES in outputs)
    return [HEADLINE.format(**line._asdict()) for line in of_answer(answer)] if answer else []


def _mean_headlines(maps: Sequence[str]) -> Iterator[str]:
    for raster in map(Raster, maps):
        from rainfactor.report.results import area_mean  # slow to import, and most single files are no mean map

        r_factor, about = raster.layers()["r_factor"], raster.about
        if not np.isnan(r_factor).all():
            mean, least, most = map(
                number, (area_mean(raster.grid, r_factor), np.nanmin(r_factor), np.nanmax(r_factor))
            )
            basis = f"{R_LABEL} at {own_basis(about)['basis']}, {spans(about['years'])}"
            yield f"Mean R, {about['product']} · {about['method']}: {mean} {basis}; cells from {least} to {most}"


def logged(path: str, level: str) -> list[str]:
    """A job that failed early, or whose log was deleted, has none."""
    try:
        parts = ENTRY.split(Path(path).read_text(encoding="utf-8", errors="replace"))
    except OSError:
        return []
    return [text.strip() for found, text in zip(parts[1::2], parts[2::2], strict=True) if found == level]
