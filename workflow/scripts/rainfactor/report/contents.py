"""What a report says, read once for both the page and the summary."""

import calendar
import math
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from rainfactor import paths
from rainfactor.best.answer import Answer
from rainfactor.core.wording import spans
from rainfactor.report import headlines
from rainfactor.report.headlines import Headline
from rainfactor.report.notes import gather_notes, group_notes, notes_in
from rainfactor.report.outline import Outline
from rainfactor.report.results import MappedRun
from rainfactor.report.scores import Scores
from rainfactor.storage.tables import read_frame

GENERATOR_FILES = ("model.json", "checks.csv", "return_levels.csv")


class Contents:
    """`lead` is the run that the page opens with. `detailed` holds one mapped run of each product."""

    def __init__(self, outline: Outline) -> None:
        self.outline, self.scores, self._notes = outline, Scores(outline.runs), gather_notes(outline)
        self.subjects = group_notes(self._notes, outline.runs)
        self.maps = {run: MappedRun(run) for run in outline.mapped}
        self.detailed = [self.maps[run] for run in outline.detailed]
        self.lead = next(iter([*outline.detailed, *sorted(outline.runs, key=lambda run: run.method == "raw")]), None)

    @cached_property
    def answer(self) -> Answer | None:
        """None without gauges, and where they could give no map."""
        return ("gauges" in self.outline.config and Answer()) or None

    @cached_property
    def verdict(self) -> list[Headline]:
        return list(headlines.of_answer(self.answer)) if self.answer else []

    @cached_property
    def station_means(self) -> pd.DataFrame | None:
        return read_frame(paths.erosivity.STATION_MEANS) if "gauges" in self.outline.config else None

    @cached_property
    def means(self) -> list[Headline]:
        """Each product's R or, without maps, the stations'."""
        if self.detailed or self.station_means is None:
            return [each for run in self.detailed for each in headlines.of_mean(run)]
        return list(headlines.of_stations(self.station_means))

    @property
    def checks(self) -> list[Headline]:
        """The lead's trend and scores."""
        trend = headlines.of_trend(self.detailed[0]) if self.detailed else []
        return [*trend, *(headlines.of_scores(self.scores, self.lead) if self.lead in self.scores.runs else [])]

    @property
    def subtitle(self) -> str:
        if self.lead not in self.scores.runs:
            return self.lead.label if self.lead else ""
        about = self.scores.about(self.lead)
        parts = [self.lead.label]
        if about["settings"]["mapping"] != "none":
            parts.append(f"fitted on {spans(about['training_years'])}")
        if self.lead in self.scores.following:
            parts.append("and following the gauges in every year")
        elif about["held_out_years"]:
            parts.append(f"held out {spans(about['held_out_years'])}")
        return ", ".join(parts)

    def summary(self) -> dict[str, Any]:
        """As plain data, for the end of a run and for users' scripts. It has the branches' warnings too."""
        branches = {f"merge {Path(f).name}": notes_in(merge_scores(f)) for f in self.outline.merges}
        branches |= {f"generator {generator_name(f)}": generator_notes(f) for f in self.outline.generators}
        return {
            "synthetic": self.outline.config["demo"],
            "answer": list(map(_plain, self.verdict)),
            "headlines": list(map(_plain, self.means)),
            "warnings": [
                {"subject": subject.name, "text": note.text, "alike": len(note.alike)}
                for subject in group_notes(self._notes | branches, self.outline.runs)
                for note in subject.notes
            ],
        }


def merge_scores(folder: str) -> str:
    return paths.merge.SCORES.format(event=Path(folder).name)


def generator_name(folder: str) -> str:
    span = Path(folder).name
    return f"{Path(folder).parent.name}, {calendar.month_name[int(span)] if span.isdigit() else span}"


def generator_notes(folder: str) -> list[str]:
    return list(dict.fromkeys(note for file in GENERATOR_FILES for note in notes_in(f"{folder}/{file}")))


def _plain(headline: Headline) -> dict[str, str | float | None]:
    """JSON has no NaN."""
    return {
        key: value if isinstance(value, str) else float(value) if math.isfinite(value) else None
        for key, value in headline._asdict().items()
    }
