"""How much of a year's erosivity its data can be expected to hold. A gap in summer costs more than one in frost."""

import numpy as np

from rainfactor.core.timeline import DAY_MINUTES, year_minutes, year_start

# ln of a day's expected erosivity swings by this much around its mean, for each degree of latitude.
SWING_PER_DEGREE, LARGEST_SWING = 0.024, 1.3
STORMIEST_DAY = 200  # north of the equator
GROWTH_PER_C = 0.15
SEASON_DAYS = 45
WETNESS_POWER, EVEN_SHARE = 1.5, 0.25


def days_of(year: int) -> np.ndarray:
    """The start of each day, and the end of the last."""
    return year_start(year) + np.arange(year_minutes(year) // DAY_MINUTES + 1) * np.timedelta64(1, "D")


def erosive_share(
    known: np.ndarray,
    rain_mm: np.ndarray,
    latitude: np.ndarray | None,
    temperature_c: np.ndarray | None,
    snow_below_c: float,
) -> np.ndarray:
    """From each day's share with data, known rain and mean temperature, all as (places, days of one year).

    Days are weighed twice, by the warm season and by the wet one, and the lower share counts. One year's own rain
    cannot vouch for a gap: the weeks around a missing storm may well be dry. A day of snow has no weight.
    """
    warmth = np.broadcast_to(_warmth(known.shape[1], latitude, temperature_c), known.shape)
    thawed = True if temperature_c is None else ~(temperature_c < snow_below_c)
    shares = []
    for weight in thawed * warmth, thawed * np.sqrt(warmth) * _wetness(known, rain_mm) ** WETNESS_POWER:
        whole = weight.sum(axis=1)
        shares.append(np.divide((weight * known).sum(axis=1), whole, out=known.mean(axis=1), where=whole > 0))
    return np.minimum(*shares)


def _warmth(days: int, latitude: np.ndarray | None, temperature_c: np.ndarray | None) -> np.ndarray:
    if latitude is not None:
        swing = np.nan_to_num(SWING_PER_DEGREE * np.asarray(latitude)).clip(-LARGEST_SWING, LARGEST_SWING)
        return np.exp(np.outer(swing, np.cos(2 * np.pi * (np.arange(days) - STORMIEST_DAY) / days)))
    if temperature_c is not None:
        # A day without temperature is taken for as warm as any.
        warmest_c = np.fmax.reduce(temperature_c, axis=1, keepdims=True)
        return np.exp(GROWTH_PER_C * np.nan_to_num(temperature_c - warmest_c))
    return np.ones(days)


def _wetness(known: np.ndarray, rain_mm: np.ndarray) -> np.ndarray:
    """The rain of the season around each day against the year's; 1 where too little of that season is known."""
    season_known, season_mm = _around(known), _around(rain_mm)
    usual_mm = season_known * (rain_mm.sum(axis=1) / np.maximum(known.sum(axis=1), 1e-9))[:, None]
    telling = (season_known >= SEASON_DAYS / 3) & (usual_mm > 0)
    return EVEN_SHARE + (1 - EVEN_SHARE) * np.divide(season_mm, usual_mm, out=np.ones(known.shape), where=telling)


def _around(daily: np.ndarray) -> np.ndarray:
    """Sums over `SEASON_DAYS` on both sides, with December next to January."""
    running = np.pad(daily, ((0, 0), (SEASON_DAYS + 1, SEASON_DAYS)), mode="wrap").cumsum(axis=1, dtype=float)
    return running[:, 2 * SEASON_DAYS + 1 :] - running[:, : -2 * SEASON_DAYS - 1]
