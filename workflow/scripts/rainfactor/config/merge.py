"""The settings of radar–gauge merging."""

from typing import Any, Literal, Self

from pydantic import Field, NonNegativeFloat, model_validator

from rainfactor.config.base import Files, Section, nearest_of
from rainfactor.config.gauges import GaugeFormat, Units
from rainfactor.config.products import RasterFormat, RasterLayers, Stamp

RADAR_TYPES = ("stratiform", "convective")


class Screening(Section):
    """Depths are for steps of up to an hour, and grow with the square root of a longer step."""

    enabled: bool = True
    """Leave out of a step the gauges that radar and neighbours contradict."""
    factor: float = Field(default=10, gt=1)
    """A gauge is set aside if it is this many times below the least, or above the most, that they show."""
    rain_mm: float = Field(default=2, gt=0)
    """A gauge is too low only where they show at least this."""
    spike_mm: float = Field(default=10, gt=0)
    """A gauge is too high only from this depth."""


class TypeRasters(RasterLayers):
    rasters: Files
    """Precipitation types on the radar's grid. A single layer holds for the whole event."""
    codes: dict[str, int | list[int]] = Field(min_length=1, max_length=50)
    """Your name for each type, and its value or values in the rasters."""
    stamp: Stamp | None = None
    """The moment of a step that its time names. Default: end."""


class Merge(GaugeFormat, RasterFormat):
    radar: Files
    """Radar, or any other gridded precipitation."""
    gauges: Files
    """The gauge files."""
    gauge_units: Units | None = None
    """The units of the gauge files, as `gauges.units`. Here `units` is the radar's."""
    gauge_accumulated: bool | None = None
    """Whether the gauge files hold running totals, as `gauges.accumulated`."""
    estimate: Literal["merged", "drift", "corrected", "kriged", "radar"] = "merged"
    """The estimate that `merged.nc` holds. All five are scored. `merged` is the paper's method."""
    folds: int = Field(5, ge=2)
    """For scoring, unless gauges are marked. A station's fold is its row in the list, from 0, modulo this."""
    evaluation_column: str | None = None
    """The station list's column that marks gauges for scoring only. Default: `evaluation` or `role`, if there."""
    merged_step_minutes: int | None = Field(None, gt=0)
    """Default: the shortest step that both the radar and most gauges add up to."""
    min_radar_share: float = Field(1, gt=0, le=1)
    """A cell needs this share of a step's scans. Under 1, missing scans count as the mean of the others."""
    d0_km: Literal["fitted"] | NonNegativeFloat | dict[str, NonNegativeFloat] = "fitted"
    """How far from a gauge kriging counts: a number, a number for each of `types`, or `fitted` by cross-validation."""
    types: Literal["radar"] | TypeRasters | None = None
    """Gives each precipitation type its own D0. `radar` draws `convective` and `stratiform` from the field itself."""
    screening: Screening = Screening()
    """When a gauge counts as faulty."""
    fill_km: NonNegativeFloat = 10
    """Cells without radar take the kriged gauges within this distance of a gauge, and stay missing beyond it."""
    block_steps: int | None = Field(None, ge=1)
    """The steps that one job takes. Default: by the size of the grid and the network."""
    maps: int = Field(3, ge=1)
    """How many of the wettest steps get a map of each estimate."""

    def with_files(self, *keys: str) -> dict[str, Any]:
        """A rule's params from which `Merge(**params)` restores the named keys."""
        return self.params("radar", "gauges", *keys)

    def method_params(self) -> dict[str, Any]:
        """Every key that bears on the numbers, for the record."""
        return self.params(*(key for key in Merge.model_fields if key not in ("maps", "block_steps")))

    @property
    def type_names(self) -> list[str]:
        """By the index that a field of types holds. The first is for cells without a type."""
        named = self.types.codes if isinstance(self.types, TypeRasters) else RADAR_TYPES if self.types else ()
        return ["untyped" if named else "all", *named]

    @property
    def stated_d0_km(self) -> dict[int, float]:
        """By type index. The other types' D0 is fitted."""
        if isinstance(self.d0_km, dict):
            return {self.type_names.index(name): km for name, km in self.d0_km.items()}
        return {} if isinstance(self.d0_km, str) else dict.fromkeys(range(len(self.type_names)), self.d0_km)

    @model_validator(mode="after")
    def _d0_names_types(self) -> Self:
        for name in self.d0_km if isinstance(self.d0_km, dict) else ():
            if not self.types:
                raise ValueError("d0_km is given by type. Add types: radar, or types with rasters and codes")
            if name not in self.type_names:
                raise ValueError(f"d0_km has the unknown type '{name}'. {nearest_of(name, self.type_names)}")
        return self
