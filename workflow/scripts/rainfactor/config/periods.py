"""Which years train, validate, average and are compared."""

from collections.abc import Iterable, Sequence
from typing import Self

from pydantic import Field, field_validator

from rainfactor.config.base import Section, Years


class Periods(Section):
    train: Years | None = None
    """The years to fit on. Default: all that gauges and product share, less those of `validate`."""
    held_out: Years | None = Field(default=None, alias="validate")
    """The years to score on. Without them, scores are labelled in-sample."""
    mean: Years | None = None
    """The years of the mean map and the trend. Default: all."""
    compare: tuple[Years, Years] | None = None
    """Two periods whose mean R is compared, as `[[2001, 2010], [2016, 2025]]`. Default: the halves of `mean`."""

    @field_validator("compare")
    @classmethod
    def _apart(cls, periods: tuple[Years, Years] | None) -> tuple[Years, Years] | None:
        if periods and periods[0][1] >= periods[1][0]:
            raise ValueError("the first period must end before the second begins, as in [[2001, 2010], [2011, 2020]]")
        return periods

    def changed_by(self, own: "Periods") -> Self:
        """Key by key. A key that `own` sets to null returns to its default."""
        return self.model_copy(update={key: getattr(own, key) for key in own.model_fields_set})

    def training_years(self, available: Iterable[int], moving_window: bool = False) -> list[int]:
        """A moving window ranges over the whole record. Only `train` itself can let held-out years in."""
        if self.train and not moving_window:
            return _within(available, self.train)
        return [year for year in available if not self.held_out_years([year])]

    def held_out_years(self, available: Iterable[int]) -> list[int]:
        return _within(available, self.held_out) if self.held_out else []

    def mean_years(self, available: Iterable[int]) -> list[int]:
        return _within(available, self.mean) if self.mean else list(available)

    def compared_years(self, available: Sequence[int]) -> list[list[int]]:
        if self.compare:
            return [_within(available, period) for period in self.compare]
        years = self.mean_years(available)
        return [years[: len(years) // 2], years[len(years) // 2 :]]


def _within(years: Iterable[int], period: tuple[int, int]) -> list[int]:
    return [year for year in years if period[0] <= year <= period[1]]
