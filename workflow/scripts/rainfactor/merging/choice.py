"""What is chosen for one step: enough to record it, and to compute its fields again without a search."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any, Self

from rainfactor.geostatistics.variogram import Variogram
from rainfactor.merging.drift import Drift
from rainfactor.merging.screening import Suspect

FEWEST_GAUGES = 3
DRY = "dry at every gauge"
FEW_GAUGES = "fewer than three gauges"
FEW_UNDER_RADAR = "fewer than three gauges under the radar"
NO_RADAR = "no radar"


@dataclass(frozen=True)
class Choice:
    """Without a variogram there is no kriging; without `power` (b) and `radius_km` (D), no correction.
    Without `drift`, that estimate is the radar.

    `gauges` counts those used, coincident ones once. `fallback` says why a step is not merged in full.
    """

    gauges: int
    suspects: list[Suspect] = field(default_factory=list)
    fallback: str = ""
    variogram: Variogram | None = None
    power: float | None = None
    radius_km: float | None = None
    drift: Drift | None = None

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        suspects = [Suspect(**suspect) for suspect in stored["suspects"]]
        variogram = stored["variogram"] and Variogram(**stored["variogram"])
        drift = stored["drift"] and Drift(**stored["drift"])
        return replace(cls(**stored), suspects=suspects, variogram=variogram, drift=drift)
