"""The anchor's input: each year's gauge / product ratio at each station."""

from collections import defaultdict

from rainfactor.calibration.guards import ANCHOR_RATIO_LIMITS, annual_totals
from rainfactor.calibration.pairing import pair_reports
from rainfactor.calibration.training import Archive
from rainfactor.gauges.outages import without_outages


def anchor_ratios(archive: Archive) -> dict[int, dict[str, float]]:
    """By year, then station, for the years that gauge and product both cover."""
    ratios: dict[int, dict[str, float]] = defaultdict(dict)
    for station in archive.stations:
        # The point series comes last, so it counts where both have the year.
        for series in filter(None, (archive.on_raster(station.id), archive.at_station(station.id))):
            totals = annual_totals(pair_reports(without_outages(archive.record(station.id), series), series))
            for year, ratio in zip(totals.year, totals.ratio.clip(*ANCHOR_RATIO_LIMITS), strict=True):
                ratios[int(year)][station.id] = float(ratio)
    return dict(ratios)
