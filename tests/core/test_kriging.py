import numpy as np
import pytest

from mpscore.fitting.continuity import Continuity
from mpscore.kriging import separable
from mpscore.kriging.covariance import factors_of
from mpscore.kriging.noise import fit_noise
from mpscore.kriging.simple import MAX_DIRECT, Kriging
from mpscore.model.problem import Image
from tests import made_up, worlds

LAGS = np.ogrid[:1, -40:41, -40:41]
EXPONENTIAL = np.exp(-np.hypot(LAGS[1] / 3, LAGS[2] / 5))
SHAPE = (1, 24, 30)
CELLS = np.column_stack(made_up.scattered(SHAPE, 15))


def between(these, those):
    lags = these[:, None] - those
    return np.exp(-np.hypot(lags[..., 1] / 3, lags[..., 2] / 5))


def test_the_estimate_is_that_of_the_normal_equations():
    values, everywhere = np.random.default_rng(0).normal(size=len(CELLS)), np.argwhere(np.ones(SHAPE))
    kriging = Kriging(EXPONENTIAL, SHAPE, CELLS, max_blocks=1000, max_data=100)
    expected = between(everywhere, CELLS) @ np.linalg.solve(between(CELLS, CELLS), values)
    np.testing.assert_allclose(kriging.estimate(kriging.block_means(values)).ravel(), expected, atol=0.02)


def test_the_variance_is_that_of_the_normal_equations():
    everywhere = np.argwhere(np.ones(SHAPE))
    towards = between(everywhere, CELLS)
    expected = 1 - (towards * np.linalg.solve(between(CELLS, CELLS), towards.T).T).sum(axis=1)
    np.testing.assert_allclose(Kriging(EXPONENTIAL, SHAPE, CELLS).variance_at(everywhere.T), expected, atol=0.01)


@pytest.mark.parametrize("max_blocks", [1000, 100])
def test_the_errors_of_the_mean_have_the_variance_of_block_kriging(max_blocks):
    everywhere, rng = np.argwhere(np.ones(SHAPE)), np.random.default_rng(0)
    towards = between(everywhere, CELLS).mean(axis=0)
    variance = between(everywhere, everywhere).mean() - towards @ np.linalg.solve(between(CELLS, CELLS), towards)
    kriging = Kriging(EXPONENTIAL, SHAPE, CELLS, max_blocks=max_blocks, max_data=100)
    assert np.std([kriging.draw_error(rng).mean() for _ in range(1000)]) == pytest.approx(variance**0.5, rel=0.12)


@pytest.mark.parametrize("scale", [1e-12, 1, 1e9])
def test_the_correlogram_of_smoothed_noise_is_gaussian_in_any_units(scale):
    values = worlds.noise((1, 400, 400), (0, 2, 4), np.random.default_rng(0)) * scale
    values[:, 100:150, :200] = np.nan
    [table] = factors_of(Image(values.astype(np.float32), 0)).correlograms
    _, row, col = np.array(table.shape) // 2
    assert [table[0, row + 4, col], table[0, row, col + 4]] == pytest.approx(np.exp([-1, -1 / 4]), abs=0.05)


def test_a_nugget_is_found_only_in_noisy_wells():
    rng, shape = np.random.default_rng(0), (1, 60, 60)
    image, truth = (worlds.noise(size, (0, 4, 4), rng) for size in ((1, 300, 300), shape))
    [table], cells = factors_of(Image(image.astype(np.float32), 0)).correlograms, made_up.scattered(shape, 150)
    exact, noisy = (
        fit_noise(table, shape, np.column_stack(cells), truth[cells] + rng.normal(0, sd, 150)) for sd in (0, 0.65)
    )
    assert exact == 0
    assert noisy == pytest.approx(0.65**2, rel=0.5)


@pytest.mark.parametrize("max_columns", [0, 6000])
def test_iterative_kriging_is_nearly_exact_even_with_a_broad_trend_and_clustered_logs(monkeypatch, max_columns):
    monkeypatch.setattr(separable, "_MAX_COLUMNS", max_columns)
    shape, rng = (8, 60, 60), np.random.default_rng(0)
    continuity = Continuity(3, 3, 1, 0, 0, 0.5, 40, 12, 1, 0)
    places = np.unique(rng.normal(20, 7, (420, 2)).clip(0, 59).astype(np.int64), axis=0)
    cells = np.array([(layer, *place) for place in places for layer in range(8)])
    values = worlds.noise(shape, (1.5, 1.5, 1.5), rng)[tuple(cells.T)] + 1

    def covariances(ours):
        layers, rows, cols = np.moveaxis(ours[:, None] - cells, -1, 0)
        return continuity.at(layers, rows, cols)

    targets = rng.integers(0, shape, (200, 3))
    exact = covariances(targets) @ np.linalg.solve(covariances(cells) + 0.02 * np.eye(len(cells)), values)
    assert len(cells) > MAX_DIRECT
    estimate = separable.SeparableKriging(continuity.parts(shape), shape, cells, continuity.metric).estimate_at(
        values, targets.T
    )
    assert np.abs(estimate - exact).mean() < 0.1  # of values around 1
