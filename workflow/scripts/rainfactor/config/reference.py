"""The schema and the table of keys, from the typed config. `python -m rainfactor.config.reference` rewrites both."""

import json
from collections.abc import Iterator
from typing import Any

from rainfactor.config.methods import PRESETS, Method
from rainfactor.config.model import Config
from rainfactor.core.workflow_files import ROOT

SCHEMA, README = ROOT / "config/config.schema.json", ROOT / "config/README.md"
MARK = "<!-- Everything below is generated: ./run python -m rainfactor.config.reference -->\n"
BASICS = ("pairing", "mapping", "volume_scaling", "min_wet_pairs", "blend", "peaks", "interpolation")

Schema = dict[str, Any]


def schema_text() -> str:
    schema = Config.model_json_schema()
    base = {"type": "string", "default": "erosive", "description": "The preset whose settings are the defaults."}
    method = schema["$defs"]["Method"]
    method["properties"] = {"base": base} | method["properties"]
    for setting in list(method["properties"].values())[1:]:
        setting.pop("default", None)  # they come from the base
    return json.dumps(schema, indent=1, ensure_ascii=False) + "\n"


def readme_text() -> str:
    schema = json.loads(schema_text())
    lines = ["", "## Top level", "", *_table("", schema, schema["$defs"], nested=False)]
    described: dict[str, str] = {}
    for key, setting in schema["properties"].items():
        if section := _section(setting, schema["$defs"]):
            prefix = f"{key}.NAME." if "patternProperties" in setting else f"{key}."
            rows = list(_table(prefix, section, schema["$defs"], nested=True, described=described))
            lines += ["", f"## `{key}`", "", *rows]
    lines += ["", "## Presets", "", f"Each changes these settings from {_inline(Method().params(*BASICS))}.", ""]
    lines += ["| Preset | Settings |", "|---|---|"]
    lines += [f"| `{name}` | {_inline(own)} |" for name, own in PRESETS.items()]
    return README.read_text(encoding="utf-8").partition(MARK)[0] + MARK + "\n".join(lines) + "\n"


def _inline(settings: Schema) -> str:
    return f"`{json.dumps(settings)}`".replace('"', "")


def _table(
    prefix: str, section: Schema, definitions: Schema, nested: bool, described: dict[str, str] | None = None
) -> Iterator[str]:
    """Keys that an earlier section has too, with the same meaning, are only named."""
    yield from ("| Key | Default | Meaning |", "|---|---|---|")
    described, shared = {} if described is None else described, []
    for key, default, meaning in _rows(section, definitions, nested):
        first = described.setdefault(f"{key} {default} {meaning}", prefix)
        if first == prefix:
            yield f"| `{prefix}{key}` | {default} | {meaning} |"
        elif "." not in key:
            shared.append((first, key))
    for first in dict.fromkeys(first for first, _ in shared):
        keys = ", ".join(f"`{key}`" for where, key in shared if where == first)
        yield f"| {keys} | | As under `{first.rstrip('.')}`. |"


def _rows(section: Schema, definitions: Schema, nested: bool) -> Iterator[tuple[str, str, str]]:
    seen = []
    for key, setting in section["properties"].items():
        inner, default = _section(setting, definitions), setting.get("default")
        shown = "" if default in (None, [], {}) or isinstance(default, dict) else f"`{json.dumps(default)}`"
        choices = [choice for option in _options(setting) for choice in option.get("enum", [])]
        meaning = " ".join(setting.get("description", "").split()).replace("|", "\\|")
        meaning += f" One of {', '.join(f'`{choice}`' for choice in choices)}." if choices else ""
        yield key, "required" if key in section.get("required", ()) else shown.replace('"', ""), meaning
        if nested and inner and inner not in seen:
            seen.append(inner)
            yield from ((f"{key}.{row[0]}", *row[1:]) for row in _rows(inner, definitions, nested))


def _options(setting: Schema) -> list[Schema]:
    inner = [*setting.get("anyOf", []), *setting.get("patternProperties", {}).values()]
    inner += [setting["items"]] if isinstance(setting.get("items"), dict) else []
    return [setting, *(option for part in inner for option in _options(part))]


def _section(setting: Schema, definitions: Schema) -> Schema | None:
    names = (option["$ref"].rpartition("/")[2] for option in _options(setting) if "$ref" in option)
    return next((definitions[name] for name in names if "properties" in definitions[name]), None)


if __name__ == "__main__":
    SCHEMA.write_text(schema_text(), encoding="utf-8")
    README.write_text(readme_text(), encoding="utf-8")
