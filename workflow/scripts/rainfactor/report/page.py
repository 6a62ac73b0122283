"""The report as one page that needs no other file and no network."""

import calendar
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2
import yaml

from rainfactor import paths
from rainfactor.core.workflow_files import ROOT
from rainfactor.erosivity.interval import LEAVES_OUT
from rainfactor.report import headlines, tables
from rainfactor.report.fingerprints import Fingerprint, versions
from rainfactor.report.notes import gather_notes, notes_in
from rainfactor.report.outline import Outline, Run
from rainfactor.report.pictures import Gallery
from rainfactor.report.results import MappedRun, Scores, read_table
from rainfactor.report.stations import station_years_of
from rainfactor.report.wording import R_LABEL, SCHEMES, spans
from rainfactor.storage.tables import read_about


def render_page(outline: Outline, prints: Sequence[Fingerprint]) -> str:
    """Every value is escaped, so names from users' files stay text."""
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(ROOT / "resources/report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.globals |= {"picture": Gallery().picture, "paths": paths, "synthetic": outline.config["demo"]}
    maps, scores = {run: MappedRun(run) for run in outline.mapped}, Scores(outline.runs)
    return templates.get_template("page.html").render(
        outline=outline,
        r_units=R_LABEL,
        leaves_out=LEAVES_OUT,
        subjects=gather_notes(outline),
        **_opening(outline, maps, scores),
        **_comparison(outline, maps, scores),
        station_tables=_station_tables(outline, scores),
        events=[_event(name) for name in outline.events],
        merges=[_merge(folder, figures) for folder, figures in outline.merges.items()],
        generators=[_generator(folder, figures) for folder, figures in outline.generators.items()],
        inputs=tables.input_table(prints),
        versions=versions(),
        settings=_as_yaml({key: value for key, value in outline.config.items() if value}),
        methods=_as_yaml(outline.methods),
    )


def _opening(outline: Outline, maps: dict[Run, MappedRun], scores: Scores) -> dict[str, Any]:
    lead = next(iter([*outline.detailed, *sorted(outline.runs, key=lambda run: run.method == "raw")]), None)
    if lead is None:
        return {"lead": None, "headlines": [], "periods": []}
    if lead not in outline.runs:  # a product without gauges has no scores
        return {"lead": lead, "headlines": list(headlines.of_maps(maps[lead])), "periods": []}
    about = scores.about(lead)
    fitted = about["training_years"] if about["settings"]["mapping"] != "none" else []
    periods = {"fitted on": fitted, "held out": about["held_out_years"]}
    return {
        "lead": lead,
        "headlines": [*(headlines.of_maps(maps[lead]) if lead in maps else []), *headlines.of_scores(scores, lead)],
        "periods": [f"{name} {spans(years)}" for name, years in periods.items() if years],
    }


def _comparison(outline: Outline, maps: dict[Run, MappedRun], scores: Scores) -> dict[str, Any]:
    return {
        "areas": tables.area_table(list(maps.values())),
        "zones": {run: tables.zone_table(maps[run]) for run in outline.detailed if "zones" in outline.config},
        "best_scores": tables.scheme_table(scores),
        "all_scores": tables.scheme_table(scores, list(SCHEMES)),
    }


def _station_tables(outline: Outline, scores: Scores) -> dict[str, tables.Table]:
    if "gauges" not in outline.config:
        return {}
    years, by_title = station_years_of(read_table(paths.gauges.QUALITY)), {}
    for run in sorted(outline.runs, key=lambda run: run not in outline.detailed):
        scheme, metrics = scores.best(run, "metrics")
        by_title[f"{run.label}, {SCHEMES[scheme]}"] = tables.station_table(years, metrics)
    return by_title or {"all stations": tables.station_table(years)}


def _event(name: str) -> dict[str, Any]:
    path = paths.report.EVENT_TOTALS.format(period=name)
    return read_about(path) | {
        "figure": paths.report.EVENT_FIGURE.format(period=name),
        "table": tables.event_table(path),
    }


def _merge(folder: str, figures: list[str]) -> dict[str, Any]:
    path = f"{folder}/scores.csv"
    return read_about(path) | {"name": Path(folder).name, "table": tables.merge_table(path), "figures": figures}


def _generator(folder: str, figures: list[str]) -> dict[str, Any]:
    span = Path(folder).name
    notes = (
        note for file in ("model.json", "checks.csv", "return_levels.csv") for note in notes_in(f"{folder}/{file}")
    )
    return {
        "name": f"{Path(folder).parent.name}, {calendar.month_name[int(span)] if span.isdigit() else span}",
        "notes": list(dict.fromkeys(notes)),
        "table": tables.return_level_table(f"{folder}/return_levels.csv"),
        "figures": figures,
    }


def _as_yaml(content: dict[str, Any]) -> str:
    return yaml.safe_dump(content, allow_unicode=True, sort_keys=False, default_flow_style=None, width=100)
