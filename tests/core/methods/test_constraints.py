"""Maps constrain every method, in 2D and 3D."""

import numpy as np
import pytest
from scipy import ndimage

import mpscore
from tests import made_up
from tests.made_up import angle_between, direction, run_length

IMAGE = made_up.channels(160)
VOLUME = (made_up.smooth((24, 64, 64), (1.5, 2, 7)) > 0.5).astype(np.uint8)


@pytest.fixture(
    params=[mpscore.Vqmps, mpscore.Snesim, mpscore.Gosim, mpscore.Rpafsim, mpscore.Dispat], ids=lambda m: m.id
)
def method(request):
    return request.param


def draw(method, image=IMAGE, shape=None, count=4, **options):
    grid = shape and mpscore.Grid(shape)
    return mpscore.simulate(method(), image, grid=grid, realizations=count, seed=1, **options).values


def test_channels_follow_a_rotation_field(method):
    angles = np.tile(np.linspace(-40, 80, 320), (160, 1))
    fields = draw(method, shape=(160, 320), rotation=angles, count=6)
    strips = [np.s_[..., start : start + 80] for start in range(0, 320, 80)]
    errors = [angle_between(direction(fields[strip]), angles[strip].mean() + direction(IMAGE)) for strip in strips]
    assert np.mean(errors) < 5
    assert max(errors) < 8


