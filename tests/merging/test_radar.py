import numpy as np
import pytest

from merging_cases import GRID
from rainfactor.merging.gauges import cell_sides_km
from rainfactor.merging.radar import CONVECTIVE, STRATIFORM, UNTYPED, classify, commonest_type, peakedness_db


def test_peakedness_by_hand():
    assert peakedness_db(np.array([-5.0, 0, 30, 45])).tolist() == [10, 10, 5, 0]


def test_a_peak_is_convective_out_to_its_radius():
    # 2 mm/h is 27.8 dBZ: a core needs 5.7 dB more, and reaches 2 km. 6 mm/h has 7.6 dB more; 3 mm/h has 2.8.
    rate_mm_h = np.full((61, 61), 2.0)
    rate_mm_h[15, 15], rate_mm_h[45, 45], rate_mm_h[0, 60] = 6, 3, np.nan
    types = classify(rate_mm_h, (1, 1))
    assert types[15, 12:19].tolist() == [STRATIFORM, *[CONVECTIVE] * 5, STRATIFORM]
    assert (types == CONVECTIVE).sum() == 13
    assert types[0, 60] == UNTYPED


@pytest.mark.parametrize(("rate_mm_h", "expected"), [(0, STRATIFORM), (11, STRATIFORM), (12, CONVECTIVE)])
def test_even_rain_is_convective_from_40_dbz(rate_mm_h, expected):
    assert (classify(np.full((30, 30), float(rate_mm_h)), (2, 2)) == expected).all()


def test_a_step_takes_the_type_that_most_of_its_scans_have():
    layers = np.array([[[6, 1, 9]], [[7, 1, np.nan]], [[1, 6, 9]]])
    assert commonest_type(layers, [1, [6, 7]]).tolist() == [[2, 1, UNTYPED]]


def test_cell_sides_are_true_kilometres():
    assert cell_sides_km(GRID) == pytest.approx((1, 1), abs=1e-4)
