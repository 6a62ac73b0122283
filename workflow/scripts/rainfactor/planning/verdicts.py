"""What each job that judges a product reads.

A job looks back and never ahead, and its verdict reaches back into the quarter before. Readers take the next verdict as
well, so adding a year reruns only the end of the year before. Nothing crosses the edge of the training years towards a
fit, so adding a year beside them fits nothing again.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from rainfactor import paths
from rainfactor.config.periods import Periods
from rainfactor.config.products import Product
from rainfactor.core.timeline import Quarter
from rainfactor.planning.gauges import gauge_files

REFERENCE_QUARTERS = 4
TRAINING = "training"


class Judging:
    """`sound` are the quarters without a damaged file, and `tables` gives the years of each stored point table."""

    def __init__(
        self,
        name: str,
        product: Product,
        periods: Periods,
        sound: Sequence[Quarter],
        tables: Mapping[str, Collection[int]],
    ) -> None:
        self._name, self._product, self._periods, self._sound, self._tables = name, product, periods, sound, tables
        self._point_years = sorted(set().union(*tables.values()))

    def references(self, count: int = REFERENCE_QUARTERS) -> list[Quarter]:
        """The first of `periods.train`, or of the record. Every stack depends on them, so they are sound."""
        train = self._periods.train
        chosen = [quarter for quarter in self._sound if not train or train[0] <= quarter.year <= train[1]]
        return list(chosen or self._sound)[:count]

    def on_quarters(self, quarters: Sequence[Quarter], and_next: bool = False) -> list[str]:
        if and_next and quarters:
            following = quarters[-1].shifted(1)
            if following in self._sound and self._may_see(quarters[-1].year, following.year):
                quarters = [*quarters, following]
        return [paths.rasters.VERDICT.format(product=self._name, quarter=quarter) for quarter in quarters]

    def on_points(self, years: Sequence[int]) -> list[str]:
        following = [year + 1 for year in years if year + 1 in self._point_years and self._may_see(year, year + 1)]
        periods = dict.fromkeys(TRAINING if self._trains(year) else year for year in [*years, *following])
        return [paths.rasters.POINTS_VERDICT.format(product=self._name, period=period) for period in periods]

    def quarter_job(self, name: str, has_gauges: bool) -> dict[str, Any]:
        """Without gauges, only a second year can speak against the first."""
        quarter = Quarter.parse(name)
        before = quarter.shifted(-1)
        follows = before in self._sound and self._may_see(quarter.year, before.year)
        references = self.references(REFERENCE_QUARTERS * (1 if has_gauges else 2))
        held = sorted({quarter, *references, *([before] if follows else [])})
        days = [paths.rasters.DAYS.format(product=self._name, quarter=quarter) for quarter in held]
        inputs = {"days": days, "gauges": gauge_files(quarter.year for quarter in held) if has_gauges else []}
        return {"inputs": inputs, "hearing": self._hearing([quarter], [quarter] if follows else [], references)}

    def points_job(self, period: str, has_gauges: bool) -> dict[str, Any]:
        """The training years share a job, since every fit waits for them all."""
        training = [year for year in self._point_years if self._trains(year)]
        years = training if period == TRAINING else [int(period)]
        following = [year for year in years if year - 1 in self._point_years and self._may_see(year, year - 1)]
        references = (training or self._point_years)[:2]
        held = {*years, *references, *(year - 1 for year in following)}
        follows = [quarter for quarter in _quarters(years) if quarter.number > 1 or quarter.year in following]
        files = [path for path, own in self._tables.items() if held.intersection(own)]
        inputs = {"series": files, "gauges": gauge_files(held) if has_gauges else []}
        return {"inputs": inputs, "hearing": self._hearing(_quarters(years), follows, _quarters(references))}

    def hearing_of(self, quarters: list[Quarter]) -> dict[str, Any]:
        """For a look at these quarters alone, all at once."""
        references = [quarter for quarter in quarters if self._trains(quarter.year)] or quarters
        follows = [quarter for quarter in quarters if quarter.shifted(-1) in quarters]
        return self._hearing(quarters, follows, references[: 2 * REFERENCE_QUARTERS])

    def _hearing(self, quarters: list[Quarter], follows: list[Quarter], references: list[Quarter]) -> dict[str, Any]:
        heard = {*quarters, *(quarter.shifted(-1) for quarter in follows)}
        names = {*map(str, heard), *(str(quarter.year) for quarter in heard)}
        return {
            "key": f"products.{self._name}",
            "quarters": list(map(str, quarters)),
            "follows": list(map(str, follows)),
            "references": list(map(str, references)),
            "trust": sorted(names.intersection(self._product.trust)),
            "gauges_only": self._product.outside_after_dry_days is None,
        }

    def _trains(self, year: int) -> bool:
        return bool(self._periods.training_years([year]))

    def _may_see(self, year: int, other: int) -> bool:
        return self._trains(other) or not self._trains(year)


def _quarters(years: Iterable[int]) -> list[Quarter]:
    return [Quarter(year, number) for year in years for number in (1, 2, 3, 4)]
