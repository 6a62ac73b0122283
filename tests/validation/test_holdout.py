import numpy as np
import pytest

from rainfactor.validation.holdout import BOTH_OUT, HELD_OUT, IN_SAMPLE, LEFT_OUT, folds, split_periods, split_stations

KM = 1 / 111.195  # degrees on the equator


def listed(splits):
    return [(split.scored.tolist(), split.training.tolist()) for split in splits]


def test_near_stations_leave_together_without_chaining():
    lon = KM * np.array([0, 1.5, 3, 50, 50.5])
    expected = [([0], [2, 3, 4]), ([1], [3, 4]), ([2], [0, 3, 4]), ([3, 4], [0, 1, 2])]
    assert listed(split_stations(lon, np.zeros(5), within_km=2)) == expected


def test_stations_in_one_cell_leave_together():
    splits = split_stations([0, 1, 2], [0, 0, 0], cells=[7, 3, 7])
    assert listed(splits) == [([0, 2], [1]), ([1], [0, 2])]


@pytest.mark.parametrize("lon", [[], [5], [5, 5]])
def test_no_split_leaves_nothing_to_learn_from(lon):
    assert split_stations(lon, np.zeros(len(lon))) == []


def test_few_splits_score_each_station_once_and_keep_its_neighbours():
    lon, lat = (axis.ravel() for axis in np.meshgrid(np.arange(10), np.arange(10)))
    splits = split_stations(lon, lat, most=10)
    assert [len(split.scored) for split in splits] == [10] * 10
    assert sorted(np.concatenate([split.scored for split in splits])) == list(range(100))
    for split in splits:
        gaps = np.hypot(lon[split.scored, None] - lon[split.training], lat[split.scored, None] - lat[split.training])
        assert (gaps.min(axis=1) == 1).all()


def test_periods_are_halved_unless_named():
    years = [2001, 2002, 2003, 2004, 2005]
    assert listed(split_periods(years)) == [([0, 1], [2, 3, 4]), ([2, 3, 4], [0, 1])]
    assert listed(split_periods(years, [2002, 2030])) == [([1], [0, 2, 3, 4])]
    assert split_periods([2001]) == split_periods(years, years) == split_periods(years, []) == []


@pytest.mark.parametrize(
    ("scheme", "sees_station", "sees_year"),
    [(IN_SAMPLE, True, True), (HELD_OUT, True, False), (LEFT_OUT, False, True), (BOTH_OUT, False, False)],
)
def test_every_scheme_scores_each_station_year_once(scheme, sees_station, sees_year):
    scored = np.zeros((3, 4), int)
    for fold in folds(scheme, [0, 1, 2], [0, 0, 0], range(2001, 2005)):
        scored[np.ix_(fold.stations.scored, fold.periods.scored)] += 1
        assert np.isin(fold.stations.scored, fold.stations.training).any() == sees_station
        assert np.isin(fold.periods.scored, fold.periods.training).any() == sees_year
    assert (scored == 1).all()


def test_an_unknown_scheme_is_refused():
    with pytest.raises(ValueError, match="leave_station_out"):
        folds("random", [0], [0])
