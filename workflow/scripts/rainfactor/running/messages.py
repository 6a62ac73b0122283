"""Input errors and Ctrl-C without a traceback. For an input error, `--verbose` still shows it."""

import logging
import re
import sys
from types import TracebackType

WRAPPED = re.compile(r"^ *InputError: (.*?)(?=\nWildcards:|\n  File \"|\Z)", re.DOTALL | re.MULTILINE)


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
