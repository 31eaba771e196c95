"""Each measure against a value that is known in closed form or worked by hand."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

from mpscore.analysis import anodi, copying, curves, likeness, scores
from mpscore.analysis.folds import split_folds
from mpscore.images.histograms import absolute_error, jensen_shannon, pattern_histogram
from tests import made_up

STRIPES = np.tile(np.array([1, 1, 0, 0], np.uint8), (1, 6, 250))


def test_pattern_histograms_and_their_distances():
    def pairs(*cells):
        return pattern_histogram([np.array([[cells]], np.uint8)], 2, (1, 1, 2))

    mixed, plain = pairs(0, 0, 1, 255, 1), pairs(0, 0, 0)
    assert (mixed.keys.tolist(), mixed.frequencies.tolist()) == ([0, 1], [0.5, 0.5])
    assert jensen_shannon(mixed, plain) == pytest.approx(1.5 - 0.75 * np.log2(3))
    assert (jensen_shannon(plain, plain), jensen_shannon(plain, pairs(1, 1))) == (0, 1)
    assert absolute_error(mixed, plain) == 1


def test_the_curves_of_stripes():
    assert curves.variogram(STRIPES, 2, 4) == pytest.approx([0, 0.25, 0.5, 0.25, 0], abs=0.002)
    assert curves.autocorrelation(STRIPES, 2, 4) == pytest.approx([1, 0, -1, 0, 1], abs=0.002)
    assert curves.lineal_path(STRIPES == 1, 2, 2) == pytest.approx([1, 0.5, 0], abs=0.002)
    np.testing.assert_array_equal(curves.connectivity(STRIPES == 1, 2, 4), [1, 1, np.nan, 0, 0])
    assert curves.connectivity(STRIPES == 1, 1, 3).tolist() == [1] * 4


def test_the_variogram_of_a_slope_with_a_gap():
    assert curves.variogram(np.array([[[0, 1, np.nan, 3, 4]]]), 2, 3).tolist() == [0, 0.5, 2, 4.5]


def test_the_modified_hausdorff_distance():
    one, other = np.zeros((2, 1, 1, 10), bool)
    one[..., [0, 4]], other[..., 1] = True, True
    assert likeness.modified_hausdorff(one, other) == (1 + 3) / 2


def test_rejection_sampling_of_stripes():
    around = likeness.rejection_mean(STRIPES == 1, np.ones(STRIPES.shape, bool), 2)
    np.testing.assert_allclose(around, np.tile([0, 0.5, 1, 0.5, 0], (5, 1)), atol=0.01)


def test_copying_is_found_at_any_offset():
    image, other = made_up.blobs((1, 140, 140)), made_up.blobs((1, 100, 100), seed=1)
    assert copying.copied_fractions(image, [image[:, 30:130, 7:107], other], 3)["copy"] == 0.5


def test_brier_and_crps():
    drawn = np.array([[0], [0], [0], [1]])
    assert scores.brier(drawn, np.array([0]), 2) == pytest.approx(2 * (1 / 16 - 3 / 16 / 3))
    assert scores.brier(drawn * 0, np.array([1]), 2) == 2
    assert scores.crps(np.array([[1.0], [3.0]]), np.array([4.0])) == 2 - 1
    normal = np.random.default_rng(0).normal(size=(20_000, 1))
    assert scores.crps(normal, np.zeros(1)) == pytest.approx((np.sqrt(2) - 1) / np.sqrt(np.pi), abs=0.005)


def test_scaling_recovers_a_plane():
    points = np.random.default_rng(0).normal(size=(7, 2))
    np.testing.assert_allclose(pdist(anodi.scaling(squareform(pdist(points)) ** 2)), pdist(points))


@pytest.mark.parametrize("by_clusters", [False, True])
def test_anodi_exposes_copies_and_noise(by_clusters):
    image, *sound = (made_up.channels(seed=seed)[None] for seed in range(5))
    noise = list((np.random.default_rng(0).random((4, *image.shape)) < image.mean()).astype(np.uint8))
    distances = anodi.distance_matrix([image, *sound, *sound, *[image] * 4, *noise], 2, by_clusters)
    first, again, copies, noisy = (anodi.anodi(distances, range(start, start + 4)) for start in (1, 5, 9, 13))
    assert (*again.against(first), again.against(first).total) == pytest.approx((1, 1, 1))
    assert copies.against(first).between == pytest.approx(0, abs=1e-6)
    assert noisy.against(first).within > 5
    # Sparse histograms of noise also lie far from each other, which gives it back some of its total.
    assert noisy.against(first).total < (0.6 if by_clusters else 0.8)


def test_folds_keep_groups_whole_and_are_alike_in_size_and_classes():
    groups = np.arange(40).repeat(3)
    folds = split_folds(groups, 5, 1, classes=groups < 10)
    assert not np.ptp(folds.reshape(40, 3), axis=1).any()
    assert (np.bincount(folds).tolist(), np.bincount(folds[groups < 10]).tolist()) == ([24] * 5, [6] * 5)
    assert (split_folds(groups, 5, 1) != split_folds(groups, 5, 2)).any()
