import numpy as np
import pytest

from rainfactor.geostatistics.simple import GappedKriging, SimpleKriging

KM = np.array([0.0, 7, 20, 24, 50, 61])
COVARIANCE, TO_TARGET = np.exp(-np.abs(KM - KM[:, None]) / 30), np.exp(-np.abs(KM - 22) / 30)[None]
VALUES = np.array([[1.0, -2, 0.5, 3, 1, -1]]).T


def direct(present, to_target):
    weights = np.linalg.solve(COVARIANCE[np.ix_(present, present)], to_target[present])
    return weights @ VALUES[present, 0], weights @ to_target[present]


def test_leaving_each_out_equals_solving_without_it():
    expected = [direct(np.arange(6) != own, COVARIANCE[own])[0] for own in range(6)]
    assert SimpleKriging.solve(COVARIANCE).left_out(VALUES)[:, 0] == pytest.approx(expected, abs=1e-4)


def test_missing_stations_need_no_new_solution():
    missing = np.array([[0, 0, 1, 1, 0, 0], [0] * 6, [1, 0, 0, 0, 0, 1], [0, 0, 1, 1, 0, 0], [1] * 6], bool).T
    gapped, values = GappedKriging(SimpleKriging.solve(COVARIANCE), missing), np.where(missing, np.nan, VALUES)
    weights = gapped.whole.weights(TO_TARGET)
    found = weights @ gapped.filled(values), weights @ TO_TARGET.T - gapped.added_variance(weights)
    np.testing.assert_allclose(np.concatenate(found).T, [direct(~own, TO_TARGET[0]) for own in missing.T], atol=1e-4)
    estimate, variance = gapped.left_out(values)
    for station, field in np.argwhere(~missing):
        expected = direct(~missing[:, field] & (np.arange(6) != station), COVARIANCE[station])
        assert (estimate[station, field], 1 - variance[station, field]) == pytest.approx(expected, abs=1e-4)
    assert np.isnan(estimate[missing]).all()


def test_coincident_stations_count_as_their_mean():
    assert SimpleKriging.solve(np.ones((2, 2))).weights(np.ones((1, 2)))[0] == pytest.approx([0.5, 0.5], abs=1e-5)
