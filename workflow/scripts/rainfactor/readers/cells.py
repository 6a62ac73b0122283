"""Single cells: a column's name, and a number."""

import re
import unicodedata
from functools import lru_cache

import numpy as np

# Thousands are told from decimals only by a space, or by a second sign after them.
GROUPED = re.compile(r"[+-]?\d{1,3}(( \d{3})+([.,]\d+)?|(,\d{3})+\.\d+|(\.\d{3})+,\d+)")
NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)


@lru_cache(maxsize=4096)
def key_of(name: str) -> str:
    """A column name without case, spaces and punctuation: `Precip (mm)` and `precip_mm` are one."""
    return re.sub(r"[\W_]+", "", name).casefold()


@lru_cache(maxsize=1 << 14)
def number_of(text: str) -> float:
    """With a decimal point or comma; NaN for anything else."""
    text = text.strip()
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-")
    if GROUPED.fullmatch(text):
        text = text.replace(text.lstrip("+-0123456789")[0], "")
    text = text.replace(",", ".")
    return float(text) if NUMBER.fullmatch(text) else np.nan
