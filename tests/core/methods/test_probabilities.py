"""An ensemble that the truth could belong to."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

import mpscore
from tests import made_up, worlds
from tests.worlds import World, bars, try_method

IMAGE = bars((1, 220, 220), np.random.default_rng(0))
SITE = (1, 70, 70)


@pytest.fixture(params=[mpscore.Vqmps, mpscore.Gosim, mpscore.Rpafsim, mpscore.Dispat], ids=lambda m: m.id)
def method(request):
    return request.param


def draw(method, image=IMAGE, shape=SITE, count=24, **data):
    return mpscore.simulate(method, image, grid=mpscore.Grid(shape), realizations=count, seed=1, **data).values.filled()


def proportions(fields):
    return fields.mean(axis=(1, 2, 3))


def deviation_of_pieces():
    return sliding_window_view(IMAGE[0], SITE[1:])[::5, ::5].mean(axis=(2, 3)).std()


def test_volumes_vary_as_pieces_of_the_image_do(method):
    own = proportions(draw(method(), count=40))
    assert own.mean() == pytest.approx(IMAGE.mean(), abs=0.03)
    assert 0.65 < own.std() / deviation_of_pieces() < 1.5


@pytest.mark.parametrize("control", [0, 1])
def test_proportions_aim_the_mean_and_leave_the_spread(method, control):
    own = proportions(draw(method(proportion_control=control), count=40, proportions={1: 0.42}))
    assert own.mean() == pytest.approx(0.42, abs=0.03)
    assert own.std() > 0.6 * deviation_of_pieces()


@pytest.mark.parametrize("target", [None, 0.42])
def test_strong_control_pins_each_realization(method, target):
    own = proportions(draw(method(proportion_control=20), count=8, proportions=target and {1: target}))
    assert np.abs(own - (target or IMAGE.mean())).max() < 0.025


def sandy_site(count):
    poor, truth = (bars(shape, np.random.default_rng(1), cover=c) for shape, c in (((1, 220, 220), 0.12), (SITE, 0.42)))
    return poor, truth, made_up.scattered(SITE, count)


def test_wells_move_the_mean_and_say_so(method, caplog):
    image, truth, cells = sandy_site(80)
    fields = draw(method(), image, count=10, wells=made_up.wells_at(truth, cells))
    assert truth.mean() > 2.5 * image.mean()
    assert fields.mean() == pytest.approx(truth[cells].mean(), abs=0.07)
    [warning] = [record.message for record in caplog.records if record.levelname == "WARNING"]
    assert f"the training image has {1 - image.mean():.0%} facies 0, {image.mean():.0%} facies 1" in warning


def test_wells_that_agree_with_the_image_are_logged_without_a_warning(caplog):
    caplog.set_level("INFO", "mpscore")
    truth, cells = bars(SITE, np.random.default_rng(2)), made_up.scattered(SITE, 40)
    draw(mpscore.Rpafsim(), count=1, wells=made_up.wells_at(truth, cells))
    assert f"{truth[cells].mean():.0%} facies 1; allowing for clustering" in caplog.text
    assert "WARNING" not in caplog.text


def test_a_cluster_of_wells_counts_for_little(caplog):
    truth, drilled = bars((1, 120, 120), np.random.default_rng(3)), np.zeros((1, 120, 120), bool)
    drilled[0, 20::25, 10::25] = True
    without = draw(mpscore.Auto(), shape=truth.shape, wells=made_up.wells_at(truth, np.nonzero(drilled)))
    truth[0, :12, :16] = drilled[0, :12:2, :16:2] = 1
    fields = draw(mpscore.Auto(), shape=truth.shape, wells=made_up.wells_at(truth, np.nonzero(drilled)))
    assert truth[drilled].mean() > 0.7
    assert fields[..., 40:, :].mean() == pytest.approx(without[..., 40:, :].mean(), abs=0.06)
    assert "WARNING" not in caplog.text


def test_gaps_do_not_pay_for_a_known_sandy_area(method):
    known = np.full((100, 100), np.nan)
    known[:35] = 1
    fields = draw(method(), shape=(1, 100, 100), count=16, known=known)
    assert fields[..., 50:, :].mean() == pytest.approx(IMAGE.mean(), abs=0.05)


def test_the_mean_around_one_well_is_that_of_rejection_sampling():
    """A well may lie anywhere in its body, so that the probability falls off from it at once."""
    windows = sliding_window_view(IMAGE[0], (11, 21))
    expected = windows[windows[..., 5, 10] == 1].mean(axis=0)
    fields = draw(mpscore.Auto(), shape=(1, 51, 51), count=150, wells=mpscore.Wells([25.5], [25.5], [1]))
    assert np.abs(fields.mean(axis=0)[0, 20:31, 15:36] - expected).mean() < 0.06


def test_auto_is_as_skilful_as_kriging_at_a_right_spread():
    result = try_method(mpscore.Auto(), World(worlds.rivers, 70, site=SITE), sites=16, count=10)
    assert result["skill"] > result["kriging"] - 0.02
    assert 0.85 < result["near"] < 1.25
    assert 0.6 < result["volume"] < 1.8


@pytest.mark.long
def test_a_small_image_does_not_make_auto_too_sure():
    result = try_method(mpscore.Auto(), World(bars, 30, image=(1, 110, 110), site=SITE), sites=40, count=10)
    assert result["skill"] > result["kriging"] - 0.02
    assert 0.88 < result["near"] < 1.2


@pytest.mark.parametrize(
    "world",
    [
        World(worlds.rivers, 300, (1, 220, 220), (1, 100, 100)),
        World(worlds.stacked_rivers, 20, (24, 120, 120), (12, 56, 56)),
    ],
    ids=["2D", "3D"],
)
def test_channels_among_crowded_wells_are_less_ragged_than_with_the_usual_patterns(world, monkeypatch):
    rng = np.random.default_rng(0)
    image, truth, drilled = world.draw(world.image, rng), world.draw(world.site, rng), np.zeros(world.site, bool)
    drilled[(slice(None), *made_up.scattered(world.site[1:], world.wells, rng)[1:])] = True

    def raggedness():
        count = 8 if len(truth) > 1 else 40  # one map's raggedness varies by more than half
        fields = draw(mpscore.Gosim(), image, world.site, count, wells=made_up.wells_at(truth, np.nonzero(drilled)))
        return np.mean(ndimage.median_filter(fields, (1, 1, 3, 3)) != fields)

    own = raggedness()
    monkeypatch.setattr("mpscore.methods.gosim.tuning.CROWD", np.inf)
    assert own < 0.9 * raggedness()


def test_continuous_values_are_as_skilful_as_kriging():
    result = try_method(mpscore.Auto(), World(worlds.porosity, 40, site=SITE), sites=24, count=10)
    assert result["skill"] > result["kriging"] - 0.02
    assert 0.8 < result["near"] < 1.25


@pytest.mark.parametrize("survey", ["soft", "secondary"])
def test_a_survey_and_wells_tell_more_than_either(survey):
    both, alone = (
        try_method(mpscore.Auto(), World(bars, 40, site=SITE), 8, 10, survey=survey, with_wells=wells)
        for wells in (True, False)
    )
    assert both["skill"] > max(both["kriging"], alone["skill"]) + 0.03
    assert 0.8 < both["near"] < 1.25


def test_wells_in_a_volume_lie_in_whole_bodies(method):
    image, truth = (bars(shape, np.random.default_rng(4), (2.5, 6, 10)) for shape in ((20, 80, 80), (10, 44, 44)))
    cells = tuple(np.mgrid[:10, 6:44:10, 6:44:10].reshape(3, -1))

    def on_islands(field):
        in_layers = np.pad(np.ones((1, 3, 3)), [(1, 1), (0, 0), (0, 0)])
        bodies = [ndimage.label(field == facies, in_layers)[0] for facies in (0, 1)]
        sizes = np.choose(field, [np.bincount(one.ravel())[one] for one in bodies])
        return (sizes[cells] <= 25).mean()

    fields = draw(method(), image, truth.shape, 6, wells=made_up.wells_at(truth, cells))
    assert np.mean([on_islands(field) for field in fields]) <= on_islands(truth) + 0.01
