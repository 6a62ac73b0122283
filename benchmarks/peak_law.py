"""Fit the law of peaks to all climates, and score each climate with a law that was fitted without it.

    ./run python benchmarks/peak_law.py FOLDER

FOLDER has a subfolder of recording gauges for each climate, as `climates.py` describes.
It prints the constants of `erosivity/peak_law.py`, and the error in R that gauges' own reports give.
"""

import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cache
from pathlib import Path

import numpy as np

from climates import WEIGHTS, Recorder, load_climates
from measure import print_row
from rainfactor.core.errors import InputError
from rainfactor.core.record import as_series
from rainfactor.core.timeline import Series
from rainfactor.core.windows import Windows
from rainfactor.erosivity.local_peaks import (
    gauge_peaks,
    gauge_rain,
    local_shifts,
    measured_ei30,
    split_weights,
    splits_of,
)
from rainfactor.erosivity.peak_law import LAW, PeakLaw, WindowRain
from rainfactor.geostatistics.distance import distances_km, unit_vectors
from real_sets import HOURS, read_at

HALF_DAYS, DAYS = (Windows(720, 180), Windows(720, 360)), (Windows(1440, 180), Windows(1440, 900))
NAMES = [field.name for field in fields(PeakLaw)]
OF_SPLITS = [name for name in NAMES if name.startswith("split")]
OF_SCALES = [name for name in NAMES if name not in OF_SPLITS and ("step" in name or "window" in name)]
OF_R = [name for name in NAMES if name not in OF_SPLITS + OF_SCALES]


@dataclass(frozen=True)
class Sample:
    """All of a climate's wet windows of one length. `season_isolation` is less the usual one."""

    rain: WindowRain
    season_isolation: np.ndarray
    ei30: dict[int, np.ndarray]  # by the step's minutes
    splits: np.ndarray  # (schedules, 2, windows): the chance that drops, and that moments, fall in different reports

    def expected(self, law: PeakLaw, step_minutes: int, offset: float = 0) -> np.ndarray:
        return law.expected_ei30(
            self.rain, step_minutes / 60, offset + law.per_season_isolation * self.season_isolation
        )


def shifts_at(recorders: Sequence[Recorder], windows: Windows, hours: Sequence[int], law: PeakLaw) -> np.ndarray:
    places = unit_vectors(*np.array([(each.station.lon, each.station.lat) for each in recorders]).T)
    evidence = [gauge_peaks(read_at(each.record, hours), windows, each.climate, law=law) for each in recorders]
    return local_shifts(evidence, distances_km(places, places), law=law)


def sample_of(recorders: Sequence[Recorder], phases: Sequence[Windows]) -> Sample:
    steps = [step for step in (30, 60, 180) if all(step % each.rain.axis.step_minutes == 0 for each in recorders)]
    columns = []
    for windows in phases:
        ends = [hour for hour in range(24) if (60 * hour - windows.phase_minutes) % windows.minutes == 0]
        isolation = shifts_at(recorders, windows, ends, LAW) / LAW.per_season_isolation
        for recorder, by_season in zip(recorders, isolation, strict=True):
            rain = gauge_rain(read_at(recorder.record, ends), windows, recorder.climate)
            split = [splits_of(read_at(recorder.record, HOURS[readings]), rain) for readings in "48"]
            measured = [measured_ei30(at_step(recorder, step), rain) for step in steps]
            of_rain = rain.midpoint, rain.total_mm, rain.neighbours_mm, rain.celsius
            columns.append((*of_rain, by_season[rain.season], np.array(measured), np.array(split)))
    *own, isolation, ei30, splits = (np.concatenate(column, axis=-1) for column in zip(*columns, strict=True))
    return Sample(WindowRain(phases[0].minutes / 60, *own), isolation, dict(zip(steps, ei30, strict=True)), splits)


@cache
def at_step(recorder: Recorder, step_minutes: int) -> Series:
    record = recorder.record if step_minutes < 180 else read_at(recorder.record, HOURS["8"])
    return as_series(record, step_minutes)


def fit(
    law: PeakLaw,
    names: Sequence[str],
    expected: Callable[[PeakLaw], np.ndarray],
    found: np.ndarray,
    weights: np.ndarray,
) -> PeakLaw:
    """Quasi-Poisson regression by Gauss–Newton steps. Unlike a fit of logarithms, it keeps sums unbiased."""

    def deviance(tried: PeakLaw) -> float:
        with np.errstate(all="ignore"):
            mean = np.maximum(expected(tried), 1e-9)
            return float(weights @ (mean - found * np.log(mean)))

    for _ in range(8):
        mean = expected(law)
        nudged = (replace(law, **{name: getattr(law, name) + 1e-5}) for name in names)
        slopes = np.array([(expected(other) - mean) / 1e-5 for other in nudged])
        scaled = slopes * weights / np.maximum(mean, 1e-9)
        steps = np.linalg.lstsq(scaled @ slopes.T, scaled @ (found - mean), rcond=None)[0]
        # Far from the start a whole step can overshoot, so it is halved until it helps.
        values, before = np.array([getattr(law, name) for name in names]), deviance(law)
        tries = (replace(law, **dict(zip(names, values + steps / 2**n, strict=True))) for n in range(12))
        law = next((tried for tried in tries if deviance(tried) < before), law)
    return law


