import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal, stats

import mpscore
from mpscore.methods import gosim
from mpscore.methods.gosim.family import Family, Patches
from mpscore.methods.gosim.plan import plan_scales
from mpscore.methods.gosim.votes import Canvas
from mpscore.model.problem import Image, Problem
from mpscore.model.progress import ignore
from mpscore.patterns.encoding import Encoder
from mpscore.patterns.patches.distance import BASE_WEIGHT
from mpscore.patterns.patches.guide import guide_for
from mpscore.patterns.resampling import lanczos_enlarge
from tests import made_up


@pytest.mark.parametrize(("shape", "size"), [((1, 28, 28), (5, 5, 1)), ((10, 14, 14), (3, 3, 3))])
def test_patchmatch_comes_close_to_exhaustive_search(shape, size):
    image = Image(made_up.smooth(shape, 2), 0)
    encoder = Encoder([image])
    target = encoder(made_up.smooth(shape, 2, seed=1)).astype(np.int32)
    family = Family([image], encoder, plan_scales([image], shape, False, size, 1, None, None, True), (0, 1, 2), True)
    patches = Patches(
        family, 0, np.ones(3, int), np.array(shape), np.zeros((1, 1, 1), np.int16), np.random.default_rng(0)
    )
    guide = guide_for(Problem.unconditional(image), encoder, np.ones(3, int), np.ones(3, int), 0)
    canvas = Canvas(np.concatenate([target, target**0], -1), *guide, np.zeros((1, 1), np.int16))
    for _ in range(40):
        patches.sweep(canvas, ignore, searching=True, voting=False)

    ours, theirs = (sliding_window_view(a[..., 0].astype(int), size[::-1]) for a in (target, encoder(image.values)))
    flat = theirs.reshape(-1, np.prod(size))
    best = np.array([np.square(flat - patch).sum(axis=1).min() for patch in ours.reshape(flat.shape)])
    inside = tuple(slice(n // 2, n // 2 + count) for n, count in zip(size[::-1], ours.shape, strict=False))
    found = patches.matches.costs[inside].ravel() / BASE_WEIGHT
    assert (found >= best).all()
    assert found.sum() < 1.15 * best.sum()
    assert (found == best).mean() > 0.6


def test_the_papers_objective_falls():
    settings = mpscore.Gosim(literal=True, scales=1, iterations=8, pattern_size="7x7", proportion_control=0).values()
    sampler = gosim.learn(Problem.unconditional(Image(made_up.channels(48)[None], 2)), ignore, **settings)
    objective = [patches.matches.costs.sum() for _, [patches] in sampler.iterate(np.random.default_rng(0), ignore)]
    assert len(objective) == 8
    assert (np.diff(objective) <= 0).all()
    assert objective[-1] < objective[1] / 2


def test_the_settings_of_the_papers_table_3_can_be_given():
    method = mpscore.Gosim(
        literal=True, pattern_size="11x11", iterations="20,15,5,4,3", conditioning_weights="0,0.1,0.15,0.2,0.2"
    )
    image, cells = made_up.channels(96), made_up.scattered((40, 40), 8)
    wells = made_up.wells_at(image[:40, :40], cells)
    field = mpscore.simulate(method, image, grid=mpscore.Grid((40, 40)), wells=wells, realizations=1, seed=1).values
    assert made_up.lone_share(field, cells) == 0
    assert made_up.pattern_error(image, field) < 0.3
    with pytest.raises(mpscore.InputError, match="as many iterations"):
        mpscore.simulate(mpscore.Gosim(scales=3, iterations="4,2"), image)


def test_lanczos_keeps_the_nodes_and_follows_a_wave():
    enlarged = lanczos_enlarge(np.sin(np.arange(20) / 2).reshape(1, 1, 20, 1), np.array([1, 1, 2]), (1, 1, 39))
    np.testing.assert_allclose(enlarged.ravel()[4:-4], np.sin(np.arange(4, 35) / 4), atol=0.02)


def test_continuous_values_stay_sharp_and_are_no_copy():
    image = made_up.smooth((128, 128), 2)
    fields = mpscore.simulate(mpscore.Gosim(), image, realizations=3, seed=1).values[:, 0].filled()
    assert np.isin(fields, image).all()
    assert np.diff(fields).var() == pytest.approx(np.diff(image).var(), rel=0.2)
    assert stats.wasserstein_distance(fields.ravel(), image.ravel()) < 0.06
    window = fields[0, 32:96, 32:96]
    assert signal.correlate(image, window, "valid").max() < 0.85 * np.square(window).sum()


def test_enlarging_adds_patterns_of_the_same_kind():
    image = made_up.channels(64)
    plain, enlarged = (mpscore.simulate(mpscore.Gosim(enlarge=n), image, realizations=4, seed=1).values for n in (0, 2))
    assert (plain != enlarged).mean() > 0.1
    assert made_up.pattern_error(image, enlarged) < 0.2


def test_a_volume_from_2d_images_has_each_in_its_plane():
    plan, section = ((made_up.smooth((96, 96), sigma) > 0.4).astype(int) for sigma in (4, (1.5, 4)))
    grid = mpscore.Grid((24, 40, 40))
    [field] = mpscore.simulate(mpscore.Gosim(), plan, grid=grid, section_x=section, realizations=1, seed=1)
    changes = [(np.diff(field, axis=axis) != 0).mean() for axis in range(3)]
    expected = [(np.diff(image, axis=axis) != 0).mean() for image, axis in ((section, 0), (plan, 0), (plan, 1))]
    assert changes == pytest.approx(expected, rel=0.4)
    assert field.mean() == pytest.approx(plan.mean(), abs=0.02)
