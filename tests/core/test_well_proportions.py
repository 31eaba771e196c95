"""When the wells are said to disagree with the image."""

import numpy as np
import pytest

from mpscore.kriging.covariance import factors_of
from mpscore.model.problem import HardData, Image
from mpscore.proportions.wells import well_means

SHAPE = (1, 200, 200)


def disagree(image, values, means=None):
    """With wells so far apart that they are independent."""
    places = np.arange(len(values))
    cells = np.column_stack([0 * places, 20 * (places // 10), 20 * (places % 10)])
    found = well_means(image, factors_of(image), SHAPE, HardData(cells, np.array(values, image.values.dtype)))
    return found.disagree_with(image.means if means is None else means)


@pytest.mark.parametrize("is_facies", [True, False], ids=["facies", "mostly zeros"])
@pytest.mark.parametrize(
    ("fraction", "wells", "hits", "surprising"),
    [
        (0.1, 1, 1, False),  # chance gives as many at 10% of sites
        (0.2, 2, 2, False),  # 4%
        (0.02, 5, 1, False),  # 10%
        (0.2, 5, 5, True),  # 0.03%
        (0.12, 50, 19, True),
        (0.3, 40, 1, True),
        (0.3, 40, 14, False),
    ],
)
def test_a_few_lucky_wells_are_no_surprise(is_facies, fraction, wells, hits, surprising):
    sand = np.random.default_rng(0).random(SHAPE) < fraction
    image = Image(sand.astype(np.uint8), 2) if is_facies else Image(sand.astype(np.float32), 0)
    assert disagree(image, [1] * hits + [0] * (wells - hits)) == surprising


@pytest.mark.parametrize(("mean", "surprising"), [(0.4, False), (-0.4, False), (0.7, True), (-0.7, True), (50, True)])
def test_a_normal_variable_may_be_off_by_about_two_and_a_half_standard_errors(mean, surprising):
    image = Image(np.random.default_rng(0).normal(size=SHAPE).astype(np.float32), 0)
    assert disagree(image, [mean] * 25) == surprising


def test_a_facies_that_only_the_wells_have_is_a_surprise():
    image = Image((np.random.default_rng(0).random(SHAPE) < 0.3).astype(np.uint8), 2)
    assert disagree(image, [1] * 3 + [0] * 7, means=np.array([1.0, 0.0]))
