"""A project's best map read back: the one place where the report, the paper and a run's last lines get its figures."""

from functools import cached_property
from pathlib import Path

import pandas as pd

from rainfactor import paths
from rainfactor.best.maps import FEW_YEARS
from rainfactor.best.scores import Standing, standing
from rainfactor.core.wording import spans
from rainfactor.erosivity.trend import SIGNIFICANCE
from rainfactor.storage.geotiff import Raster
from rainfactor.storage.tables import read_frame


class Answer:
    """Each file is read when it is first needed. `is_scored` says whether the leaderboard has been built."""

    def __init__(self, is_scored: bool = True) -> None:
        self.map, self.zones, self._is_scored = Raster(paths.best.MAP), read_frame(paths.best.ZONES), is_scored
        self.about, self.period = self.map.about, spans(self.map.about["years"])

    def __bool__(self) -> bool:
        """False where the gauges could give no map."""
        return len(self.zones) > 0

    @property
    def area(self) -> pd.Series:
        return self.zones.iloc[0]

    @property
    def is_long_enough(self) -> bool:
        """For a trend or a break to be stated."""
        return len(self.about["years"]) >= FEW_YEARS

    @property
    def has_trend(self) -> bool:
        return self.is_long_enough and bool(self.area.trend_p <= SIGNIFICANCE)

    @property
    def has_break(self) -> bool:
        return bool(self.area.break_p <= SIGNIFICANCE)

    @cached_property
    def scores(self) -> pd.DataFrame:
        return read_frame(paths.best.SCORES)

    @cached_property
    def standing(self) -> Standing | None:
        return standing(self.scores) if self._is_scored and Path(paths.best.SCORES).exists() else None

    @cached_property
    def stations(self) -> pd.DataFrame:
        return read_frame(paths.best.STATIONS)

    @cached_property
    def series(self) -> pd.DataFrame:
        return read_frame(paths.best.SERIES)
