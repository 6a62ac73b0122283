"""Every result path, spelled once, by stage. The braces are a rule's wildcards; `str.format` fills them."""

from rainfactor.paths import (
    best,
    calibration,
    demo,
    erosivity,
    gauges,
    generator,
    merge,
    rasters,
    report,
    trends,
    validation,
)

PROVENANCE = "results/provenance.jsonl"
REVISIONS = "logs/revisions.csv"

__all__ = [
    "best",
    "calibration",
    "demo",
    "erosivity",
    "gauges",
    "generator",
    "merge",
    "rasters",
    "report",
    "trends",
    "validation",
]
