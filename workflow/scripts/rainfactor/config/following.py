"""The settings of following each window's gauge reports."""

from pydantic import Field

from rainfactor.config.base import Section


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
