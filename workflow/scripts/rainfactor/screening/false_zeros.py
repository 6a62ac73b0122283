"""Telling an export's zeros from a dry season: both are weeks of 0, but only one misses rain that a control had.

The controls are the gauges, the neighbouring places and the same dates of another year. How often the product is 0
under a wet control on ordinary days gives the chance that it is so on all of a spell's wet days.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rainfactor.core.timeline import Quarter
from rainfactor.screening.daily_rain import NOBODY, DailyRain, are_dry
from rainfactor.storage.screening import CLASS_MM, EVERYWHERE, UNKNOWN, WET, ZERO

LEAST_DAYS = 10
GREATEST_CHANCE = 1e-6
# The share of a control's wet days that a sound product misses: at least, and where nothing tells.
LEAST_MISS_RATE, USUAL_MISS_RATE, PRIOR_DAYS = 0.05, 0.2, 2
SURE_WET_DAYS = 15
LEAST_GAUGED_MM = 20
NEIGHBOURS_PER_WET_ONE = 4
# Rain fades towards a dry region, but goes on right beside a blank one: on so many days, along this share of its rim.
RIM_DAYS, RIM_SHARE = 3, 0.25
LEAST_DAYS_BY_OTHER_YEAR, WET_DAYS_IN_OTHER_YEAR, WET_DAYS_IN_EACH_HALF = 21, 10, 3
# Zeros further than this from any missed rain may be a real dry season that adjoins the fault.
MARGIN_DAYS = 21
GAUGES, NEIGHBOURS, OTHER_YEAR = "the gauges", "the neighbours", "the same dates of another year"


class Spells(NamedTuple):
    """Runs of days, each in one row of an array."""

    row: np.ndarray
    first: np.ndarray
    stop: np.ndarray

    def where(self, kept: np.ndarray) -> "Spells":
        return Spells(self.row[kept], self.first[kept], self.stop[kept])

    def total(self, values: np.ndarray) -> np.ndarray:
        """The sum of (rows, days) over each spell."""
        rows, index = np.unique(self.row, return_inverse=True)
        running = np.zeros((len(rows), values.shape[1] + 1), np.int16 if values.dtype == bool else float)
        np.cumsum(values[rows], axis=1, out=running[:, 1:])
        return running[index, self.stop] - running[index, self.first]

    def narrowed_to(self, marked: np.ndarray) -> "Spells":
        """From each spell's first marked day to its last."""
        day = np.arange(marked.shape[1])
        own = marked[self.row] & (day >= self.first[:, None]) & (day < self.stop[:, None])
        return Spells(self.row, own.argmax(axis=1), len(day) - own[:, ::-1].argmax(axis=1))


class Blank(NamedTuple):
    """Broken zeros, with places as rows, and the control that had rain."""

    spells: Spells
    control: str


def broken_zeros(rain: DailyRain, quarters: Sequence[Quarter], gauges_only: bool) -> list[Blank]:
    """Those that reach into the last of `quarters`, which follow one another. Days count from the first's start."""
    search = _Search(rain, quarters, gauges_only)
    found = list(search.everywhere())
    for spells, _ in found:
        search.days[:, spells.first[0] : spells.stop[0]] = UNKNOWN
    found += search.in_regions()
    blanks = [Blank(spells.where(spells.stop > search.split), control) for spells, control in found]
    return [blank for blank in blanks if len(blank.spells.row)]


def zero_spells(days: np.ndarray) -> Spells:
    """The runs between rains that hold at least `LEAST_DAYS` of zeros."""
    begins, length = np.pad(days <= ZERO, ((0, 0), (1, LEAST_DAYS))), 1  # whether `length` rainless days begin here
    while shift := min(length, LEAST_DAYS - length):
        begins, length = begins[:, :-shift] & begins[:, shift:], length + shift
    row, day = np.divmod(np.flatnonzero(begins[:, 1:] != begins[:, :-1]), days.shape[1] + 1)
    spells = Spells(row[::2], day[::2], day[1::2] + LEAST_DAYS - 1)
    return spells.where(spells.total(days == ZERO) >= LEAST_DAYS)


