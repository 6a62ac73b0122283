"""Depth cells: numbers, words for dry and trace, and the many spellings of missing."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from rainfactor.config.gauges import GaugeFormat
from rainfactor.readers.gauges.reports import Mark
from rainfactor.readers.text import distinct, number_of

DRY = {"осадков нет", "без осадков", "no precipitation", "опадів немає"}
TRACE = {"следы осадков", "следы", "trace of precipitation", "trace", "tr", "t", "сліди опадів"}
MISSING = {"", "na", "n/a", "#n/a", "#н/д", "nan", "null", "none", "-", "–", "—", "m", "нет данных", "×", "///"}
NINES = (999, 999.9, 999.99, 9999, 9999.9, 99999, 99999.9)
FILL_VALUES = {*NINES, *(-nines for nines in NINES), -99, -99.9, 32767, -32768}
# The Japan Meteorological Agency writes "--" for dry, and ")" after a value that rests on nearly all its data.
DASHES, NEARLY_COMPLETE = "--", ")"
DASHES_DRY_FROM_SHARE = 0.3


@dataclass(frozen=True)
class Depths:
    depth_mm: np.ndarray
    mark: np.ndarray
    notes: list[str]


def parse_depths(cells: pa.Array, settings: GaugeFormat) -> Depths:
    texts, index = distinct(cells)
    texts = [" ".join(text.casefold().removesuffix(NEARLY_COMPLETE).split()) for text in texts]
    stated = {text.strip().casefold(): 0.0 for text in settings.dry_values}
    stated |= {text.strip().casefold(): np.nan for text in settings.missing_values}
    notes = []
    if DASHES in texts and DASHES not in stated:
        # Most readings are dry and few are missing, so the share tells which of the two the sign stands for.
        share = np.array([text == DASHES for text in texts])[index].mean()
        dry = share >= DASHES_DRY_FROM_SHARE
        stated[DASHES] = 0.0 if dry else np.nan
        meaning, key = ("dry", "missing_values") if dry else ("missing", "dry_values")
        notes.append(
            f"'--' fills {share:.0%} of the cells and is read as {meaning}. If that is wrong, add it to {key}."
        )
    stated_numbers = {number_of(text): depth_mm for text, depth_mm in stated.items()}
    parsed = np.array([_depth(text, stated, stated_numbers) for text in texts], float).reshape(-1, 2)
    return Depths(parsed[:, 0][index], parsed[:, 1].astype(np.uint8)[index], notes)


def _depth(text: str, stated: dict[str, float], stated_numbers: dict[float, float]) -> tuple[float, Mark]:
    if text in stated:
        return stated[text], Mark.NONE
    number = number_of(text.removesuffix("mm").removesuffix("мм"))
    if np.isfinite(number):
        if number in stated_numbers:
            return stated_numbers[number], Mark.NONE
        return (np.nan, Mark.FILL) if number in FILL_VALUES else (number, Mark.NONE)
    if text in DRY:
        return 0.0, Mark.NONE
    if text in TRACE:
        return 0.0, Mark.TRACE
    return np.nan, Mark.NONE if text in MISSING else Mark.UNREADABLE
