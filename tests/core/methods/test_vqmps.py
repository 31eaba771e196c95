import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial.distance import pdist

import mpscore
from mpscore.engines.sequential.database import PatternCounts, scan_patterns
from mpscore.engines.sequential.sweep import count_centres
from mpscore.images.encoding import simplex
from mpscore.methods import snesim, vqmps
from mpscore.methods.vqmps import codebook, search
from mpscore.model.problem import Image, Problem, Training
from mpscore.model.progress import ignore
from tests import made_up

# The worked example of Zuo, Pan and Liang (2018): figure 3, which figure 7 encodes.
EXAMPLE = {
    "0000": (1, 0, 0),
    "1200": (1, 0, 0),
    "2100": (1, 1, 0),
    "2111": (0, 1, 0),
    "2112": (0, 0, 1),
    "2200": (0, 0, 1),
    "2201": (0, 1, 0),
    "2211": (0, 0, 1),
    "2212": (0, 0, 1),
    "2221": (0, 0, 1),
    "2222": (0, 0, 5),
}
DATABASE = PatternCounts(
    np.array([list(key) for key in EXAMPLE], np.uint8), np.array(list(EXAMPLE.values()), np.float32)
)
EVENT = np.array([2, 2, 3, 1], np.uint8)  # figure 4; 3 is empty
WEIGHTS = np.full(4, 5000, np.uint16)


@pytest.fixture(scope="module")
def counts_for():
    import numba

    lookup = numba.njit(lambda *arguments: count_centres(*arguments))

    def counts(table_and_scratch, event):
        table, scratch = table_and_scratch
        result = np.zeros(3, np.float32)
        lookup(table, 0, event, scratch, result)
        return result.tolist()

    return counts


def test_figure_7_simplex():
    np.testing.assert_allclose(simplex(3), [[0, 0], [1, 0], [0.5, 0.87]], atol=0.005)
    np.testing.assert_allclose(simplex(4)[3], [0.5, 0.29, 0.82], atol=0.005)
    np.testing.assert_allclose(pdist(simplex(9)), 1)


def test_figures_8_to_10_codebook_and_lookup(counts_for):
    figure_8 = np.array([list(key) for key in ("1200", "2111", "2112", "2200")], np.uint8)
    root, children = np.zeros(11, np.int64), np.array([4])
    codewords = codebook.lbg(DATABASE.patterns, root, figure_8, children, WEIGHTS, 3, 10)
    figure_9 = [
        [[0.50, 0.00], [0.25, 0.43], [0.00, 0.00], [0.00, 0.00]],
        [[0.50, 0.87], [0.67, 0.58], [0.83, 0.28], [1.00, 0.00]],
        [[0.50, 0.87], [0.67, 0.58], [0.83, 0.28], [0.50, 0.87]],
        [[0.50, 0.87], [0.67, 0.58], [0.00, 0.00], [0.33, 0.00]],
    ]
    np.testing.assert_allclose(codewords, figure_9, atol=0.01)

    level = codebook.tabulate(codewords, children, WEIGHTS)
    groups = codebook.assign(level, DATABASE.patterns, root)
    figure_10 = [[2, 0, 0], [0, 1, 2], [0, 0, 7], [1, 2, 1]]
    assert [DATABASE.occurrences[groups == group].sum(axis=0).tolist() for group in range(4)] == figure_10
    assert counts_for(search.pack([level], groups, DATABASE, WEIGHTS, probes=0), EVENT) == [0, 1, 2]


def test_snesim_counts_the_compatible_patterns_of_figure_4(counts_for):
    assert counts_for(snesim.build_tree([DATABASE], 1), EVENT) == [0, 1, 2]
    # Too few replicates: the last cell is dropped, which leaves every pattern that begins 2, 2.
    assert counts_for(snesim.build_tree([DATABASE], 4), EVENT) == [0, 1, 9]


@pytest.mark.parametrize("kind", ["wide", "binary", "full"])
def test_a_frequent_pattern_finds_its_own_counts(counts_for, kind):
    offsets = np.array([[0, row, col] for row in (-2, 0, 2) for col in (-2, 0, 2) if row or col])
    database = scan_patterns(Image(made_up.blobs((1, 90, 90)), 3), np.ones((1, 90, 90), bool), offsets, 10**6)
    weights = np.full(8, 3000, np.uint16)
    book = search.pack(
        *codebook.grow_tree(database.patterns, np.zeros(len(database.patterns), int), weights, 3, kind, 64, 3),
        database,
        weights,
        probes=1,
    )
    frequent = (database.occurrences.sum(axis=1) >= 4) & (database.patterns < 3).all(axis=1)
    assert frequent.sum() > 50
    assert [counts_for(book, event) for event in database.patterns[frequent]] == database.occurrences[frequent].tolist()


@pytest.mark.parametrize("kind", ["binary", "full"])
def test_the_papers_settings_give_channels_and_its_filter_removes_speckle(kind):
    image, method = made_up.channels(101), mpscore.Vqmps(paper=True, search=kind)
    settings = method.effective()
    settings.median_filter = False
    training = Training.of(Image(image[None], 2))
    sampler = vqmps.learn(training, settings, ignore).condition(Problem.unconditional(training))
    raw = sampler.draw(np.random.default_rng(1), ignore).field[0]
    filtered = mpscore.simulate(method, image, realizations=1, seed=1)[0][0]
    assert ndimage.label(filtered)[1] < ndimage.label(raw)[1]
    assert (np.diff(filtered, axis=0) != 0).mean() > 2 * (np.diff(filtered, axis=1) != 0).mean()


def test_a_void_does_not_grow_for_ever_down_a_long_grid():
    image = made_up.braids(120).T
    [field] = mpscore.simulate(
        mpscore.Vqmps(), image, grid=mpscore.Grid((3000, 200)), rotation=25, realizations=1, seed=1
    )
    assert field[0].reshape(15, 200, 2, 100).mean(axis=(1, 3)).min() > image.mean() / 3
