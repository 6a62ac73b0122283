"""Depth cells: numbers, words for dry and trace, and the many spellings of missing."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from rainfactor.config.gauges import TableFormat
from rainfactor.readers.dates import MONTH_NUMBERS
from rainfactor.readers.gauges.reports import Mark
from rainfactor.readers.tables import distinct, number_of

DRY = {"осадков нет", "без осадков", "no precipitation", "опадів немає"}
TRACE = {"следы осадков", "следы", "trace of precipitation", "trace", "tr", "t", "сліди опадів"}
MISSING = {"", "na", "n/a", "#n/a", "#н/д", "nan", "null", "none", "-", "–", "—", "m", "нет данных", "×", "///"}
NINES = (999, 999.9, 999.99, 9999, 9999.9, 99999, 99999.9)
FILL_VALUES = {*NINES, *(-nines for nines in NINES), -99, -99.9, 32767, -32768}
# The Japan Meteorological Agency writes "--" for dry, and ")" after a value that rests on nearly all its data.
DASHES, NEARLY_COMPLETE = "--", ")"
DASHES_DRY_FROM_SHARE = 0.3
# Where the decimal sign is a comma, a spreadsheet takes 6.9 for 6 September, and saves it in one of these ways.
AS_DATES = (
    re.compile(r"(?P<day>\d\d?)[./ -](?P<month>[^\W\d]{3})[^\W\d]*\.?"),
    re.compile(r"(?P<day>\d\d)\.(?P<month>\d\d)\.20\d\d"),
    re.compile(r"20\d\d-(?P<month>\d\d)-(?P<day>\d\d)( 00:00:00)?"),
)

Meaning = tuple[float, Mark]


@dataclass(frozen=True)
class Depths:
    depth_mm: np.ndarray
    mark: np.ndarray
    notes: list[str]


def parse_depths(cells: pa.Array, settings: TableFormat, unit_mm: float, codes: Mapping[str, Mark]) -> Depths:
    """`unit_mm` is the size of the file's unit, and `codes` are its provider's."""
    texts, index = distinct(cells)
    texts = [" ".join(text.casefold().removesuffix(NEARLY_COMPLETE).split()) for text in texts]
    stated = {text: (0.0 if Mark.NONE < mark < Mark.FILL else np.nan, mark) for text, mark in codes.items()}
    stated |= {text.strip().casefold(): (0.0, Mark.NONE) for text in settings.dry_values}
    stated |= {text.strip().casefold(): (np.nan, Mark.NONE) for text in settings.missing_values}
    notes = []
    if DASHES in texts and DASHES not in stated:
        # Most readings are dry and few are missing, so the share tells which of the two the sign stands for.
        share = np.array([text == DASHES for text in texts])[index].mean()
        dry = share >= DASHES_DRY_FROM_SHARE
        stated[DASHES] = 0.0 if dry else np.nan, Mark.NONE
        meaning, key = ("dry", "missing_values") if dry else ("missing", "dry_values")
        notes.append(
            f"'--' fills {share:.0%} of the cells and is read as {meaning}. If that is wrong, add it to {key}."
        )
    stated_numbers = {number_of(text): meaning for text, meaning in stated.items()}
    parsed = np.array([_depth(text, stated, stated_numbers, unit_mm) for text in texts], float).reshape(-1, 2)
    unreadable = np.flatnonzero(parsed[:, 1] == Mark.UNREADABLE)
    dates = {row: number for row in unreadable if (number := _number_before_it_was_a_date(texts[row]))}
    # With two decimals, 1 May could have been 1.5 or 1.05.
    if dates and not any(re.fullmatch(r"\d*[.,]\d[1-9]\d*", text) for text in texts):
        parsed[list(dates)] = [(number * unit_mm, Mark.NONE) for number in dates.values()]
        row, number = next(iter(dates.items()))
        notes.append(f"a spreadsheet has turned depths into dates. They are read back, as '{texts[row]}' is {number}.")
    return Depths(parsed[:, 0][index], parsed[:, 1].astype(np.uint8)[index], notes)


def _number_before_it_was_a_date(text: str) -> float | None:
    for pattern in AS_DATES:
        if match := pattern.fullmatch(text):
            month = int(match["month"]) if match["month"].isdecimal() else MONTH_NUMBERS.get(match["month"], 0)
            return float(f"{match['day']}.{month}") if 1 <= month <= 9 else None
    return None


def _depth(
    text: str, stated: Mapping[str, Meaning], stated_numbers: Mapping[float, Meaning], unit_mm: float
) -> Meaning:
    if text in stated:
        return stated[text]
    number = number_of(text.removesuffix("mm").removesuffix("мм"))
    if math.isfinite(number):
        if number in stated_numbers:
            return stated_numbers[number]
        # 999 tenths of a mm is a real depth.
        if number in FILL_VALUES and not 0 < number * unit_mm < min(NINES):
            return np.nan, Mark.FILL
        return number if unit_mm == 1 else round(number * unit_mm, 9), Mark.NONE
    if text in DRY:
        return 0.0, Mark.NONE
    if text in TRACE:
        return 0.0, Mark.TRACE
    return np.nan, Mark.NONE if text in MISSING else Mark.UNREADABLE