def fit_law(samples: Mapping[str, tuple[Sample, Sample]]) -> PeakLaw:
    def weights(name: str, sample: Sample, found: np.ndarray) -> np.ndarray:
        return WEIGHTS.get(name, 1) / found.sum() / np.sqrt(sample.rain.total_mm)  # so that no single storm decides

    base = {name: half_days for name, (half_days, _) in samples.items()}
    law = fit(
        LAW,
        OF_R,
        lambda law: np.concatenate([sample.expected(law, 60) for sample in base.values()]),
        np.concatenate([sample.ei30[60] for sample in base.values()]),
        np.concatenate([weights(name, sample, sample.ei30[60]) for name, sample in base.items()]),
    )
    # Few climates have every step, so scales and splits are fitted with each climate's own level taken out.
    offsets = {name: _offset(sample, law) for name, sample in base.items()}
    both = [(name, sample) for name, pair in samples.items() for sample in pair]
    scales = [(name, sample, step) for name, sample in both for step in sample.ei30]
    law = fit(
        law,
        OF_SCALES,
        lambda law: np.concatenate([sample.expected(law, step, offsets[name]) for name, sample, step in scales]),
        np.concatenate([sample.ei30[step] for _, sample, step in scales]),
        np.concatenate(
            [np.full(len(sample.rain), WEIGHTS.get(name, 1) / sample.ei30[step].sum()) for name, sample, step in scales]
        ),
    )
    splits = [
        (
            sample.rain,
            split[0],
            split[1],
            offsets[name] + law.per_season_isolation * sample.season_isolation,
            WEIGHTS.get(name, 1),
        )
        for name, sample in both
        for split in sample.splits
    ]
    return fit(
        law,
        OF_SPLITS,
        lambda law: np.concatenate(
            [law.expected_drops_apart(rain, moments, shift) for rain, _, moments, shift, _ in splits]
        ),
        np.concatenate([drops for _, drops, _, _, _ in splits]),
        np.concatenate([weight * split_weights(rain) / split_weights(rain).sum() for rain, _, _, _, weight in splits]),
    )


def _offset(sample: Sample, law: PeakLaw) -> float:
    offsets = np.linspace(-2, 2, 17)
    return float(np.interp(sample.ei30[60].sum(), [sample.expected(law, 60, each).sum() for each in offsets], offsets))


@cache
def laws(data: Path) -> tuple[PeakLaw, dict[str, PeakLaw]]:
    """The law from all climates, and the laws without each."""
    samples = {name: (sample_of(each, HALF_DAYS), sample_of(each, DAYS)) for name, each in load_climates(data).items()}
    if len(samples) < 2:
        raise InputError(data, "it holds under two climates", "Give each a subfolder, as benchmarks/climates.py says.")
    return fit_law(samples), {left: fit_law({k: v for k, v in samples.items() if k != left}) for left in samples}


def station_sums(recorders: Sequence[Recorder], law: PeakLaw, readings: str, step_minutes: int = 60) -> np.ndarray:
    """(gauges, 2): the EI30 that the law expects from so many readings a day, and the one that was measured."""
    windows, hours, sums = (DAYS if readings == "1" else HALF_DAYS)[0], HOURS[readings], []
    assert hours
    for recorder, shifts in zip(recorders, shifts_at(recorders, windows, hours, law), strict=True):
        rain = gauge_rain(read_at(recorder.record, hours), windows, recorder.climate)
        expected = law.expected_ei30(rain, step_minutes / 60, shifts[rain.season])
        sums.append((expected.sum(), measured_ei30(at_step(recorder, step_minutes), rain).sum()))
    return np.array(sums)


def error_pct(recorders: Sequence[Recorder], law: PeakLaw, readings: str, step_minutes: int = 60) -> float:
    expected, measured = station_sums(recorders, law, readings, step_minutes).sum(axis=0)
    return 100 * (expected / measured - 1)


def main(data: Path) -> None:
    law, without = laws(data)
    print(", ".join(f"{name}={getattr(law, name):.2f}" for name in NAMES), end="\n\n")
    print_row("Climate left out", "1 reading", "2", "4", "8", "2, no temperature", "2, R at 30 minutes", head=True)
    logs = []
    for name, recorders in load_climates(data).items():
        errors = [error_pct(recorders, without[name], readings) for readings in "1248"]
        bare = [replace(recorder, celsius=None) for recorder in recorders]
        errors.append(error_pct(bare, without[name], "2") if recorders[0].celsius else np.nan)
        is_fine = all(30 % each.rain.axis.step_minutes == 0 for each in recorders)
        errors.append(error_pct(recorders, without[name], "2", 30) if is_fine else np.nan)
        print_row(name, *("" if np.isnan(error) else f"{error:+.0f}" for error in errors))
        logs.append(np.log1p(errors[1] / 100))
    print(f"\nRMS of ln(expected / measured) with 2 readings: {np.sqrt(np.mean(np.square(logs))):.2f}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
