"""Write the reference pages on the Python functions and, from a built demo, on the result files.

./run python docs/tools/reference.py [DEMO]
"""

import inspect
import re
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from fnmatch import fnmatch
from itertools import groupby
from pathlib import Path
from typing import Any

import rasterio
import yaml

import rainfactor
from rainfactor.storage.geotiff import Raster
from rainfactor.storage.tables import read_about

HERE = Path(__file__).parent
PYTHON, RESULTS = HERE.parent / "reference/python.md", HERE.parent / "reference/results.md"
MARK = "<!-- Generated: ./run python docs/tools/reference.py DEMO -->"
MOST_BANDS_NAMED = 11
RESULTS_INTRODUCTION = """\
Paths start at a project's `results/`, and `rainfactor run results/PATH` builds one file alone. Maps are float32
GeoTIFFs with named bands and NaN as nodata. Tables are UTF-8 CSV, and times are UTC. Units, settings, version and
warnings stand in the `.json` beside a table, and in a map's metadata domain `rainfactor`. The
[basis](../methods.md#the-30-minute-basis) is the step that R rests on."""


def python_page() -> str:
    lines = [
        "# Python functions",
        "",
        MARK,
        "",
        "These are all the public names. [Use Python](../python.md) has examples.",
    ]
    public = {name: getattr(rainfactor, name) for name in vars(rainfactor)["__all__"] if name != "__version__"}
    for name, value in sorted(public.items(), key=lambda item: (inspect.isclass(item[1]), item[0])):
        lines += _described("##", name, value)
        for member, own in vars(value).items() if inspect.isclass(value) else ():
            if not member.startswith("_") and (inspect.isfunction(own) or isinstance(own, property)):
                lines += _described("###", f"{name}.{member}", own)
    return "\n".join(lines) + "\n"


def _described(level: str, name: str, value: Any) -> Iterator[str]:
    yield from ("", f"{level} `{name}`", "")
    if inspect.isfunction(value):
        yield from ("```text", name + _signature(value), "```", "")
    text = re.sub(r"\n {8}", " ", inspect.getdoc(value) or "")
    text = re.sub(r"^ {4}(\**\w+): ", r"- `\1`: ", text, flags=re.MULTILINE)
    yield text.replace("Args:\n", "").replace("Returns:\n    ", "**Returns:** ").replace("\n    ", " ")


def _signature(function: Callable[..., Any]) -> str:
    """Without annotations, whose text depends on the versions of other packages."""
    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature([own.replace(annotation=own.empty) for own in parameters if own.name != "self"]))


def results_page(demo: Path) -> str:
    """Fails if the demo has a file that `results.yaml` does not describe, or lacks one that it does."""
    results = demo / "results"
    names = (path.relative_to(results).as_posix() for path in results.rglob("*") if path.is_file())
    left = sorted(name for name in names if not name.endswith(".csv.json") and "/." not in f"/{name}")

    def take(pattern: str) -> list[Path]:
        parts = (".+" if part == "{any}" else "[^/]+" if "{" in part else re.escape(part) for part in _split(pattern))
        expression = re.compile("".join(parts))
        found = list(filter(expression.fullmatch, left))
        left[:] = [name for name in left if not expression.fullmatch(name)]
        return [results / name for name in found]

    lines = ["# Result files", "", MARK, "", RESULTS_INTRODUCTION]
    for heading, section in yaml.safe_load((HERE / "results.yaml").read_text(encoding="utf-8")).items():
        folder, working = section["folder"], section.get("working", [])
        opening = " ".join(filter(None, [folder and f"Under `{folder}`.", section.get("text")]))
        lines += ["", f"## {heading}", "", *([opening, ""] if opening else [])]
        lines += ["| File | Holds | Bands or columns, with units | Basis |", "|---|---|---|---|"]
        for pattern, meaning in section["files"].items():
            if not (found := take(folder + pattern)):
                raise ValueError(f"The demo has no {folder}{pattern}. Build it, or correct results.yaml.")
            lines.append(_row(pattern, meaning, *(("", "") if "{any}" in pattern else _content(found[0]))))
        lines += [_row(pattern, meaning, "", "") for pattern, meaning in section.get("optional", {}).items()]
        for pattern in working:
            take(folder + pattern)
        lines += ["", f"Working files: {_listed(working).replace('{any}', '')}."] if working else []
    if left:
        raise ValueError(f"Describe these in results.yaml: {', '.join(left)}")
    return "\n".join(lines) + "\n"


def _split(pattern: str) -> list[str]:
    return re.split(r"(\{\w+\})", pattern)


def _row(pattern: str, *cells: str) -> str:
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in (f"`{pattern.replace('{any}', '')}`", *cells)) + " |"


def _content(path: Path) -> tuple[str, str]:
    """Its bands or columns with their units, and its basis."""
    about: Mapping[str, Any]
    if path.suffix == ".tif":
        about = Raster(path).about
        with rasterio.open(path) as raster:
            text = _with_units(raster.descriptions, raster.units, MOST_BANDS_NAMED)
    elif path.suffix == ".csv":
        about, columns = read_about(path), path.read_text(encoding="utf-8").partition("\n")[0].split(",")
        units = about.get("units") or {}
        if isinstance(units, str):
            text = f"{_listed(columns)}. Units: {units}"
        else:
            text = _with_units(columns, [_unit_of(column, units) for column in columns], len(columns))
    else:
        return "", ""
    basis = f"{about['basis_minutes']}-minute steps" if "basis_minutes" in about else about.get("basis", "")
    return text, basis if "MJ" in text or basis.endswith("-minute steps") else ""


def _unit_of(column: str, units: Mapping[str, str]) -> str:
    def is_named(key: str) -> bool:
        first, _, last = key.partition(" … ")
        return len(column) == len(first) and first <= column <= last if last else fnmatch(column, key)

    column = column.removesuffix("_30min")
    return units.get(column) or next((unit for keys, unit in units.items() if any(map(is_named, keys.split(", ")))), "")


def _with_units(names: Sequence[str], units: Sequence[str], most_named: int) -> str:
    parts = []
    for unit, group in groupby(zip(names, units, strict=True), key=lambda pair: pair[1]):
        own = [name for name, _ in group]
        listed = _listed(own) if len(own) <= most_named else f"`{own[0]}` … `{own[-1]}`"
        parts.append(listed if unit in ("", "1") else f"{listed} ({unit})")
    return "; ".join(parts)


def _listed(names: Sequence[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


if __name__ == "__main__":
    PYTHON.write_text(python_page(), encoding="utf-8")
    if sys.argv[1:]:
        RESULTS.write_text(results_page(Path(sys.argv[1])), encoding="utf-8")
