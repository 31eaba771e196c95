from itertools import permutations

import numba
import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy import stats

import mpscore
from mpscore.engines.pasting.classes import PatternSample, principal_filters
from mpscore.engines.pasting.quilting import keep_old_side
from mpscore.engines.pasting.template import elbow_size
from mpscore.engines.patches.image_stack import ImageStack
from mpscore.images.encoding import Encoder
from mpscore.methods.filtersim import fixed_filters
from mpscore.methods.rpafsim import RasterPaths
from mpscore.model.problem import Image
from tests import made_up


def draw(method, image, count=4, **options):
    return mpscore.simulate(method, image, realizations=count, seed=1, **options).values.filled()


def test_the_filters_span_the_leading_principal_components():
    image, size, one = Image(made_up.smooth((1, 38, 38)), 0), np.array([1, 7, 7]), np.ones(3, int)
    database = ImageStack([image], Encoder([image]), size // 2).database(size, one, one, 1)
    filters = principal_filters(PatternSample(database, database.places), 3, np.random.default_rng(0))
    patterns = sliding_window_view(Encoder([image])(image.values)[0, ..., 0], (7, 7)).reshape(-1, 49)
    exact = np.linalg.eigh(np.cov(patterns.T))[1][:, :-4:-1]
    np.testing.assert_allclose(np.abs((filters * exact).sum(axis=0)), 1, atol=1e-3)


def test_filtersim_has_six_filters_in_2d_and_nine_in_3d():
    nodes = np.argwhere(np.ones((1, 5, 5)))
    filters = fixed_filters(nodes, np.array([1, 5, 5]))
    assert filters[:5, 1::2].T.tolist() == [[0, 0.5, 1, 0.5, 0], [-1, -0.5, 0, 0.5, 1], [1, 0, -1, 0, 1]]
    assert fixed_filters(np.argwhere(np.ones((3, 3, 3))), np.full(3, 3)).shape == (27, 9)


def test_the_elbow_grows_with_the_bodies():
    image = Image(made_up.smooth((1, 200, 200), (0, 1, 5)), 0)
    _, short, long = elbow_size(image, Encoder([image]), np.array([1, 200, 200]))
    assert 1.7 * short < long


def test_the_cut_follows_the_valley_through_every_sheet():
    valley = np.array([1, 2, 3, 3, 2, 1])
    depth = np.arange(6)
    errors = np.where((depth == valley[:, None]) | (depth == valley[:, None] - 1), 0, 1000).astype(np.float32)
    errors, keep = np.tile(errors, (3, 1, 1)), np.zeros((3, 6, 6), bool)
    cut = numba.njit(lambda *arguments: keep_old_side(*arguments))
    cut(errors.ravel(), keep.ravel(), 0, (3, 6, 6), (36, 6, 1), np.zeros((6, 6), np.float32), np.zeros(6, int))
    assert (keep == (depth < valley[:, None])).all()


def test_a_partition_starts_inside_and_every_patch_touches_an_earlier_one():
    path = RasterPaths(np.full(3, 8), True)(np.array([30, 50, 70]), None, np.random.default_rng(0))
    assert (path[0] > 0).all()
    assert len(np.unique(path, axis=0)) == len(path)
    assert all(np.abs(path[:index] - path[index]).sum(axis=1).min() <= 8 for index in range(1, len(path)))


@pytest.mark.parametrize("settings", [{"pasting": "inner"}, {"path": "raster"}, {"wells_first": True}, {"probes": 0}])
def test_rpafsims_other_ways_give_channels_and_honour_wells(settings):
    image, cells = made_up.channels(), made_up.scattered((128, 128), 10)
    wells = made_up.wells_at(made_up.channels(seed=3), cells)
    fields = draw(mpscore.Rpafsim(**settings), image, wells=wells)
    assert (fields[(..., *cells)] == wells.values).all()
    assert made_up.pattern_error(image, fields) < 0.2


@pytest.mark.parametrize("method", [mpscore.Rpafsim, mpscore.Filtersim, mpscore.Dispat, mpscore.Gosim])
@pytest.mark.parametrize("shape", [(96, 96), (16, 40, 40)])
def test_continuous_values_keep_their_histogram_and_meet_wells(method, shape):
    image, cells = np.exp(made_up.smooth(shape) / 2), made_up.scattered(shape, 8)
    truth = made_up.smooth(shape, seed=1).reshape(-1, *shape[-2:])
    wells = made_up.wells_at(np.exp((truth - truth[cells].mean()) / 2), cells)  # or they would rightly move the mean
    fields = draw(method(), image, 12, wells=wells)
    assert (fields[(..., *cells)] == wells.values).all()
    assert stats.wasserstein_distance(fields.ravel(), image.ravel()) < 0.2 * image.std()
    assert np.diff(fields).std() < 0.5 * image.std()


@pytest.fixture(scope="module")
def coast():
    """Sea in the west, and channels on land."""
    image = made_up.channels(144)
    image[:, :40] = 2
    return image


def test_the_location_weight_goes_from_stationary_to_the_image_itself(coast):
    between, fixed = (draw(mpscore.Dispat(location_weight=weight), coast, 8)[:, 0] for weight in (0.4, 1))
    assert (fixed == coast).all()
    assert (between[..., :28] == 2).mean() > 0.95
    assert (between[..., 52:] == 2).mean() < 0.02
    assert (between[..., 52:] != coast[:, 52:]).mean() > 0.2


def test_without_a_location_weight_a_lake_may_lie_anywhere():
    image = made_up.channels(144)
    lake = np.hypot(*(np.indices(image.shape) - 40)) < 18
    image[lake] = 2
    water = (draw(mpscore.Dispat(), image, 30)[:, 0] == 2).mean(axis=0)
    assert water[lake].mean() < 3 * water[~lake].mean()


def test_locations_are_relative_on_a_grid_of_another_size(coast):
    fields = draw(mpscore.Dispat(location_weight=0.6), coast, 12, grid=mpscore.Grid((60, 288)))
    assert (fields[..., :55] == 2).mean() > 0.95
    assert (fields[..., 140:] == 2).mean() < 0.002
    assert 65 < np.median((fields == 2).sum(axis=-1)) < 110  # the coast wanders about 80, where the image's is at 40


def test_segmentation_finds_three_fracture_zones_and_realizations_keep_them(cli):
    image, zones = made_up.fractures()
    made_up.save("fractures.tif", image)
    cli("segment fractures.tif --regions 3 -o regions.tif")
    found = mpscore.read_raster("regions.tif").values[0]
    assert max((np.array(order)[zones] == found).mean() for order in permutations((1, 2, 3))) >= 0.9
    cli("simulate dispat fractures.tif -n 3 --seed 1 --regions 3 -o automatic.tif")
    cli("simulate dispat fractures.tif -n 3 --seed 1 --region-map regions.tif -o given.tif")
    fields = mpscore.read_ensemble("automatic.tif").values
    np.testing.assert_array_equal(mpscore.read_ensemble("given.tif").values, fields)
    for zone, angle in enumerate((0, -60, -120)):
        assert made_up.angle_between(made_up.direction(fields[..., zone * 60 : zone * 60 + 60]), angle) < 6
    assert "Use one of: auto, dispat" in cli("simulate gosim fractures.tif --region-map regions.tif -o x.tif", status=2)
