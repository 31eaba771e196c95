"""What all methods that learn from a training image must do."""

import numpy as np
import pytest

import mpscore
from mpscore.catalog.methods import METHODS
from tests import made_up

CATEGORICAL = [method for method in METHODS if "categorical" in method.takes]


@pytest.fixture(params=CATEGORICAL, ids=lambda method: method.id)
def method(request):
    return request.param


def draw(method, image, shape=None, count=3, **options):
    grid = mpscore.Grid(shape) if shape else None
    return mpscore.simulate(method, image, grid=grid, realizations=count, **{"seed": 1, **options}).values.filled()


def test_patterns_and_proportions_follow_the_image(method):
    image = made_up.channels()
    fields = draw(method(), image, count=8)
    assert made_up.pattern_error(image, fields) < 0.2 < made_up.pattern_error(image, image.T) / 2
    assert fields.mean() == pytest.approx(image.mean(), abs=0.04 if method is mpscore.Filtersim else 0.025)
    assert (fields[0] != fields[1]).mean() > 0.25


def test_a_realization_depends_only_on_the_seed_and_its_number(method):
    image = made_up.channels(64)
    three = draw(method(), image, threads=2)
    assert len({field.tobytes() for field in three}) == 3
    np.testing.assert_array_equal(draw(method(), image, threads=1), three)
    np.testing.assert_array_equal(draw(method(), image, count=1), three[:1])
    assert (draw(method(), image, count=1, seed=2) != three[:1]).any()


def test_renumbering_facies_changes_only_the_numbers(method):
    image, codes = made_up.blobs((64, 64)), np.array([700, -3, 12])
    cells = made_up.scattered(image.shape, 12)
    plain = draw(method(), image, wells=made_up.wells_at(image, cells))
    np.testing.assert_array_equal(
        draw(method(), codes[image], wells=made_up.wells_at(codes[image], cells)), codes[plain]
    )


def test_wells_every_five_cells_are_honoured_and_not_alone(method):
    truth = made_up.channels(seed=5)[:60, :60]
    cells = tuple(np.mgrid[:1, 2:60:5, 3:60:5].reshape(3, -1))
    settings = {"template": "21x21"} if "template" in method.parameters() else {}
    fields = draw(method(**settings), made_up.channels(), truth.shape, count=12, wells=made_up.wells_at(truth, cells))
    assert (fields[(..., *cells)] == truth[None][cells]).all()
    assert made_up.lone_fraction(fields, cells) == 0
    assert (fields == truth).mean() > (0.7 if method is mpscore.Filtersim else 0.8)


def test_a_volume_honours_its_wells_and_keeps_its_layering(method):
    image, truth = made_up.blobs((20, 48, 48), (1.5, 5, 5)), made_up.blobs((12, 30, 36), (1.5, 5, 5), seed=1)
    cells = tuple(np.mgrid[:12, 7:30:14, 5:36:13].reshape(3, -1))
    fields = draw(method(), image, truth.shape, wells=made_up.wells_at(truth, cells))
    assert (fields[(..., *cells)] == truth[cells]).all()
    vertical, sideways = ((np.diff(fields, axis=axis) != 0).mean() for axis in (1, 3))
    assert 1.8 * sideways < vertical < 0.45


def test_no_data_in_the_image_is_not_learned(method):
    image = made_up.channels().astype(float)
    holes = made_up.smooth(image.shape, 8)
    image[holes > np.quantile(holes, 0.7)] = np.nan
    fields = draw(method(), image)
    assert set(np.unique(fields)) == {0, 1}
    assert made_up.pattern_error(made_up.channels(), fields) < 0.3


@pytest.mark.parametrize("template", [None, "7x7", "8x8"])
@pytest.mark.parametrize("method", [method for method in CATEGORICAL if method is not mpscore.Filtersim])
def test_stripes_stay_stripes(method, template):
    """Not FILTERSIM: on its wholly random path, stripes that begin apart are out of step."""
    image = np.tile(np.arange(96) // 3 % 2, (96, 1))
    settings = {"template": template} if "template" in method.parameters() else {}
    for field in draw(method(**settings), image, (50, 60))[:, 0]:
        assert (field == field[0]).all()
        assert set(np.diff(np.flatnonzero(np.diff(field[0])))) == {3}


@pytest.mark.parametrize("shape", [(1, 1), (1, 40), (37, 2), (3, 150)])
def test_any_shape_of_grid_is_filled(method, shape):
    wells = mpscore.Wells([0.5], [shape[0] - 0.5], [1])
    fields = draw(method(), made_up.channels(64), shape, wells=wells)
    assert fields.shape == (3, 1, *shape)
    assert set(np.unique(fields)) <= {0, 1}
    assert (fields[:, 0, 0, 0] == 1).all()


@pytest.mark.parametrize("image", [np.full((20, 20), 7), np.array([[7, 8], [8, 7]]), np.array([[7, 7, 8, 8] * 5])])
def test_a_degenerate_image_gives_its_own_facies(method, image):
    assert set(np.unique(draw(method(), image, (16, 16)))) <= set(np.unique(image))


def test_progress_rises_to_the_end(method):
    fractions = []
    draw(method(), made_up.channels(64), progress=fractions.append)
    assert fractions == sorted(fractions)
    assert len(set(fractions)) > 2
    assert fractions[-1] == pytest.approx(1)


@pytest.mark.parametrize("published", [one for one in CATEGORICAL if one.module], ids=lambda one: one.id)
@pytest.mark.parametrize("shape", [(1, 36, 36), (6, 14, 14)])
def test_as_published_it_takes_none_of_our_aids(published, shape, monkeypatch):
    def forbidden(*_):
        raise AssertionError("an aid of ours was used")

    for aid in ("postprocessing.FaciesCorrector", "postprocessing.SpeckRemover", "proportions.servosystem.nudge"):
        monkeypatch.setattr(f"mpscore.{aid}", forbidden)
    image = made_up.channels(64)[None] if shape[0] == 1 else made_up.blobs((12, 24, 24), 2)
    truth, cells = image[tuple(map(slice, shape))], made_up.scattered(shape, 6)
    method, wells = published(paper=True), made_up.wells_at(truth, cells)
    fields = draw(method, image, shape, 2, wells=wells)
    assert (fields[(slice(None), *cells)] == truth[cells]).all()
    assert set(np.unique(fields)) == set(np.unique(image))
    assert method.effective().proportion_control == 0
    with pytest.raises(mpscore.InputError, match="--proportions cannot be used with --paper"):
        draw(method, image, shape, proportions={1: 0.5})
