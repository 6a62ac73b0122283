import numpy as np
import pytest

from rainfactor.calibration.guards import AnnualTotals, annual_factor, fit_envelope, fit_transfer_table, guard_factor
from rainfactor.config.methods import DOCUMENTED_GUARDS, Guard, Guards

# Raw years of 400, 420 … 600 mm, with a gauge 100 mm above them. P10, P50 and P90 are 420, 500 and 580.
RAW_MM = np.arange(400.0, 601, 20)
YEARS = AnnualTotals(np.arange(11), RAW_MM + 100, RAW_MM)


def factor(names, raw_mm, current_mm, share=1.0, ratio=np.nan, envelope=(np.nan,) * 3):
    guards = Guards(**{name: DOCUMENTED_GUARDS[name] for name in names})
    sums = (np.array([value], float) for value in (raw_mm, current_mm, share))
    return annual_factor(*sums, guards, np.array([ratio]), fit_transfer_table(YEARS)[None], np.array([envelope]))[0]


def test_dead_band_gain_and_clip():
    found = guard_factor(
        np.array([11.9, 13, 30, 0, np.nan, 5]), np.array([10, 10, 10, 10, 10, 0]), Guard(**DOCUMENTED_GUARDS["daily"])
    )
    assert found == pytest.approx([1, 1.105, 1.15, 0.85, 1, 1])


def test_the_anchor_needs_a_whole_year_and_a_ratio():
    assert factor(["anchor"], 500, 500, ratio=1.2) == pytest.approx(1.13)
    assert factor(["anchor"], 500, 500, share=0.75, ratio=1.2) == 1
    assert factor(["anchor"], 500, 500) == 1


@pytest.mark.parametrize(
    ("raw_mm", "expected"),
    [(500, 1 + 0.25 * 0.2), (660, 1 + 0.425 * 100 / 660), (260, 1 + 0.5125 * 100 / 260), (1000, 1 + 0.6 * 0.1)],
)
def test_the_transfer_gains_with_how_extreme_the_year_is(raw_mm, expected):
    assert factor(["transfer"], raw_mm, raw_mm) == pytest.approx(expected)


def test_the_transfer_needs_six_years():
    assert np.isnan(fit_transfer_table(AnnualTotals(np.arange(5), RAW_MM[:5], RAW_MM[:5]))).all()


def test_the_envelope_bounds_the_ratio_and_the_sum():
    assert fit_envelope(YEARS) == pytest.approx([0.9 * 680 / 580, 1.1 * 520 / 420, 1.2 * 680])
    assert factor(["envelope"], 500, 400, envelope=(1, 1.5, 900)) == pytest.approx(1 + 0.45 * 0.25)
    assert factor(["envelope"], 800, 1125, envelope=(1, 1.5, 900)) == pytest.approx(1 - 0.45 * 0.2)


def test_each_guard_sees_what_the_one_before_left():
    anchored = 1 + 0.65 * 0.1
    assert factor(["anchor", "transfer"], 500, 500, ratio=1.1) == pytest.approx(
        anchored * (1 + 0.25 * (1.2 / anchored - 1))
    )
