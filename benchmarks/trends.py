"""How often the tests for breaks and trends are right, on SYNTHETIC annual series. It takes about a minute."""

import numpy as np

from rainfactor.erosivity import trend
from rainfactor.erosivity.trend import find_trend

RECORDS = 2000
YEARS = np.arange(2001, 2025)
RANDOM = np.random.default_rng(0)


def records(years: int, scatter: float, autocorrelation: float = 0) -> np.ndarray:
    """Skewed years around 1, whose logarithms have this standard deviation."""
    noise = RANDOM.normal(size=(RECORDS, years))
    for year in range(1, years):
        noise[:, year] = autocorrelation * noise[:, year - 1] + np.sqrt(1 - autocorrelation**2) * noise[:, year]
    return np.exp(scatter * noise)


def main() -> None:
    trend.SHUFFLES = 1999
    for scatter in 0.04, 0.08, 0.3:
        for year in 2007, 2014, 2020:
            planted = records(len(YEARS), scatter) * np.where(year > YEARS, 1, 1.2)
            steps = [trend.find_break(YEARS, record) for record in planted]
            found = np.mean([bool(step and step.significant and abs(step.year - year) <= 2) for step in steps])
            print(f"Break of 20 % in {year}, scatter {scatter:.0%}: found within two years in {found:.1%}")
    for autocorrelation in 0, 0.3:
        steps = [trend.find_break(YEARS, record) for record in records(len(YEARS), 0.08, autocorrelation)]
        alarms = np.mean([bool(step and step.significant) for step in steps])
        print(f"No break, autocorrelation {autocorrelation}: false alarms in {alarms:.1%}")
    for years in 10, 25, 60:
        for autocorrelation in 0, 0.3, 0.6:
            values = records(years, 0.4, autocorrelation)
            # Years two apart are never successive, which turns the allowance off.
            allowed, plain = (np.mean(find_trend(gap * np.arange(years), values).p_value <= 0.05) for gap in (1, 2))
            print(
                f"No trend in {years} years, autocorrelation {autocorrelation}: {allowed:.1%}; plain test {plain:.1%}"
            )


if __name__ == "__main__":
    main()
