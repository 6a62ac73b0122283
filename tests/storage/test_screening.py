import numpy as np
import pytest

from rainfactor.core.timeline import MINUTE, Quarter, TimeAxis
from rainfactor.storage.screening import UNKNOWN, WET, ZERO, day_classes, days_of


@pytest.mark.parametrize("first_hour", [0, 5])
def test_whole_and_cut_days_get_the_class_of_their_known_steps(first_hour):
    days, depth_mm = days_of(Quarter(2001, 1)), np.zeros((2, 4 * 24), np.float32)
    depth_mm[0, [23, 24, 47, 72]] = 1.5, 1.5, 1.5, 5
    depth_mm[1, 24:60], depth_mm[1, 60] = np.nan, 1.5
    axis = TimeAxis(days.start + 60 * first_hour * MINUTE, 60, depth_mm.shape[1] - first_hour)
    classes = day_classes(depth_mm[:, first_hour:], axis, days)
    assert classes[:, :5].tolist() == [[WET, WET + 1, ZERO, WET + 2, UNKNOWN], [ZERO, UNKNOWN, WET, ZERO, UNKNOWN]]