def _beyond_chance(spells: Spells, days: np.ndarray, control_wet: np.ndarray, one_of_many: bool = False) -> np.ndarray:
    """Among very many places, some have a low rate by luck. For those, each miss counts as a sign of a higher one."""
    missed = control_wet & (days == ZERO)
    in_spell, misses, hits = spells.total(missed), missed.sum(axis=1), (control_wet & (days > ZERO)).sum(axis=1)
    ordinary = misses.sum() - in_spell.sum()
    pooled_rate = (ordinary + PRIOR_DAYS * USUAL_MISS_RATE) / (ordinary + hits.sum() + PRIOR_DAYS)
    others = misses[spells.row] - in_spell
    known_misses, known_days = others + PRIOR_DAYS * pooled_rate, others + hits[spells.row] + PRIOR_DAYS
    is_beyond = np.maximum(known_misses / known_days, LEAST_MISS_RATE) ** in_spell < GREATEST_CHANCE
    if one_of_many:
        unsure, earlier = is_beyond & (in_spell < SURE_WET_DAYS), np.arange(SURE_WET_DAYS)[:, None]
        rates = (known_misses[unsure] + earlier) / (known_days[unsure] + earlier)
        is_beyond[unsure] = rates.prod(axis=0, where=earlier < in_spell[unsure]) < GREATEST_CHANCE
    return is_beyond


def _against_gauges(days: np.ndarray, gauges: np.ndarray) -> tuple[Spells, Spells]:
    """The spells that a gauge contradicts, and their parts from the first missed rain to the last. Rows are pairs."""
    spells, missed = zero_spells(days), (gauges >= WET) & (days == ZERO)
    enough = spells.total(CLASS_MM[gauges * missed]) >= LEAST_GAUGED_MM
    spells = spells.where(_beyond_chance(spells, days, gauges >= WET) & enough)
    return spells, spells.narrowed_to(missed)


