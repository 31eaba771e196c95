import numpy as np
import pytest

from mpscore.fitting import SETTINGS, Fit
from mpscore.model.columns import Columns
from mpscore.model.problem import HardData
from tests import made_up, worlds

SHAPE = (24, 90, 90)


def fit_to(truth, count=250, azimuth=None):
    drilled = np.zeros(truth.shape, bool)
    drilled[(slice(None), *made_up.scattered(truth.shape[1:], count)[1:])] = True
    hard = HardData(np.argwhere(drilled), truth[drilled].astype(np.uint8))
    return Fit.of(Columns.of(hard, truth.shape, truth.max() + 1), azimuth)


def sand(sigma, seed=0):
    return (worlds.noise(SHAPE, sigma, np.random.default_rng(seed)) > 0.4).astype(np.uint8)


def changes(field, axis):
    return np.mean(np.diff(field.astype(int), axis=axis) != 0)


@pytest.mark.parametrize("setting", SETTINGS)
def test_the_image_has_the_logs_proportions_and_beds(setting):
    truth = sand((1.5, 4, 4))
    image = fit_to(truth).image(setting, 1)
    assert image.mean() == pytest.approx(truth.mean(), abs=0.03)
    assert changes(image, 0) == pytest.approx(changes(truth, 0), rel=0.2)


def test_beds_carry_as_far_as_between_the_logs():
    for sigma in (2.5, 6):
        truth = sand((1.5, sigma, sigma))
        image = fit_to(truth).image("sheets", 1)
        assert changes(image[..., ::4], 2) == pytest.approx(changes(truth[..., ::4], 2), rel=0.35)


def test_a_direction_is_found_only_where_there_is_one():
    assert fit_to(sand((1.5, 4, 4))).continuity.ratio == 1
    found = fit_to(sand((1.5, 2.5, 9))).continuity
    assert found.ratio > 2
    assert made_up.angle_between(found.azimuth, 90) <= 10


def test_the_order_of_facies_is_kept():
    phase = np.arange(SHAPE[0])[:, None, None] / 3 + 3 * worlds.noise(SHAPE, (6, 8, 8), np.random.default_rng(0)) / 2
    image = fit_to((np.floor(phase) % 3).astype(np.uint8)).image("sheets", 1).astype(int)
    steps = np.diff(image, axis=0) % 3
    assert np.sum(steps == 1) > 8 * np.sum(steps == 2)


def test_a_trend_with_depth_is_found_only_where_there_is_one():
    field = worlds.noise(SHAPE, (1, 2, 2), np.random.default_rng(0))
    flat = fit_to((field > 0).astype(np.uint8)).curve
    assert flat.explained < 0.01
    proportions = fit_to((field > np.linspace(1, -1, SHAPE[0])[:, None, None]).astype(np.uint8)).curve.by_layer[:, 1]
    assert proportions[[0, -1]] == pytest.approx([0.16, 0.84], abs=0.08)


def test_wrong_logs_show_as_a_nugget():
    truth, rng = sand((1.5, 5, 5)), np.random.default_rng(1)
    wrong = np.where(rng.random(SHAPE[1:]) < 0.25, sand((1.5, 0, 0), 2), truth)
    assert not fit_to(truth, 900).continuity.is_noisy
    assert fit_to(wrong, 900).continuity.nugget > 0.25
