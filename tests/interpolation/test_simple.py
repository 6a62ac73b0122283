import numpy as np
import pytest

from rainfactor.interpolation.simple import SimpleKriging, patterns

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
    kriging, missing = SimpleKriging.solve(COVARIANCE), np.array([0, 0, 1, 1, 0, 0], bool)
    weights, unexplained = kriging.weights(TO_TARGET)[0], kriging.unexplained(missing)
    estimate = weights @ kriging.filled(np.where(missing[:, None], np.nan, VALUES), missing, unexplained)[:, 0]
    explained = weights @ TO_TARGET[0] - weights[missing] @ unexplained @ weights[missing]
    assert (estimate, explained) == pytest.approx(direct(~missing, TO_TARGET[0]), abs=1e-4)
    smaller = SimpleKriging.solve(COVARIANCE[np.ix_(~missing, ~missing)])
    assert kriging.among(~missing).precision == pytest.approx(smaller.precision)


def test_coincident_stations_count_as_their_mean():
    assert SimpleKriging.solve(np.ones((2, 2))).weights(np.ones((1, 2)))[0] == pytest.approx([0.5, 0.5], abs=1e-5)


def test_fields_are_grouped_by_what_they_miss():
    found = patterns(np.array([[0, 1, 0], [1, 1, 1]], bool))
    assert {tuple(missing): fields.tolist() for missing, fields in found} == {(0, 1): [0, 2], (1, 1): [1]}
