"""The report as one page that needs no other file and no network."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2
import yaml

from rainfactor import paths
from rainfactor.core.workflow_files import ROOT
from rainfactor.report import r_tables, score_tables, tables
from rainfactor.report.contents import Contents, generator_name, generator_notes, merge_scores
from rainfactor.report.fingerprints import Fingerprint, versions
from rainfactor.report.pictures import Gallery
from rainfactor.report.stations import station_years_of
from rainfactor.report.wording import R_LABEL, SCHEMES
from rainfactor.storage.tables import read_about, read_frame


def render_page(contents: Contents, prints: Sequence[Fingerprint]) -> str:
    """Every value is escaped, so names from users' files stay text."""
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(ROOT / "resources/report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    outline = contents.outline
    templates.filters["plain"] = lambda text: text.replace("`", "")  # notes mark keys as the docs do
    templates.globals |= {"picture": Gallery().picture, "paths": paths, "synthetic": outline.config["demo"]}
    templates.globals |= {"r_tables": r_tables, "score_tables": score_tables, "r_units": R_LABEL}
    return templates.get_template("page.html").render(
        contents=contents,
        outline=outline,
        answer=contents.answer,
        mapped=list(contents.maps.values()),
        scores=contents.scores,
        station=read_about(paths.report.FIGURE.format(figure="station_years")) if outline.runs else None,
        station_tables=_station_tables(contents),
        events=[_event(name) for name in outline.events],
        merges=[_merge(folder, figures) for folder, figures in outline.merges.items()],
        generators=[_generator(folder, figures) for folder, figures in outline.generators.items()],
        inputs=tables.input_table(prints),
        versions=versions(),
        settings=_as_yaml({key: value for key, value in outline.config.items() if value}),
        methods=_as_yaml(outline.methods),
    )


def _station_tables(contents: Contents) -> dict[str, tables.Table]:
    outline = contents.outline
    if "gauges" not in outline.config:
        return {}
    years, by_title = station_years_of(read_frame(paths.gauges.QUALITY)), {}
    for run in sorted(outline.runs, key=lambda run: run not in outline.detailed):
        scheme, metrics = contents.scores.best(run, "metrics")
        by_title[f"{run.label}, {SCHEMES[scheme]}"] = score_tables.station_table(years, metrics)
    return by_title or {"all stations": score_tables.station_table(years)}


def _event(name: str) -> dict[str, Any]:
    path = paths.report.EVENT_TOTALS.format(period=name)
    figure = paths.report.EVENT_FIGURE.format(period=name)
    return read_about(path) | {"figure": figure, "table": tables.event_table(path)}


def _merge(folder: str, figures: list[str]) -> dict[str, Any]:
    path = merge_scores(folder)
    return read_about(path) | {"name": Path(folder).name, "table": tables.merge_table(path), "figures": figures}


def _generator(folder: str, figures: list[str]) -> dict[str, Any]:
    table = tables.return_level_table(f"{folder}/return_levels.csv")
    return {"name": generator_name(folder), "notes": generator_notes(folder), "table": table, "figures": figures}


def _as_yaml(content: dict[str, Any]) -> str:
    return yaml.safe_dump(content, allow_unicode=True, sort_keys=False, default_flow_style=None, width=100)