class _Search:
    def __init__(self, rain: DailyRain, quarters: Sequence[Quarter], gauges_only: bool) -> None:
        self.rain, self.gauges_only = rain, gauges_only
        self.days = np.hstack([rain.product[quarter] for quarter in quarters])
        self.days[~rain.ever_wet] = UNKNOWN
        self.gauges = np.hstack([rain.gauges[quarter] for quarter in quarters])
        self.other_years = rain.in_other_years(quarters)
        self.split = self.days.shape[1] - rain.product[quarters[-1]].shape[1]

    def everywhere(self) -> Iterator[Blank]:
        """All places at once are one place that is seldom dry, and the wettest gauge is its control."""
        wettest = self.days.max(axis=0, keepdims=True)
        contradicted, cores = _against_gauges(wettest, self.gauges.max(axis=0, keepdims=True, initial=UNKNOWN))
        by_gauges = dict(zip(contradicted.first, zip(cores.first, cores.stop, strict=True), strict=True))
        for _, first, stop in zip(*zero_spells(wettest), strict=True):
            spell = Spells(np.array([EVERYWHERE]), np.array([first]), np.array([stop]))
            if first in by_gauges:
                yield Blank(self._trimmed(spell, *by_gauges[first]), GAUGES)
            elif not self.gauges_only and self._is_a_wet_season(wettest[0], first, stop):
                yield Blank(self._trimmed(spell, *self._without_stubs(first, stop)), OTHER_YEAR)

    def in_regions(self) -> Iterator[Blank]:
        """A control sees only the rim of a blank region, or one cell of it. The finding holds for all of it."""
        places = self.rain.gauge_places
        at_gauges = _against_gauges(self.days[places], self.gauges)[1]
        at_gauges, at_rims = at_gauges._replace(row=places[at_gauges.row]), self._against_neighbours()
        cores = Spells(*map(np.concatenate, zip(at_gauges, at_rims, strict=True)))
        is_gauged, is_done = np.arange(len(cores.row)) < len(at_gauges.row), np.zeros(len(cores.row), bool)
        for seed in np.argsort(cores.first - cores.stop, kind="stable"):
            if is_done[seed]:
                continue
            core = slice(cores.first[seed], cores.stop[seed])
            region, rim = self._region(cores.row[seed], core)
            own = np.isin(cores.row, region) & (cores.first < core.stop) & (cores.stop > core.start)
            is_done |= own
            has_gauge = (own & is_gauged).any()
            if (has_gauge or self._is_sharp(rim, core)) and not are_dry(self.gauges[np.isin(places, region), core]):
                spells = self._trimmed(self._spells_over(region, core), cores.first[own].min(), cores.stop[own].max())
                yield Blank(spells, GAUGES if has_gauge else NEIGHBOURS)

    def _spells_over(self, places: np.ndarray, core: slice) -> Spells:
        spells = zero_spells(self.days[places])
        spells = spells.where((spells.first <= core.start) & (spells.stop >= core.stop))
        return spells._replace(row=places[spells.row])

    def _is_sharp(self, rim: np.ndarray, core: slice) -> bool:
        missed_days = self._spells_over(rim, core).total(self._missed_beside)
        return bool(np.count_nonzero(missed_days >= RIM_DAYS) >= RIM_SHARE * len(rim))

    @cached_property
    def _wet_beside(self) -> np.ndarray:
        return self._wet_around(self.days)

    @cached_property
    def _missed_beside(self) -> np.ndarray:
        return self._wet_beside & (self.days == ZERO)

    def _against_neighbours(self) -> Spells:
        """From the first missed rain to the last, for each spell that the neighbours contradict."""
        spells = zero_spells(self.days[: 0 if self.gauges_only else None])
        if not len(spells.row):
            return spells
        spells = spells.where(_beyond_chance(spells, self.days, self._wet_beside, one_of_many=True))
        for days in self.other_years if len(spells.row) else ():
            # A place that is drier than its neighbours at this time of every year has a climate of its own.
            wet = self._wet_around(days)
            spells = spells.where(spells.total(wet & (days == ZERO)) <= 3 * spells.total(wet & (days > ZERO)) + 2)
        return spells.narrowed_to(self._missed_beside)

    def _wet_around(self, days: np.ndarray) -> np.ndarray:
        days = np.vstack([days, np.full_like(days[:1], UNKNOWN)])  # the row of `NOBODY`
        is_wet, is_known = (days >= WET).view(np.uint8), (days >= ZERO).view(np.uint8)
        wet, known = np.zeros((2, *self.days.shape), np.uint8)
        for neighbour in self.rain.neighbours.T:
            wet += is_wet[neighbour]
            known += is_known[neighbour]
        return (wet > 0) & (wet * NEIGHBOURS_PER_WET_ONE >= known)

    def _region(self, seed: int, core: slice) -> tuple[np.ndarray, np.ndarray]:
        """The places that are connected to `seed` and 0 throughout `core`, and those of them that adjoin rain."""
        members, frontier, rim = {int(seed)}, np.array([seed]), []
        while len(frontier):
            around = self.rain.neighbours[frontier]
            wettest = np.where(around == NOBODY, UNKNOWN, self.days[around, core].max(axis=-1))
            rim += frontier[(wettest > ZERO).any(axis=1)].tolist()
            frontier = np.array(sorted(set(around[wettest == ZERO].tolist()) - members), int)
            members.update(frontier.tolist())
        return np.array(sorted(members)), np.array(rim, int)

    def _is_a_wet_season(self, wettest: np.ndarray, first: int, stop: int) -> bool:
        """In each other year, and all through: the rains may merely be late."""
        if stop - first < LEAST_DAYS_BY_OTHER_YEAR:
            return False
        years = [days[:, first:stop].max(axis=0)[wettest[first:stop] == ZERO] for days in self.other_years]
        wet_days = [[(half >= WET).sum() for half in np.array_split(days, 2)] for days in years if days.max() >= ZERO]
        is_wet = [sum(wet) >= WET_DAYS_IN_OTHER_YEAR and min(wet) >= WET_DAYS_IN_EACH_HALF for wet in wet_days]
        return bool(is_wet) and all(is_wet) and not are_dry(self.gauges[:, first:stop])

    def _without_stubs(self, first: int, stop: int) -> tuple[int, int]:
        """Another year cannot tell whether a few days beyond a quarter's edge were dry."""
        inner_first = self.split if 0 < self.split - first < LEAST_DAYS else first
        return inner_first, self.split if 0 < stop - self.split < LEAST_DAYS and inner_first == first else stop

    def _trimmed(self, spells: Spells, missed_first: int, missed_stop: int) -> Spells:
        """Exports break by the file, so a few days beyond a quarter's edge that miss no rain are simply dry."""
        row, first, stop = spells
        if missed_first >= self.split:
            first = np.where(self.split - first < LEAST_DAYS, np.maximum(first, self.split), first)
        if missed_stop <= self.split:
            stop = np.where(stop - self.split < LEAST_DAYS, np.minimum(stop, self.split), stop)
        return Spells(row, np.maximum(first, missed_first - MARGIN_DAYS), np.minimum(stop, missed_stop + MARGIN_DAYS))
