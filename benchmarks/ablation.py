"""Take each step out of `erosive` and `gauged` in turn, and score what is left on all real sets.

    ./run python benchmarks/ablation.py ../shared/data erosive|gauged|stations

The score is the root mean square of ln(R / measured R) over the sets, each under the strictest scheme that it can
bear. A step's row gives the change in the score without it, so a useful step has a positive one. The 95 % interval
comes from drawing sets, and gauges within them, with replacement. `stations` scores R estimated from the gauges' own
reports in every climate, including those that have no product.
"""

import argparse
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

from accuracy import EROSIVE, GAUGED, Trial, erosivity_of, real_sets, totals_of
from climates import load_climates
from measure import print_row
from peak_law import laws, station_sums
from rainfactor.config.methods import Following, Method
from rainfactor.core.scores import kge
from rainfactor.erosivity.local_peaks import Shrinkage
from rainfactor.validation.holdout import LEFT_OUT
from real_sets import HOURS

DRAWS, FOLDS = 2000, 6

Sums = list[np.ndarray]  # for each set, (splits of its periods, gauges, 2): the estimated and the measured EI30


@dataclass(frozen=True)
class Without:
    """How a step is taken out: by replacing names in the library, settings of the method, or constants of the law."""

    names: Mapping[str, Any] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)
    law: Mapping[str, float] = field(default_factory=dict)

    @contextmanager
    def patched(self) -> Iterator[None]:
        with ExitStack() as stack:
            for name, value in self.names.items():
                stack.enter_context(patch(f"rainfactor.{name}", value))
            yield


def first(value: Any, *_: Any) -> Any:
    return value


OF_THE_LAW = {
    "Temperature": Without(law={"per_10_degrees": 0}),
    "Height, where temperature is lacking": Without({"erosivity.climate.LAPSE_C_PER_M": 0}),
    "The window's isolation": Without(law={"per_isolation": 0}),
    "The season's isolation": Without(law={"per_season_isolation": 0}),
    "Splits of 9 + 3 hours": Without({"erosivity.local_peaks.SPLITS": Shrinkage(1e6, 0)}),
}
OF_EROSIVE = {
    "Bounding outliers": Without({"core.windows.OUTLIER_FACTOR": np.inf}),
    "Borrowing from neighbours": Without(settings={"min_wet_pairs": 4}),
    "Scaling what is borrowed": Without({"calibration.training.OWN_BIAS_WET_PAIRS": np.inf}),
    "The other seasons": Without({"calibration.quantile_mapping.OTHER_SEASONS_WET_PAIRS": 1e-3}),
    "The straight tail": Without({"calibration.quantile_mapping._with_straight_tail": first}),
    "Volume scaling": Without(settings={"volume_scaling": False}),
    "Kriging, for the nearest station": Without(settings={"interpolation": "nearest"}),
    "Restoring peaks": Without(settings={"peaks": 1.0}),
    "The product's shift": Without({"calibration.model.product_shifts": lambda _, shifts, *__: shifts}),
    "The region's level": Without({"calibration.model.regional_level": lambda *_: 1}),
}
OF_GAUGED = {
    "Following the gauges": Without(settings={"follow_gauges": False}),
    "Screening": Without(settings={"following": Following(screening=False)}),
    "Fitting the correlation": Without({"calibration.residual_kriging._fit_correlation": first}),
    "Discounting the product's detail": Without({"calibration.residual_kriging.MOST_DISCOUNT": 0}),
    "Fitting the tail's restoration": Without({"calibration.residual_kriging._fit_restoration": first}),
    "Restoring the tail": Without(
        {"calibration.residual_kriging._fit_restoration": lambda usual, *_: replace(usual, gain=(0, 0), offset=(0, 0))}
    ),
    "Bursts for added rain": Without({"calibration.residual_kriging.place_added_rain": lambda *_: None}),
}


def chain_scores(data: Path, method: Method, without: Without, readings: str) -> tuple[Sums, float]:
    """With the mean KGE of the sets' totals."""
    sums, efficiencies = [], []
    for real in real_sets(data):
        if method.follow_gauges and len(real.sites) == 1:
            continue
        law = replace(laws(data)[1][real.climate], **without.law)
        trial = Trial(method.model_copy(update=without.settings), HOURS[readings], law)
        with without.patched():
            halves = trial.cross_validated(real, LEFT_OUT if method.follow_gauges else real.scheme, most=FOLDS)
        sums.append(np.array([[erosivity_of(result) for result in half] for half in halves]))
        efficiencies.append(kge(*np.hstack([totals_of(result, real.windows) for half in halves for result in half])))
    return sums, float(np.mean(efficiencies))


def station_scores(data: Path, without: Without, readings: str) -> tuple[Sums, float]:
    sums = []
    for name, recorders in load_climates(data).items():
        law = replace(laws(data)[1][name], **without.law)
        with without.patched():
            sums.append(station_sums(recorders, law, readings)[None])
    return sums, np.nan


def score(sums: Sums, seed: int | None = None) -> float:
    """Of all sets and gauges, or with a seed, of one draw of them."""
    if seed is not None:
        random = np.random.default_rng(seed)
        drawn = (sums[index] for index in random.integers(len(sums), size=len(sums)))
        sums = [own[:, random.integers(own.shape[1], size=own.shape[1])] for own in drawn]
    totals = (own.sum(axis=1) + 1 for own in sums)  # a draw may have no storm
    return float(np.sqrt(np.mean([np.mean(np.log(own[:, 0] / own[:, 1]) ** 2) for own in totals])))


def print_table(steps: Mapping[str, Without], scores: Callable[[Without, str], tuple[Sums, float]]) -> None:
    whole = {readings: scores(Without(), readings) for readings in "24"}
    has_kge = not np.isnan(whole["2"][1])
    print_row("Without", "2 readings a day", "4 readings a day", *["KGE"] * has_kge, head=True)
    print_row(
        "Nothing", *(f"**{score(sums):.3f}**" for sums, _ in whole.values()), *[f"**{whole['2'][1]:.3f}**"] * has_kge
    )
    for label, without in steps.items():
        cells, found = [], {readings: scores(without, readings) for readings in whole}
        for (sums, _), (usual, _) in zip(found.values(), whole.values(), strict=True):
            low, high = np.quantile([score(sums, seed) - score(usual, seed) for seed in range(DRAWS)], [0.025, 0.975])
            cells.append(f"{score(sums) - score(usual):+.3f} ({low:+.2f} to {high:+.2f})")
        print_row(label, *cells, *[f"{found['2'][1] - whole['2'][1]:+.3f}"] * has_kge)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder of the real data sets")
    parser.add_argument("tables", nargs="+", choices=["erosive", "gauged", "stations"])
    arguments = parser.parse_args()
    for table in arguments.tables:
        if table == "stations":
            print_table(OF_THE_LAW, lambda *how: station_scores(arguments.data, *how))
        elif table == "erosive":
            print_table(OF_EROSIVE, lambda *how: chain_scores(arguments.data, EROSIVE, *how))
        else:
            print_table(OF_GAUGED, lambda *how: chain_scores(arguments.data, GAUGED, *how))
        print()


if __name__ == "__main__":
    main()
