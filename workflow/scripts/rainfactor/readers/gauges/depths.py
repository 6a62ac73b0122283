"""What the depths of a table mean: their units, the spellings of dry, trace and missing, and their flags."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from rainfactor.config.gauges import FlagMeaning, TableFormat, rain_units, units_spelt
from rainfactor.core.errors import InputError
from rainfactor.core.wording import some_of
from rainfactor.readers.dates import MONTH_NUMBERS, UndecidedError
from rainfactor.readers.gauges.columns import BRACKETS, flag_columns, name_and_units, units_in_heading
from rainfactor.readers.gauges.layouts import GaugeTable
from rainfactor.readers.gauges.providers import RAIN_WORD
from rainfactor.readers.gauges.reports import Mark
from rainfactor.readers.gauges.station_ids import clean_id
from rainfactor.readers.tables import distinct, number_of, words_of

DRY = {"осадков нет", "без осадков", "no precipitation", "опадів немає"}
TRACE = {"следы осадков", "следы", "trace of precipitation", "trace", "tr", "t", "сліди опадів"}
MISSING = {"", "na", "n/a", "#n/a", "#н/д", "nan", "null", "none", "-", "–", "—", "m", "нет данных", "×", "///"}
NINES = (999, 999.9, 999.99, 9999, 9999.9, 99999, 99999.9)
FILL_VALUES = {*NINES, *(-nines for nines in NINES), -99, -99.9, -99.99, 32767, -32768}
# The Japan Meteorological Agency writes "--" for dry, and ")" after a value that rests on nearly all its data.
DASHES, NEARLY_COMPLETE = "--", ")"
DASHES_DRY_FROM_SHARE = 0.3
# Where the decimal sign is a comma, a spreadsheet takes 6.9 for 6 September, and saves it in one of these ways.
AS_DATES = (
    re.compile(r"(?P<day>\d\d?)[./ -](?P<month>[^\W\d]{3})[^\W\d]*\.?"),
    re.compile(r"(?P<day>\d\d)\.(?P<month>\d\d)\.20\d\d"),
    re.compile(r"20\d\d-(?P<month>\d\d)-(?P<day>\d\d)( 00:00:00)?"),
)
# Fill codes that a storm could also bring. They give themselves away by coming again and again.
DEPTH_LIKE_FILLS = (88.8, 88.88, 99, 99.9, 99.99, 888, 888.8, 999)
WITH_UNITS = re.compile(r"([+-]?[\d.,]*\d) ?([^\d.,]+)")
COUNT_WORD = re.compile(
    r"(?<![a-z])(tips?|counts?|pulses?|clicks?|ticks?|impulse|, units)(?![a-z])|tips$", re.IGNORECASE
)
SCALE_WORD = re.compile(r"tenth|hundredth|inch|zoll|pulg|rate\b|intensi|[x*×] ?10|\d ?(mm|мм)", re.IGNORECASE)
UNITS_IN_TITLE = re.compile(
    r"(?<![\w.,/])(?:(?:0[.,]\d+|1/10+|tenths of|hundredths of)(?: an?)? ?)?"
    r"(?:mm|millimet\w+|inch(?:es)?|(?<=[\t(\[])in(?=$|[\t)\]])|(?<=: )in$)(?:/\w+)?(?![\w/-])"
)
NOT_OF_UNITS = re.compile(r"resol|accura|precision|diamet|height|bucket|tip|thresh|snow|[<>]|than")
UNITS_DOUBTED_FROM_VALUES = 20
FLAG_WORDS: dict[FlagMeaning, str] = {
    "good": r"|good|ok|valid|validated|verified|checked|approved|passed|measured|observed|normal|nan?|none",
    "missing": r"missing|rejected|bad|invalid|erroneous|error|wrong|failed|suspect|suspicious|uncertain|doubtful",
    "trace": r"trace",
    "accumulated": r"accum|accumulated|accumulation|multi-?day",
}

Meaning = tuple[float, Mark]


@dataclass(frozen=True)
class Depths:
    """The columns of a wide table come one after another. `units` are None where nothing states them."""

    depth_mm: np.ndarray
    mark: np.ndarray
    units: str | None
    units_origin: str


def read_depths(opened: GaugeTable, settings: TableFormat, notes: list[str]) -> Depths:
    table, positions = opened.table, opened.depths
    cells = pa.concat_arrays([table.columns[at] for at in positions]) if opened.is_wide else table.columns[positions[0]]
    texts, index = distinct(cells)
    texts = [" ".join(text.casefold().removesuffix(NEARLY_COMPLETE).split()) for text in texts]
    in_cells = set()
    for row, text in enumerate(texts):
        if text[-1:] not in "0123456789" and (match := WITH_UNITS.fullmatch(text)) and (own := units_spelt(match[2])):
            texts[row] = match[1]
            in_cells.add(own)
    said: list[str] = []
    units, said_by = _units(opened, in_cells, settings, said)
    codes = {**opened.provider.codes, **dict.fromkeys(opened.facts[""].get("missing", "").split(), Mark.NONE)}
    unit_mm = size.mm if (size := rain_units(units or "")) else 1
    depth_mm, mark = _parsed(texts, index, settings, unit_mm, codes, said)
    if len(unreadable := np.flatnonzero(mark == Mark.UNREADABLE)):
        where, problem = (
            table.place(unreadable[0] % len(table)),
            f"'{cells[unreadable[0]].as_py().strip()}' is not a depth",
        )
        if np.isnan(depth_mm).all():
            remedy = f"Write plain numbers, or name another of {table.listing} in columns.precip_mm."
            raise InputError(where, f"{problem}, nor is any other cell of that column", remedy)
        notes.append(
            f"{where}: {problem}; {len(unreadable)} such cells are read as missing. Correct them, or add their text "
            "to dry_values or missing_values."
        )
    _doubt_units(opened, depth_mm[depth_mm > 0] / unit_mm, units, said_by, said)
    _apply_flags(opened, depth_mm.reshape(len(positions), -1), mark.reshape(len(positions), -1), settings, said)
    notes += [f"{table.source}: {note}" for note in said]
    return Depths(depth_mm, mark, units, f"{units or 'mm'} ({said_by})")


def _units(opened: GaugeTable, in_cells: set[str], settings: TableFormat, notes: list[str]) -> tuple[str | None, str]:
    """The provider's, the config's, the file's own, or the provider's usual ones; and who says so."""
    table, provider, stated = opened.table, opened.provider, settings.gauge_units
    if provider.units:
        if stated and stated != provider.units:
            notes.append(f"every {provider.layout} is in {provider.units}, so `units` is not applied.")
        return provider.units, "file"
    # The end of a station's name is no unit, unless it stands in brackets. A lone `hourly_rain_in` is no station.
    headings = [table.names[at] for at in opened.depths]
    first = headings[0]
    names_rain = not opened.is_wide or opened.is_named_after_file or (len(headings) == 1 and RAIN_WORD.search(first))
    headings = [name for name in headings if names_rain or BRACKETS.search(name)]
    in_column = table.find("units", "unit", "uom")
    spelt = [text for text in (opened.facts[""].get("units"), *(distinct(in_column)[0] if in_column else ())) if text]
    own = {*map(units_spelt, spelt), *(name_and_units(name)[1] for name in headings), *in_cells} - {None}
    own |= {units_spelt(first)} - {None} if names_rain else set()
    if len(own) > 1:
        problem = f"its depths are in different units, {' and '.join(sorted(map(str, own)))}"
        raise InputError(table.source, problem, "Put the depths of each unit in a file of their own.")
    found = next(iter(own), provider.usual_units) or _units_in_title(table.title, first)
    if names_rain and COUNT_WORD.search(first) and not stated and found in (None, "mm", "in") and not own:
        problem = f"its column '{first}' seems to count the tips of a bucket"
        raise UndecidedError(
            table.source, problem, "Set units to one tip, such as 0.2 mm, or to mm if it holds depths."
        )
    if spelt and not (own or stated):
        raise UndecidedError(table.source, f"its units, '{spelt[0]}', are not known", "Set units in the config.")
    if names_rain and not (stated or found) and SCALE_WORD.search(first):
        notes.append(f"the units in '{first}' are not known, so it is read in mm. Set units if not.")
        return None, "default, with a warning"
    if stated and found and stated != found:
        notes.append(f"it seems to be in {found}, but is read in {stated}, as `units` says.")
    elif provider.units_remark and not stated:
        notes.append(f"{provider.units_remark}. They are read in {found}. Set units if that is wrong.")
    return stated or found, "config" if stated else "file" if found else "default"


def _units_in_title(title: str, column: str) -> str | None:
    """Those that the lines above the header agree on, where they speak of units alone, of rain or of this column."""
    found = set()
    for line in title.casefold().split("\n"):
        words = words_of(line)
        is_of_rain = RAIN_WORD.search(line) or column.casefold() in re.split(r"[\s:=,#]+", line)
        if (is_of_rain or words[:1] in (["unit"], ["units"], ["einheit"])) and not NOT_OF_UNITS.search(line):
            found |= {units_in_heading(text) for text in UNITS_IN_TITLE.findall(line)} - {None}
    return found.pop() if len(found) == 1 else None


def _doubt_units(opened: GaugeTable, wet: np.ndarray, units: str | None, said_by: str, notes: list[str]) -> None:
    """By the wet values as written. Gauges in mm are read to tenths, and gauges in inches to hundredths."""
    part = re.match(r"0\.\d+", units or "") if said_by == "file" and not opened.provider.units else None
    if part and (wet.round(6) % 1).any() and not ((wet / float(part[0])).round(6) % 1).any():
        problem = f"its values have decimals, so {units} may be the gauge's resolution and not their unit"
        raise UndecidedError(opened.table.source, problem, "Set units in the config.")
    if said_by != "default" or len(wet) < UNITS_DOUBTED_FROM_VALUES:
        return
    if not (wet % 1).any():
        notes.append(
            "nothing states its units, and all its values are whole. They are read as mm. Set units to mm, to 0.1 mm "
            "for tenths, or to one tip of the bucket. Decimal commas between commas need quotes."
        )
    elif np.mean((wet * 10).round(6) % 1 > 0) > 0.5 and not ((wet * 100).round(6) % 1).any() and np.median(wet) < 0.5:
        notes.append(
            "nothing states its units, and its values are small hundredths, as of inches. "
            "They are read as mm. Set units to in or mm."
        )


def _apply_flags(
    opened: GaugeTable, depth_mm: np.ndarray, mark: np.ndarray, settings: TableFormat, notes: list[str]
) -> None:
    """In place, to arrays of (columns, rows). A code means what the config, the provider or its word says."""
    table, row_of = opened.table, {position: row for row, position in enumerate(opened.depths)}
    columns = flag_columns(table, opened.depths)
    if "flag" in opened.roles:
        columns[opened.roles["flag"]] = opened.depths
    if settings.flags and not any(columns.values()):
        notes.append(f"`flags` is not applied, since none of {table.listing} is known as a flag. Set columns.flag.")
    stated = {code.strip().casefold(): meaning for code, meaning in settings.flags.items()}
    for position, owners in columns.items():
        texts, index = distinct(table.columns[position])
        codes = [clean_id(text).casefold() for text in texts]
        known = next(
            (each for name, each in opened.provider.flags.items() if re.fullmatch(name, table.keys[position])), {}
        )
        meanings = np.array([stated.get(code) or known.get(code) or _meaning_of_word(code) for code in codes])
        has_depth = np.zeros(len(table), bool)
        for row in (row_of[owner] for owner in owners):
            depths, marks = depth_mm[row], mark[row]
            has_depth |= ~np.isnan(depths)
            for meaning, dry_mark in ("trace", Mark.TRACE), ("dry", Mark.PRESUMED_DRY):
                rows = (meanings == meaning)[index] & ~(depths > 0) & (marks < Mark.REJECTED)
                depths[rows], marks[rows] = 0, dry_mark
            marks[(meanings == "accumulated")[index] & (marks < Mark.FILL)] = Mark.ACCUMULATED
            rows = (meanings == "missing")[index] & ~np.isnan(depths)
            depths[rows], marks[rows] = np.nan, Mark.REJECTED
        # One code on every depth tells none from another.
        counts = np.bincount(index[has_depth], minlength=len(texts))
        unknown = [f"'{texts[at]}' ({counts[at]:,} rows)" for at in np.flatnonzero((counts > 0) & (meanings == ""))]
        if unknown and np.count_nonzero(counts) > 1:
            notes.append(
                f"its column '{table.names[position]}' has the unknown codes {some_of(unknown)}, whose depths are used "
                "as they stand. Say in `flags` what each means: good, missing, trace, dry or accumulated, as in "
                "flags: {3: missing}."
            )


def _meaning_of_word(code: str) -> str:
    return next((meaning for meaning, words in FLAG_WORDS.items() if re.fullmatch(words, code)), "")


def _parsed(
    texts: list[str],
    index: np.ndarray,
    settings: TableFormat,
    unit_mm: float,
    codes: Mapping[str, Mark],
    notes: list[str],
) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's depth in mm and its `Mark`. `codes` are the provider's."""
    stated = {text: (0.0 if Mark.NONE < mark < Mark.FILL else np.nan, mark) for text, mark in codes.items()}
    stated |= {text.strip().casefold(): (0.0, Mark.NONE) for text in settings.dry_values}
    stated |= {text.strip().casefold(): (np.nan, Mark.NONE) for text in settings.missing_values}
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
    if not settings.gauge_accumulated:
        parsed[_repeated_fills(parsed[:, 0] / unit_mm, index, unit_mm)] = np.nan, Mark.FILL
    return parsed[:, 0][index], parsed[:, 1].astype(np.uint8)[index]


def _repeated_fills(values: np.ndarray, index: np.ndarray, unit_mm: float) -> np.ndarray:
    """Of the distinct values: a code of over 50 mm that is commoner than all values near it together.

    99.99 inches is always one.
    """
    fills = np.zeros(len(values), bool)
    for code in DEPTH_LIKE_FILLS:
        if code * unit_mm > 50 and (own := np.isclose(values, code, rtol=1e-7)).any():
            counts = np.bincount(index, minlength=len(values))
            near = counts[~own & (np.abs(values - code) < 0.2 * code)].sum()
            fills |= own & (counts[own].sum() > max(near, 1) or code * unit_mm > max(DEPTH_LIKE_FILLS) + 1)
    return fills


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
    number = number_of(text)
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
