"""What the command and the Snakefile share before a run. Light in imports."""

from pathlib import Path

import yaml

from rainfactor.core.errors import InputError

# Set by `rainfactor run`, to ask for the progress display.
DISPLAY_VARIABLE = "RAINFACTOR_DISPLAY"
DEEPEST_NESTING = 32


def refuse_deep_nesting(config_file: Path) -> None:
    """Snakemake's loader recurses, and would end in a traceback. Other faults of the file are left to it."""
    open_anchors: list[str | None] = []
    try:
        for event in yaml.parse(config_file.read_bytes().replace(b"\t", b" "), yaml.SafeLoader):  # JSON may have tabs
            if isinstance(event, yaml.CollectionStartEvent):
                open_anchors.append(event.anchor)
            elif isinstance(event, yaml.CollectionEndEvent):
                open_anchors.pop()
            holds_itself = isinstance(event, yaml.AliasEvent) and event.anchor in open_anchors
            if holds_itself or len(open_anchors) > DEEPEST_NESTING:
                raise InputError(
                    f"{config_file}, line {event.start_mark.line + 1 if event.start_mark else 1}",
                    f"its lists and sections are nested more than {DEEPEST_NESTING} deep",
                    "Check the brackets and the indentation: config/README.md lists every key.",
                )
    except (OSError, yaml.YAMLError):
        return
