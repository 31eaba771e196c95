from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtri

from mpscore.fitting import SETTINGS, Fit
from mpscore.methods.plurigaussian.sampler import GroundSampler, training_image
from mpscore.model.columns import Columns
from mpscore.model.problem import HardData
from mpscore.model.progress import ignore
from tests import made_up, worlds

SHAPE = (24, 90, 90)


def logs_of(truth, count):
    drilled = np.zeros(truth.shape, bool)
    drilled[(slice(None), *made_up.scattered(truth.shape[1:], count)[1:])] = True
    return HardData(np.argwhere(drilled), truth[drilled].astype(np.uint8))


def fit_to(truth, count=250, setting="sheets"):
    return Fit.of(Columns.of(logs_of(truth, count), truth.shape, truth.max() + 1, np.nan), 1, 0.1, setting)


def sand(sigma, seed=0):
    return (worlds.noise(SHAPE, sigma, np.random.default_rng(seed)) > 0.4).astype(np.uint8)


def changes(field, axis):
    return np.mean(np.diff(field.astype(int), axis=axis) != 0)


@pytest.mark.parametrize("setting", SETTINGS)
def test_the_image_has_the_logs_proportions_and_beds(setting):
    truth = sand((1.5, 4, 4))
    image = training_image(fit_to(truth, setting=setting))
    assert image.mean() == pytest.approx(truth.mean(), abs=0.04)
    assert changes(image, 0) == pytest.approx(changes(truth, 0), rel=0.25)


@pytest.mark.parametrize("sigma", [2.5, 6])
def test_beds_carry_as_far_as_between_the_logs(sigma):
    truth = sand((1.5, sigma, sigma))
    image = training_image(fit_to(truth))
    assert changes(image[..., ::4], 2) == pytest.approx(changes(truth[..., ::4], 2), rel=0.35)


def test_a_direction_is_found_only_where_there_is_one():
    assert fit_to(sand((1.5, 4, 4))).body_split.continuity.ratio < 1.3
    found = fit_to(sand((1.5, 2.5, 9))).body_split.continuity
    assert found.ratio > 2
    assert made_up.angle_between(np.degrees(found.azimuth), 90) <= 10


def test_few_logs_leave_the_bodies_length_open():
    truth = sand((1.5, 4, 4))
    few, many = (np.log([one.range for one in fit_to(truth, count).body_split.plausible]) for count in (12, 400))
    assert few.std() > 2 * many.std()


def test_the_order_of_facies_is_kept():
    phase = np.arange(SHAPE[0])[:, None, None] / 3 + 3 * worlds.noise(SHAPE, (6, 8, 8), np.random.default_rng(0)) / 2
    image = training_image(fit_to((np.floor(phase) % 3).astype(np.uint8))).astype(int)
    steps = np.diff(image, axis=0) % 3
    assert np.sum(steps == 1) > 4 * np.sum(steps == 2)


def test_a_trend_with_depth_is_found_only_where_there_is_one():
    field = worlds.noise(SHAPE, (1, 2, 2), np.random.default_rng(0))
    flat = fit_to((field > 0).astype(np.uint8)).curve
    assert flat.explained < 0.01
    proportions = fit_to((field > np.linspace(1, -1, SHAPE[0])[:, None, None]).astype(np.uint8)).curve.by_layer[:, 1]
    assert proportions[[0, -1]] == pytest.approx([0.16, 0.84], abs=0.08)


@pytest.mark.long
def test_wrong_logs_show_as_an_error_rate_and_stay_out_of_the_ground():
    truth, rng = sand((1.5, 5, 5)), np.random.default_rng(1)
    wrong = np.where(rng.random(SHAPE[1:]) < 0.2, sand((1.5, 0, 0), 2), truth)
    assert fit_to(truth, 600).error_rate == 0
    fit = fit_to(wrong, 600)
    assert fit.error_rate == pytest.approx(np.mean(wrong != truth), rel=0.35)
    logs = Columns.of(hard := logs_of(wrong, 600), SHAPE, 2, fit.error_rate)
    sampler, at = GroundSampler(fit, SHAPE, hard.subset(np.zeros(0, int)), logs), tuple(hard.cells.T)
    grounds = np.array([sampler.draw(rng, ignore).field for _ in range(5)])
    assert changes(grounds, 3) == pytest.approx(changes(truth, 2), rel=0.35)
    brier = np.square(grounds.mean(axis=0) - truth) - grounds.var(axis=0, ddof=1) / len(grounds)
    assert brier[at].mean() < 0.8 * np.mean(wrong[at] != truth[at])


def test_level_beds_that_every_log_shows_come_out_without_holes():
    truth = np.zeros((20, 20, 20), np.uint8)
    truth[8:14] = 1
    sampler, rng = GroundSampler(fit_to(truth, 24), truth.shape, logs_of(truth, 24)), np.random.default_rng(0)
    assert np.mean([sampler.draw(rng, ignore).field != truth for _ in range(6)]) < 0.02


def test_the_mean_of_logs_in_one_corner_is_less_certain_than_that_of_as_many_all_over():
    truth = sand((1.5, 4, 4))
    spread, corner = (
        Fit.of(Columns.of(logs_of(part, 40), SHAPE, 2), 1, 0.1).body_split.plausible
        for part in (truth, truth[:, :20, :20])
    )
    assert np.mean([one.mean_error for one in corner]) > 1.3 * np.mean([one.mean_error for one in spread]) > 0.1


def test_proportions_vary_by_the_error_of_the_mean_where_there_are_no_logs():
    fit, rng = fit_to(sand((1.5, 4, 4))), np.random.default_rng(0)
    continuity = fit.body_split.continuity._replace(trend=0.0, regional=0.0, mean_error=0.5)
    fit = replace(fit, splits=(fit.body_split._replace(plausible=[continuity]),))
    sampler = GroundSampler(fit, (24, 40, 40), HardData(np.zeros((0, 3), np.int64), np.zeros(0, np.uint8)))
    scores = ndtri([sampler.draw(rng, ignore).field.mean() for _ in range(40)])
    assert scores.std() == pytest.approx(0.5, rel=0.3)
