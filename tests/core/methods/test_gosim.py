import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage, signal, stats

import mpscore
from mpscore.analysis.permeameter import crossing_fraction
from mpscore.engines.channels.image import rivers_in
from mpscore.engines.patches.node_data import NodeLayout, data_on_nodes
from mpscore.engines.patches.wells import sharp_wells
from mpscore.images.dead_ends import find_dead_ends, usual_width
from mpscore.images.encoding import Encoder
from mpscore.images.lines import has_thin_lines
from mpscore.images.resampling import lanczos_enlarge
from mpscore.kriging.statistics import ImageStatistics
from mpscore.methods import gosim
from mpscore.methods.gosim.orientation import Orientation
from mpscore.methods.gosim.patch_field import PatchField
from mpscore.methods.gosim.plan import plan_scales
from mpscore.methods.gosim.vote_grid import VoteGrid
from mpscore.model.problem import Image, Problem, Training
from mpscore.model.progress import ignore
from mpscore.native.patch_distance import BASE_WEIGHT
from mpscore.proportions.gains import OPTIMIZING_VALUES
from mpscore.proportions.servosystem import Servosystem
from tests import made_up


@pytest.mark.parametrize(("shape", "size"), [((1, 28, 28), (5, 5, 1)), ((10, 14, 14), (3, 3, 3))])
def test_patchmatch_comes_close_to_exhaustive_search(shape, size):
    image = Image(made_up.smooth(shape, 2), 0)
    encoder = Encoder([image])
    target = encoder(made_up.smooth(shape, 2, seed=1)).astype(np.int32)
    orientation = Orientation(
        [image],
        encoder,
        plan_scales(Training.of(image), mpscore.Gosim(pattern_size=size, scales=1, literal=True)).sparse,
        (0, 1, 2),
        True,
    )
    problem, ones = Problem.unconditional(Training.of(image)), np.ones(3, int)
    no_wells = sharp_wells(
        problem.hard, np.zeros(0), np.zeros(0, int), shape, orientation.stack, encoder, np.zeros(0, np.uint8)
    )
    patches = PatchField(orientation, 0, ones, np.array(shape), problem.choice, no_wells, np.random.default_rng(0))
    node_data = data_on_nodes(
        problem,
        problem.hard,
        Servosystem(problem, ImageStatistics(problem.training), 0, OPTIMIZING_VALUES),
        NodeLayout(ones, ones, 0),
    )
    vote_grid = VoteGrid(node_data, node_data.pull, 1.0, max(size))
    vote_grid.set_votes(target, 1)
    for _ in range(40):
        patches.sweep(vote_grid, ignore, searching=True, voting=False)

    ours, theirs = (sliding_window_view(a[..., 0].astype(int), size[::-1]) for a in (target, encoder(image.values)))
    flat = theirs.reshape(-1, np.prod(size))
    best = np.array([np.square(flat - patch).sum(axis=1).min() for patch in ours.reshape(flat.shape)])
    inside = tuple(slice(n // 2, n // 2 + count) for n, count in zip(size[::-1], ours.shape, strict=False))
    found = patches.matches.costs[inside].ravel() / BASE_WEIGHT
    assert (found >= best).all()
    assert found.sum() < 1.15 * best.sum()
    assert (found == best).mean() > 0.6


def test_the_papers_objective_falls():
    settings = mpscore.Gosim(paper=True, scales=1, iterations=8, pattern_size="7x7").effective()
    training = Training.of(Image(made_up.channels(48)[None], 2))
    sampler = gosim.learn(training, settings, ignore).condition(Problem.unconditional(training))
    rng = np.random.default_rng(0)
    objective = [
        patches.matches.costs.sum() for _, [patches] in sampler.iterate(sampler.servosystem.draw(rng), rng, ignore)
    ]
    assert len(objective) == 8
    assert (np.diff(objective) <= 0).all()
    assert objective[-1] < objective[1] / 2


def test_reweighted_votes_bring_the_histogram_to_the_images():
    image = (made_up.smooth((48, 48), 1.5) > 1).astype(np.uint8)
    misses = []
    for matching in (False, True):
        method = mpscore.Gosim(paper=True, scales=2, iterations=6, pattern_size="7x7", histogram_matching=matching)
        misses.append(abs(mpscore.simulate(method, image, realizations=3, seed=1).values.mean() - image.mean()))
    assert misses[1] < min(0.05, misses[0] / 2)


def test_the_papers_table_3_gives_channels_through_the_wells():
    method = mpscore.Gosim(paper=True)
    image, cells = made_up.channels(96), made_up.scattered((40, 40), 8)
    wells = made_up.wells_at(image[:40, :40], cells)
    field = mpscore.simulate(method, image, grid=mpscore.Grid((40, 40)), wells=wells, realizations=1, seed=1).values
    assert made_up.lone_fraction(field, cells) == 0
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
    [field] = mpscore.simulate(
        mpscore.Gosim(proportion_control=10), plan, grid=grid, section_x=section, realizations=1, seed=1
    )
    changes = [(np.diff(field, axis=axis) != 0).mean() for axis in range(3)]
    expected = [(np.diff(image, axis=axis) != 0).mean() for image, axis in ((section, 0), (plan, 0), (plan, 1))]
    assert changes == pytest.approx(expected, rel=0.4)
    assert field.mean() == pytest.approx(plan.mean(), abs=0.02)


def test_channels_that_never_end_in_the_image_seldom_do_in_its_realizations(monkeypatch):
    image = made_up.braids(200)[None]
    width = usual_width(image == 1)

    def ends():
        ensemble = mpscore.simulate(mpscore.Gosim(), image, grid=mpscore.Grid((160, 160)), realizations=10, seed=1)
        return sum(len(find_dead_ends(field.filled() == 1, width)) for field in ensemble)

    laid_anew = ends()
    monkeypatch.setattr("mpscore.methods.gosim.tuning.RETRIES", 0)
    assert laid_anew <= ends() / 2
    assert ends() >= 6


def test_a_dead_end_is_found_where_a_channel_stops_and_nowhere_else():
    field = np.zeros((1, 60, 80), bool)
    field[0, 10:16], field[0, 35:41, :45] = True, True
    [(_, row, col)] = find_dead_ends(field, 6)
    assert (row, col) == pytest.approx((37, 41), abs=3)


@pytest.mark.parametrize("method", [mpscore.Gosim, mpscore.Rpafsim, mpscore.Dispat])
def test_the_edges_of_patches_do_not_show_in_a_smooth_field(method):
    image = made_up.smooth((150, 150), 5)
    fields = mpscore.simulate(method(), image, realizations=2, seed=1).values.filled()
    assert np.isin(fields, image).all()
    assert np.quantile(np.abs(np.diff(fields, 2)), 0.995) < 3 * np.abs(np.diff(image, 2)).max()


def sparse_rivers(shape, seed):
    """Thin channels from west to east, in about an eighth of the volume."""
    rng, (layers, rows, cols) = np.random.default_rng(seed), np.ogrid[tuple(map(slice, shape))]
    sand = np.zeros(shape, np.uint8)
    for _ in range(shape[0] * shape[1] // 90):
        top, middle = rng.integers(-2, shape[0]), rng.uniform(0, shape[1])
        course = middle + 4 * np.sin(cols / rng.uniform(7, 12) + rng.uniform(0, 7))
        sand |= (layers >= top) & (layers < top + 3) & (abs(rows - course) < 2)
    return sand


def test_sparse_channels_run_through_a_volume():
    truth, drilled = sparse_rivers((12, 64, 64), 1), np.zeros((12, 64, 64), bool)
    drilled[(slice(None), *made_up.scattered((64, 64), 8)[1:])] = True
    data = {"grid": mpscore.Grid(truth.shape), "wells": made_up.wells_at(truth, np.nonzero(drilled))}
    fields = mpscore.simulate(mpscore.Gosim(), sparse_rivers((30, 90, 90), 0), **data, realizations=4, seed=0).values
    assert (fields[:, drilled] == truth[drilled]).all()
    layers = [layer[None] > 0 for field in fields.filled() for layer in field if layer.any()]
    crossing = [crossing_fraction(layer) for layer in layers]
    assert np.average(crossing, weights=[layer.sum() for layer in layers]) > 0.6


def test_only_sparse_channels_are_laid_out():
    assert np.degrees(rivers_in(Image(sparse_rivers((30, 90, 90), 0), 2)).azimuths[0]) % 180 == pytest.approx(90, abs=8)
    assert rivers_in(Image((made_up.smooth((30, 90, 90), (1, 2, 6)) > 1.1).astype(np.uint8), 2)) is None
    denser = sparse_rivers((30, 90, 90), 0) | sparse_rivers((30, 90, 90), 1)
    assert 0.2 < denser.mean() < 0.25
    assert rivers_in(Image(denser, 2)) is None


def test_cracks_are_told_from_noise_and_from_broad_peaks():
    ground = made_up.smooth((1, 180, 180), 6)
    assert has_thin_lines(Image(ground - ndimage.gaussian_filter(4.0 * made_up.fractures()[0], 0.6), 0))
    assert not has_thin_lines(Image(ground + made_up.smooth(ground.shape, 0, 1), 0))
    assert not has_thin_lines(Image(np.exp(1.5 * ground), 0))
