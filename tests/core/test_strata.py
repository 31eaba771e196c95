import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from scipy.stats import truncnorm

from mpscore.kriging.neighbourhood import Matern, earlier_neighbours, precision_root, simulate_rest
from mpscore.strata.bounds import Bounds, stacked
from mpscore.strata.gibbs import Equation, Gibbs
from mpscore.strata.order import in_order, infer_order

MODEL = Matern(np.diag([1 / 3, 1 / 6]), 0.8, 0.5)


def covariance(points, noise):
    lags = cdist(*[points @ MODEL.metric] * 2)
    return MODEL.correlation(lags) + np.diag(noise)


@pytest.mark.parametrize(("count", "tolerance"), [(15, 1e-6), (300, 0.015)])
def test_the_root_is_that_of_the_precision(count, tolerance):
    points, noise = np.random.default_rng(0).uniform(0, 30, (count, 2)), np.full(count, 0.02)
    near = earlier_neighbours(points)
    root = Gibbs(Bounds.open(np.ones(2, bool), count), near).matrix(precision_root(MODEL, points, near, noise))
    assert np.abs(np.linalg.inv((root.T @ root).toarray()) - covariance(points, noise)).mean() < tolerance


def test_simulation_without_chance_is_simple_kriging():
    rng = np.random.default_rng(1)
    points, noise, known = rng.uniform(0, 10, (16, 2)), np.repeat([0.1, 0], [12, 4]), rng.normal(size=12)
    among = covariance(points, noise)
    drawn = simulate_rest(MODEL, points, earlier_neighbours(points), noise, known, np.zeros(4))
    np.testing.assert_allclose(drawn[12:], among[12:, :12] @ np.linalg.solve(among[:12, :12], known), atol=1e-6)


def test_a_bounded_value_has_its_truncated_normal_distribution():
    points, bounds, rng = np.array([[0.0, 0], [2, 0]]), Bounds.open(np.ones(2, bool), 2), np.random.default_rng(0)
    bounds.lower[1, 0], bounds.upper[1] = 1.0, (1.0, 0.2)
    near, among = earlier_neighbours(points), covariance(points, np.zeros(2))
    gibbs, root, fields, drawn = (
        Gibbs(bounds, near),
        precision_root(MODEL, points, near, np.zeros(2)),
        np.eye(2)[::-1].copy(),
        [],
    )
    for _ in range(3000):
        gibbs.sweep(fields, [Equation(root, fields[1].copy(), np.ones(2), np.zeros(1))], 4, rng)
        drawn.append(fields[1, 1])
    mean, deviation = among[0, 1], np.sqrt(1 - among[0, 1] ** 2)
    exact = truncnorm(-np.inf, (0.2 - mean) / deviation, mean, deviation)
    assert (np.mean(drawn), np.std(drawn)) == pytest.approx((exact.mean(), exact.std()), abs=0.02)


@given(st.lists(st.booleans(), min_size=4, max_size=4), st.integers(0, 1000))
def test_any_fields_within_the_bounds_give_back_the_log(erosive, seed):
    rng, erodes = np.random.default_rng(seed), np.array([True, *erosive])
    fields = np.append(10, 8 - np.arange(4) + 3 * rng.normal(size=4))[:, None]
    tops, bounds, end = stacked(fields, erodes)[:, 0], Bounds.open(erodes, 1), rng.uniform(-2, 9)
    bases = np.append(tops[1:], -np.inf).clip(end)
    logged = np.flatnonzero(tops > bases)
    bounds.at_least(logged, logged * 0, tops[logged])
    bounds.at_most(logged + 1, logged * 0, bases[logged])
    assert ((bounds.lower <= fields) & (fields <= bounds.upper)).all()
    others = np.vstack([[10], 20 * rng.normal(size=(4, 1))]).clip(bounds.lower, bounds.upper)
    np.testing.assert_allclose(stacked(others, erodes)[:, 0].clip(end), tops.clip(end))


def test_a_unit_that_laps_on_leaves_the_older_relief_and_one_that_erodes_cuts_it():
    fields = np.array([[10.0], [5], [8]])
    assert stacked(fields, np.array([True, True, True])).ravel().tolist() == [10, 5, 5]
    assert stacked(fields, np.array([True, False, True])).ravel().tolist() == [10, 8, 8]


def test_the_order_follows_from_logs_that_each_show_a_part_even_up_a_slope():
    logs = [(2, 0), (0, 3), (3, 1), (3, 1), (1, 3)]
    rows = [(bore, unit, 100 * bore - rank) for bore, units in enumerate(logs) for rank, unit in enumerate(units)]
    assert infer_order(*map(np.array, zip(*rows, strict=True))) == ([2, 0, 3, 1], [])
    assert infer_order(np.array([0, 0, 1, 1]), np.array([0, 2, 1, 2]), np.array([9.0, 1, 5, 1])) == (
        [0, 1, 2],
        [(0, 1)],
    )


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(1, 9)), min_size=1, max_size=7))
def test_the_thickest_part_of_a_log_that_keeps_the_order_is_kept(beds):
    ranks, weights = np.array(beds).T
    options = (np.array(kept) for kept in itertools.product([False, True], repeat=len(beds)))
    kept = in_order(ranks, weights, True)
    assert (np.diff(ranks[kept]) >= 0).all()
    assert weights[kept].sum() == max(weights[one].sum() for one in options if (np.diff(ranks[one]) >= 0).all())
