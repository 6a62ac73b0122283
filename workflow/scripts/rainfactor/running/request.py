"""What the command and the Snakefile share before a run. Light in imports."""

from pathlib import Path

import yaml

from rainfactor.core.errors import InputError

# Set by `rainfactor run`, to ask for the progress display.
DISPLAY_VARIABLE = "RAINFACTOR_DISPLAY"
DEEPEST_NESTING, MOST_VALUES = 32, 200_000


def refuse_deep_nesting(config_file: Path) -> None:
    """Snakemake's loader recurses, and would end in a traceback or copy aliases without end. It finds other faults."""
    open_anchors: list[str | None] = []
    sizes: dict[str | None, int] = {}
    values, opened_at = 0, []
    try:
        for event in yaml.parse(config_file.read_bytes().replace(b"\t", b" "), yaml.SafeLoader):  # JSON may have tabs
            where = f"{config_file}, line {event.start_mark.line + 1 if event.start_mark else 1}"
            values += sizes.get(event.anchor, 1) if isinstance(event, yaml.AliasEvent) else 1
            if values > MOST_VALUES:
                problem = f"with its aliases written out, it is beyond the limit of {MOST_VALUES:,} values"
                raise InputError(where, problem, "Look for aliases (*name) that repeat other aliases.")
            if isinstance(event, yaml.CollectionStartEvent):
                open_anchors.append(event.anchor)
                opened_at.append(values)
            elif isinstance(event, yaml.CollectionEndEvent):
                sizes[open_anchors.pop()] = values - opened_at.pop()
            holds_itself = isinstance(event, yaml.AliasEvent) and event.anchor in open_anchors
            if holds_itself or len(open_anchors) > DEEPEST_NESTING:
                raise InputError(
                    where,
                    f"its lists and sections are nested more than {DEEPEST_NESTING} deep",
                    "Check the brackets and the indentation: config/README.md lists every key.",
                )
    except (OSError, yaml.YAMLError):
        return
