"""The settings of the calibration chain, and the presets that name a choice of them."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from rainfactor.config.base import Section

DOCUMENTED_GUARDS: dict[str, dict[str, Any]] = {
    "daily": {"dead_band": 0.20, "gain": 0.35, "clip": (0.85, 1.15)},
    "anchor": {"dead_band": 0.03, "gain": 0.65, "clip": (0.70, 1.40)},
    "transfer": {"dead_band": 0.08, "gain": 0.25, "extreme_gain": 0.175, "clip": (0.75, 1.30)},
    "envelope": {"dead_band": 0.15, "gain": 0.45, "clip": (0.85, 1.15)},
}

_EROSIVE = {"volume_scaling": True, "min_wet_pairs": 50, "peaks": "fitted"}
_FULL = {"pairing": "zero_filled", "mapping": "full", "volume_scaling": True, "interpolation": "nearest"}


class Following(Section):
    """Depths are for 12-hour windows, and √2 times as much for 24 hours."""

    reach_km: float = Field(default=800, gt=0, le=5000)
    """A gauge's influence ends here at the latest. How fast it fades before that is fitted."""
    screening: bool = True
    """Check each report against the product and the neighbours."""
    evidence_factor: float = Field(default=4, ge=1)
    """A report's excess is what it has above this many times the most rain that they show."""
    lone_mm: float = Field(default=20, gt=0)
    """With a greater excess a report stays in its own cell, and is not spread."""
    faulty_mm: float = Field(default=70, gt=0)
    """With a greater excess it is set aside."""
    missed_mm: float = Field(default=15, gt=0)
    """A dry report is set aside where the product and all its nearest neighbours have this much."""


class Guard(Section):
    """Scales a day or a year by `1 + gain × (target / current − 1)`."""

    dead_band: float = Field(default=0, ge=0)
    """No change while `|target / current − 1|` is within this."""
    gain: float = Field(default=1, ge=0, le=1)
    """The share of the way to the target."""
    extreme_gain: float = Field(default=0, ge=0)
    """For `transfer`: gain added for each unit, up to 2, of how extreme the year is."""
    clip: tuple[float, float] | None = None
    """The lowest and the highest factor."""


class Guards(Section):
    """They run in this order. `true` takes a guard's documented constants; `false` turns it off."""

    daily: Guard | None = None
    """Toward the raw daily sum through a table of daily sums."""
    anchor: Guard | None = None
    """Toward the same year's gauge total. It reconstructs history and predicts nothing."""
    transfer: Guard | None = None
    """Toward the raw annual sum through a table of annual sums."""
    envelope: Guard | None = None
    """Back into the range of gauge / product ratios of the training years."""


class Method(Section):
    """One chain: pair, map, blend, follow the gauges, share out, guard."""

    pairing: Literal["intervals", "terms", "zero_filled"] = "intervals"
    """`intervals` sets reports against the product's same hours. `terms` sets those at 03, 06, 15 and 18 UTC against
    its last 3 hours, and `zero_filled` does so at all eight terms, with 0 where there is no report."""
    mapping: Literal["none", "erosive", "wet_day", "full", "gamma"] = "erosive"
    """The kind of quantile table. `wet_day` has percentiles 1–99 of the wet pairs, `full` a thousand quantiles of all
    pairs, and `gamma` those of gamma distributions fitted to the wet values."""
    wet_sample: Literal["product", "each_side"] = "product"
    """For `wet_day`: the pairs whose product is above 0, or each side's own values above 0."""
    volume_scaling: bool = False
    """Scale each table so that the training total matches the gauge's."""
    volume_limits: tuple[float, float] = (0.5, 2.0)
    """The lowest and the highest factor of volume scaling."""
    moving_window_years: int | None = Field(default=None, ge=1)
    """Train each year on this many years either side, instead of on `periods.train`."""
    min_wet_pairs: int = Field(default=30, ge=2)
    """With fewer wet pairs in a season (for `erosive`, in all seasons) a station borrows from its neighbours."""
    blend: Literal["fitted"] | Annotated[float, Field(ge=0, le=1)] = 1.0
    """α in `raw + α (mapped − raw)`, or `fitted` to choose it from 0 to 0.4 at each station."""
    follow_gauges: bool = False
    """Draw each window's totals toward that window's reports. It reconstructs history and predicts nothing."""
    following: Following = Following()
    """For `follow_gauges`: how far a gauge reaches, and when its report is doubted."""
    peaks: Literal["fitted"] | Annotated[float, Field(gt=0, le=10)] = 1.0
    """γ in sharing a window out as `step^γ`, or `fitted` to give each window a gauge's peak."""
    usual_concentration: float = Field(default=0.32, gt=1 / 12, lt=1)
    """Raise it to start fitted peaks higher than the law of peaks has them, and lower it to start lower."""
    guards: Guards = Guards()
    """Limits on daily and annual sums."""
    interpolation: Literal["kriging", "kriging_drift", "pykrige", "nearest"] = "kriging"
    """How the stations' tables reach the grid. `kriging_drift` needs `elevation`. `pykrige` is slow: it fits
    PyKrige's own variogram to each quantile."""
    variogram: Literal["spherical", "exponential"] = "spherical"
    """The variogram's shape, for kriging."""

    @model_validator(mode="after")
    def _following_fits_the_chain(self) -> Self:
        if self.follow_gauges and (self.pairing != "intervals" or self.mapping == "none"):
            raise ValueError("follow_gauges needs tables and `pairing: intervals`. Start from `base: gauged`")
        if self.follow_gauges and (self.guards.daily or self.has_annual_guards):
            raise ValueError("guards would undo follow_gauges. Turn off one or the other")
        return self

    @property
    def has_annual_guards(self) -> bool:
        return any((self.guards.anchor, self.guards.transfer, self.guards.envelope))


def _soft(*guards: str) -> dict[str, Any]:
    return _FULL | {"volume_scaling": False, "blend": "fitted", "guards": {g: DOCUMENTED_GUARDS[g] for g in guards}}


PRESETS: dict[str, dict[str, Any]] = {
    "raw": {"mapping": "none"},
    "erosive": _EROSIVE,
    "gauged": _EROSIVE | {"follow_gauges": True},
    "wet_day": {"pairing": "terms", "mapping": "wet_day"},
    "full": _FULL,
    "gamma": _FULL | {"mapping": "gamma", "volume_scaling": False},
    "moving_window": _FULL | {"moving_window_years": 15},
    "v2": _FULL | {"guards": {"daily": {}, "envelope": {}}},
    "v3_soft": _soft("daily", "envelope"),
    "v4_transfer": _soft("daily", "transfer", "envelope"),
    "v5_year_anchor": _soft("daily", "anchor", "transfer", "envelope"),
}