def test_north_south_stripes_rotated_by_30_trend_n30e(method):
    stripes = np.tile(np.arange(120) // 5 % 2, (120, 1))
    assert angle_between(direction(draw(method, stripes, rotation=30)), 30 - 90) < 2


def test_affinity_2_doubles_the_width(method):
    affinity = np.tile(np.repeat([1.0, 2.0], 160), (200, 1))
    fields = draw(method, shape=(200, 320), affinity=affinity)
    assert run_length(fields[..., :150], 2) == pytest.approx(run_length(IMAGE, 0), rel=0.15)
    assert run_length(fields[..., 170:], 2) == pytest.approx(2 * run_length(IMAGE, 0), rel=0.15)


def test_a_secondary_variable_places_the_channels(method):
    truth = made_up.channels(160, seed=4)[::-1]
    learnt, given = (ndimage.gaussian_filter(field.astype(float), 2.5) for field in (IMAGE, truth))
    given[:, 120:] = np.nan
    fields = draw(method, ti_secondary=learnt, secondary=given)[:, 0]
    assert 1 - np.square(fields.mean(axis=0) - truth)[:, :120].mean() / truth.var() > 0.6
    assert fields[..., 125:].mean() == pytest.approx(IMAGE.mean(), abs=0.08)


def test_classed_and_continuous_secondary_variables_work_together(method):
    image = np.hstack([IMAGE[:, :80], IMAGE.T[:, :80]])
    classes, noise = np.tile(np.repeat([7, 3], 80), (160, 1)), made_up.smooth((160, 160), 20) / 10
    fields = draw(method, image, ti_secondary=[classes, noise], secondary=[classes.T, noise])
    assert angle_between(direction(fields[..., :70, :]), 0) < 15
    assert angle_between(direction(fields[..., 90:, :]), 90) < 15


@pytest.mark.parametrize("change", [-0.1, 0.1])
def test_a_target_proportion_is_met(method, change):
    target = IMAGE.mean() + change
    fields = draw(method, proportions={1: target})
    assert fields.mean() == pytest.approx(target, abs=0.02)
    assert angle_between(direction(fields), 0) < 10


def test_a_vertical_curve_is_followed(method):
    sand = np.linspace(0.5, 0.15, 16)
    fields = draw(method, VOLUME, (16, 48, 48), count=8, vertical_proportions=np.column_stack([1 - sand, sand]))
    assert np.abs(fields.mean(axis=(0, 2, 3)) - sand).mean() < 0.04


def test_probabilities_draw_a_facies_and_a_neutral_map_changes_nothing(method, caplog):
    soft = np.tile(np.repeat([0.0, np.nan, 0.55], [50, 60, 50]), (160, 1))
    fields = draw(method, soft=soft, wells=mpscore.Wells([20.5], [79.5], [1]))[:, 0]
    assert fields[..., :40].mean() < 0.15 < 0.42 < fields[..., 120:].mean()
    assert (fields[:, 80, 20] == 1).all()
    assert "the wells win" in caplog.text
    np.testing.assert_array_equal(draw(method, soft=np.full(IMAGE.shape, IMAGE.mean()), count=1), draw(method, count=1))


def test_zones_learn_from_their_own_images_and_join(method):
    zones = np.tile(np.repeat([1, 2], 80), (160, 1))
    other = np.where(made_up.smooth((160, 160), 3) > 1.2, 5, made_up.channels(160, seed=2))
    fields = draw(method, zones=zones, zone_images=[other])[:, 0]
    assert (fields[..., :55] == 5).mean() == 0
    assert (fields[..., 90:] == 5).mean() == pytest.approx((other == 5).mean(), abs=0.04)
    steps = (np.diff(fields == 1, axis=2) != 0).mean(axis=(0, 1))
    unrelated = (fields[:, :, 40] == 1) != (fields[::-1, :, 120] == 1)
    assert steps[76:83].max() < unrelated.mean() / 3


@pytest.mark.parametrize("image", [IMAGE, made_up.smooth((160, 160))], ids=["facies", "continuous"])
def test_gaps_are_filled_without_a_seam(method, image):
    if image is not IMAGE and "continuous" not in method.takes:
        with pytest.raises(mpscore.InputError, match=r"Use one of: .*gosim"):
            draw(method, image)
        return
    truth = made_up.channels(160, seed=4) if image is IMAGE else made_up.smooth((160, 160), seed=4)
    known = truth.astype(np.float32)
    known[30:130, 50:110] = np.nan
    fields = draw(method, image, count=12, known=known)[:, 0].astype(np.float32)
    assert (fields == known)[:, ~np.isnan(known)].all()
    steps = np.abs(np.diff(fields[:, 30:130], axis=2)).mean(axis=(0, 1))
    assert steps[[49, 109]].mean() < 1.6 * np.abs(np.diff(truth.astype(float))).mean()
    assert (fields[0] != fields[1])[30:130, 50:110].mean() > 0.05


def test_all_of_them_work_together_in_3d(method):
    shape, cells = (10, 56, 64), tuple(np.mgrid[:10, 20:50:20, 10:50:15].reshape(3, -1))
    truth = VOLUME[:10, :56].transpose(0, 2, 1)[:, :56, np.arange(64) % 56]
    known, mask = np.full(shape, np.nan), np.indices(shape[1:])[1] < 58
    known[:, :4] = truth[:, :4]
    trend = np.indices(shape[1:])[0] / 56
    fields = draw(
        method,
        VOLUME,
        shape,
        2,
        wells=made_up.wells_at(truth, cells),
        known=known,
        mask=mask,
        rotation=np.full(shape[1:], 90),
        affinity=(1, 1.2, 1),
        proportions={1: 0.35},
        soft=0.2 + 0.2 * trend,
        ti_secondary=np.indices((64, 64))[0] / 64,
        secondary=trend,
        zones=trend > 0.8,
        zone_images=[VOLUME[::-1]],
    )
    assert (fields.mask == ~mask).all()
    assert (fields[(..., *cells)] == truth[cells]).all()
    assert (fields[:, :, :4] == truth[:, :4]).all()
    assert angle_between(direction(fields[..., :58]), 90) < 10
    assert fields.mean() == pytest.approx(0.35, abs=0.05)


@pytest.mark.parametrize("method", [mpscore.Vqmps, mpscore.Snesim])
def test_a_volume_from_slices_by_pooling(method):
    plan, section = ((made_up.smooth((128, 128), sigma) > 0.6).astype(int) for sigma in (4, (2, 4)))
    cells = tuple(np.mgrid[:32, 10:40:20, 13:40:20].reshape(3, -1))
    wells = made_up.wells_at((made_up.smooth((32, 48, 48), (2, 4, 4)) > 0.6).astype(int), cells)
    fields = draw(method, plan, (32, 48, 48), 2, section_x=section, wells=wells)
    expected = [run_length(section, 0), run_length(plan, 0), run_length(plan, 1)]
    assert [run_length(fields, axis) for axis in (1, 2, 3)] == pytest.approx(expected, rel=0.35)
    assert fields.mean() == pytest.approx(plan.mean(), abs=0.04)
    assert (fields[(..., *cells)] == wells.values).all()
    assert made_up.lone_fraction(fields, cells) < 0.02
