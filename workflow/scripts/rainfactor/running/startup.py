"""What the command and the Snakefile share before a run, and errors without a traceback. Light in imports."""

import logging
import re
import sys
from pathlib import Path
from types import TracebackType

import yaml

from rainfactor.core.errors import InputError

# Set by `rainfactor run`, to ask for the progress display.
DISPLAY_VARIABLE = "RAINFACTOR_DISPLAY"
DEEPEST_NESTING, MOST_VALUES = 32, 200_000

WRAPPED = re.compile(r"^ *InputError: (.*?)(?=\nWildcards:|\n  File \"|\Z)", re.DOTALL | re.MULTILINE)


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


def shorten_input_errors(record: logging.LogRecord) -> bool:
    """A filter for Snakemake's logger."""
    if record.levelno >= logging.ERROR and (found := WRAPPED.search(str(record.msg))):
        record.msg = f"Error: {found[1]}"
    return True


def shorten_interrupt(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
    """For `sys.excepthook`. Snakemake catches Ctrl-C only once jobs run, not while the inputs' headers are read."""
    if isinstance(error, KeyboardInterrupt):
        print("Stopped. Give the same command again to resume.", file=sys.stderr)
    else:
        sys.__excepthook__(kind, error, trace)
