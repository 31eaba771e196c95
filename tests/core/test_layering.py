import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mpscore
from mpscore.model.layering import Layering

# Two columns. The middle unit pinches out in the second.
STACK = Layering(np.array([[10, 12], [6, 5], [4, 5], [-2, 2]], float)[:, None], (2, 1, 3))


def test_each_unit_is_divided_evenly():
    assert STACK.interfaces[:, 0].T.tolist() == [[10, 8, 6, 4, 2, 0, -2], [12, 8.5, 5, 5, 4, 3, 2]]
    assert STACK.thicknesses[:, 0].T.tolist() == [[2] * 6, [3.5, 3.5, 0, 1, 1, 1]]
    np.testing.assert_array_equal(STACK.middles, (STACK.interfaces[1:] + STACK.interfaces[:-1]) / 2)


def test_an_elevation_passes_over_a_unit_that_is_absent():
    column = (np.zeros(5, int), np.ones(5, int))
    assert STACK.positions(np.array([15.5, 8.5, 5, 4.5, 0]), column).tolist() == [-1, 1, 3, 3.5, 8]


@given(st.lists(st.tuples(st.floats(0.1, 50), st.integers(1, 5)), min_size=1, max_size=6), st.floats(-0.5, 1.5))
def test_positions_undo_elevations(units, depth):
    thicknesses, counts = zip(*units, strict=True)
    layering = Layering(100 - np.cumsum([0, *thicknesses])[:, None, None], counts)
    position = np.array([depth * sum(counts)])
    assert layering.positions(layering.elevations(position)).ravel() == pytest.approx(position, abs=1e-6)


def test_level_layers_and_a_top_and_a_base_are_cases_of_it():
    level = mpscore.Grid((4, 2, 3), top=9, thickness=0.5)
    draped = mpscore.Grid((4, 2, 3), surfaces=np.broadcast_to(np.array([9.0, 7])[:, None, None], (2, 2, 3)))
    for grid in (level, draped):
        assert grid.layering.interfaces[:, 0, 0].tolist() == [9, 8.5, 8, 7.5, 7]


@pytest.mark.parametrize(
    ("surfaces", "counts", "fault"), [([3, 1, 2], (1, 1), "Surface 3 rises"), ([3, 2, 1], (4,), "2 counts")]
)
def test_a_stack_that_cannot_be_is_refused(surfaces, counts, fault):
    with pytest.raises(mpscore.InputError, match=fault):
        Layering(np.array(surfaces, float)[:, None, None], counts)
