"""Input errors without the traceback in which Snakemake wraps them. `--verbose` still shows it."""

import logging
import re

WRAPPED = re.compile(r"^ *InputError: (.*?)(?=\nWildcards:|\n  File \"|\Z)", re.DOTALL | re.MULTILINE)


def shorten_input_errors(record: logging.LogRecord) -> bool:
    """A filter for Snakemake's logger."""
    if record.levelno >= logging.ERROR and (found := WRAPPED.search(str(record.msg))):
        record.msg = f"Error: {found[1]}"
    return True
