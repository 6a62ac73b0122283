from itertools import groupby

import numpy as np
import pytest

from rainfactor.screening.false_zeros import LEAST_DAYS, zero_spells
from rainfactor.storage.screening import UNKNOWN, WET, ZERO


@pytest.mark.parametrize("count", [LEAST_DAYS, 90])
def test_spells_are_the_runs_between_rains_with_enough_zeros(count):
    days = np.random.default_rng(0).choice([UNKNOWN, ZERO, WET], (200, count), p=[0.05, 0.85, 0.1])
    expected = []
    for row, classes in enumerate(days):
        for _, run in groupby(range(count), key=lambda day, classes=classes: classes[day] > ZERO):
            first, stop = (run := list(run))[0], run[-1] + 1
            if np.count_nonzero(classes[first:stop] == ZERO) >= LEAST_DAYS:
                expected.append((row, first, stop))
    assert len(expected) > 20
    assert list(zip(*zero_spells(days), strict=True)) == expected
