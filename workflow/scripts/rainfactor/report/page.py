"""The report as one page that needs no other file and no network."""

import base64
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import imagecodecs
import jinja2
import numpy as np
import yaml

from rainfactor import paths
from rainfactor.core.workflow_files import ROOT
from rainfactor.report import r_tables, scores, tables
from rainfactor.report.contents import Contents, generator_name, generator_notes, merge_scores
from rainfactor.report.fingerprints import Fingerprint, versions
from rainfactor.report.network_figures import station_years_of
from rainfactor.report.wording import R_LABEL, SCHEMES
from rainfactor.storage.tables import read_about, read_frame

WEBP_QUALITY = 85
WEBP_LONGEST_SIDE = 16383
FULL_SIZE_BYTES = 6_000_000


class Picture(NamedTuple):
    """`link` leads from the page to the print file. `not_drawn` is the reason why there is no image."""

    title: str
    link: str
    caption: str = ""
    source: str = ""
    width: int = 0
    height: int = 0
    not_drawn: str | None = None


class Gallery:
    """Pictures keep their size until the page has grown heavy; later ones are halved."""

    def __init__(self) -> None:
        self._bytes = 0

    def picture(self, path: str, title: str = "", caption_prefix: str = "", caption_name: str = "") -> Picture:
        name, link = re.sub(r"_\d+$", "", Path(path).stem), Path(path).relative_to(paths.report.FOLDER).as_posix()
        title = title or name.replace("_", " ").capitalize()
        if Path(f"{path}.json").exists() and (reason := read_about(path).get("not_drawn")):
            return Picture(title, link, not_drawn=reason)
        pixels = imagecodecs.png_decode(Path(path).read_bytes())[..., :3]
        if self._bytes > FULL_SIZE_BYTES or max(pixels.shape) > WEBP_LONGEST_SIDE:
            pixels = _halved(pixels)
        encoded = imagecodecs.webp_encode(np.ascontiguousarray(pixels), WEBP_QUALITY, lossless=False, method=2)
        self._bytes += len(encoded)
        caption = (ROOT / f"resources/captions/{caption_name or caption_prefix + name}.rst").read_text("utf-8")
        source = f"data:image/webp;base64,{base64.b64encode(encoded).decode()}"
        return Picture(title, link, " ".join(caption.split()), source, pixels.shape[1], pixels.shape[0])


def _halved(pixels: np.ndarray) -> np.ndarray:
    rows, columns = (size // 2 * 2 for size in pixels.shape[:2])
    quarters = [pixels[top:rows:2, left:columns:2] for top in (0, 1) for left in (0, 1)]
    return np.asarray(np.sum(quarters, axis=0, dtype=np.uint16) // 4, np.uint8)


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
    templates.globals |= {"r_tables": r_tables, "score_tables": scores, "r_units": R_LABEL}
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
        by_title[f"{run.label}, {SCHEMES[scheme]}"] = scores.station_table(years, metrics)
    return by_title or {"all stations": scores.station_table(years)}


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
