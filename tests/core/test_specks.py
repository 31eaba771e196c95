import numpy as np

from mpscore.model.problem import HardData, Image
from mpscore.postprocessing.specks import SpeckRemover

NO_DATA = HardData(np.zeros((0, 3), int), np.zeros(0, np.uint8))


def halves():
    return (np.indices((1, 40, 30))[2] > 14).astype(np.uint8)


def test_specks_go_but_thin_bodies_and_wells_stay():
    expected = halves()
    expected[0, np.arange(20), np.arange(20) // 2] = 1
    remove = SpeckRemover([Image(expected[:, ::-1].copy(), 2)])
    expected[0, 25, 3] = 1
    field = expected.copy()
    field[0, 3:5, 8:10], field[0, 29, 29] = 1, 0
    well = HardData(np.array([[0, 25, 3]]), np.array([1], np.uint8))
    np.testing.assert_array_equal(remove(field, well, np.random.default_rng(0)), expected)


def test_a_fragment_goes_if_the_image_has_only_large_bodies():
    field = halves()
    field[0, 5:11, 3:9] = 1
    np.testing.assert_array_equal(
        SpeckRemover([Image(halves(), 2)])(field, NO_DATA, np.random.default_rng(0)), halves()
    )


def test_a_speckled_image_keeps_its_speckle():
    image = halves()
    image[0, ::3, :12:3] = 1
    np.testing.assert_array_equal(SpeckRemover([Image(image, 2)])(image, NO_DATA, np.random.default_rng(0)), image)
