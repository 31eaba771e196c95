import numpy as np
import pytest
from scipy import ndimage

from mpscore.kriging.statistics import ImageStatistics
from mpscore.model.problem import HardData, Image, Problem, Training
from mpscore.postprocessing import Postprocessing
from tests import made_up


def postprocess(field, cells, values, image=None):
    image = Image(made_up.channels()[None] if image is None else image, 2)
    problem = Problem(Training.of(image), field.shape, HardData(np.array(cells), np.array(values, np.uint8)))
    return Postprocessing(ImageStatistics(problem.training), False, keep_specks=False).condition(problem)(
        field.copy(), np.random.default_rng(0)
    )


@pytest.mark.parametrize("island", [False, True])
def test_a_channel_is_bent_to_a_well_beside_it(island):
    field = np.zeros((1, 50, 90), np.uint8)
    field[0, 20:26] = 1
    field[0, 29:32, 44:47] = island
    mended = postprocess(field, [[0, 30, 45], [0, 22, 30], [0, 28, 62]], [1, 1, 0])[0]
    assert ndimage.label(mended)[1] == 1
    assert ndimage.label(1 - mended)[1] == 2
    assert mended[29:32, 44:47].sum() >= 3
    assert 2 <= mended.sum(axis=0).min() <= mended.sum(axis=0).max() <= 12
    np.testing.assert_array_equal(mended[:, :10], field[0, :, :10])


def test_a_facies_that_is_nowhere_near_comes_as_one_of_the_images_bodies():
    rows, cols = np.indices((90, 90))
    discs = (np.hypot(rows % 30 - 15, cols % 30 - 15) < 5).astype(np.uint8)[None]
    mended = postprocess(np.zeros((1, 40, 40), np.uint8), [[0, 20, 20]], [1], discs)
    np.testing.assert_array_equal(mended[ndimage.find_objects(mended)[0]], discs[:, 11:20, 11:20])


def test_a_misfit_in_a_long_tail_leaves_the_small_values_around_it_small():
    image = np.exp(1.5 * made_up.smooth((1, 90, 90), 4))
    field = np.broadcast_to(np.quantile(image, [0.1, 0.9]).repeat(45), image.shape).astype(np.float32)
    well = 0, 45, 45
    hard = HardData(np.array([well]), np.array([image.max()]))
    problem = Problem(Training.of(Image(image, 0)), field.shape, hard)
    finish = Postprocessing(ImageStatistics(problem.training), False, keep_specks=False).condition(problem)
    change = (finish(field.copy(), np.random.default_rng(0)) - field)[0, 45]
    assert change[45] == pytest.approx(image.max() - field[well])
    assert 0 < change[45 - 6] < change[45 + 6] / 3
