import inspect
import pydoc
import sys

import matplotlib as mpl
import numpy as np
import pytest

import mpscore
from mpscore.catalog.methods import METHODS
from mpscore.model.constraints import Constraints
from tests import made_up
from tools import signatures


@pytest.fixture(scope="module")
def volumes():
    image = made_up.blobs((4, 20, 24))
    grid = mpscore.Grid((4, 20, 24), (10, 0, 500, 0, -10, 900), made_up.CRS, top=30, thickness=2)
    mask = np.indices((20, 24))[1] > 0
    return mpscore.simulate(mpscore.Rpafsim(), image, grid=grid, mask=mask, source=True, realizations=5, seed=1)


@pytest.fixture
def pyplot():
    mpl.use("agg")
    from matplotlib import pyplot

    yield pyplot
    pyplot.close("all")


@pytest.mark.parametrize("method", METHODS)
def test_help_shows_every_setting_with_its_type_and_meaning(method):
    shown = " ".join(pydoc.plain(pydoc.render_doc(method)).replace("|  ", " ").split())
    for name, parameter in method.parameters().items():
        assert f"{name}: {parameter.label}. {parameter.help}" in shown
        assert f"{name}: {parameter.annotation!r} = {parameter.default!r}" in shown
    assert "Args" not in method.description()


def test_help_shows_every_map_that_simulate_takes():
    assert set(Constraints.names()) <= inspect.signature(mpscore.simulate).parameters.keys()
    assert "rotation: Rotation. Lines for the bodies" in mpscore.simulate.__doc__


def test_the_signatures_for_editors_are_current():
    assert signatures.STUB.read_text(encoding="utf-8") == signatures.signatures(), "Run `make reference`"
    assert signatures.STUB.with_name("py.typed").exists()


@pytest.mark.parametrize("index", [np.s_[1:4], np.s_[::-2], [3, 0, 3], np.array([0, 1, 0, 0, 1], bool)])
def test_a_part_of_an_ensemble_is_an_ensemble(volumes, folder, index):
    volumes.write("whole.tif")
    for whole in (volumes, mpscore.read_ensemble("whole.tif")):
        part, expected = whole[index], volumes.values[index]
        np.testing.assert_array_equal(part.values.filled(9), expected.filled(9))
        np.testing.assert_array_equal(part[-1], expected[-1])
        np.testing.assert_allclose(part.probabilities().values[:4], (expected == 0).mean(axis=0), rtol=1e-6)
    np.testing.assert_array_equal(volumes[index].sources.values, volumes.sources.values[index])
    part.write("part.tif")
    saved = mpscore.read_ensemble("part.tif")
    assert (len(saved), saved.grid.top, saved.job) == (len(expected), 30, {})


def test_a_wrong_index_is_refused(volumes):
    assert volumes[np.int64(2)].shape == (4, 20, 24)
    for index, error in ((5, IndexError), ([5], IndexError), (np.s_[3:3], IndexError), ((0, 1), TypeError)):
        with pytest.raises(error):
            volumes[index]


def test_the_plot_shows_realizations_and_probabilities_where_they_lie(volumes, pyplot):
    figure = volumes.plot(count=2, layer=1)
    figure.canvas.draw()
    maps = {axes.get_title(): axes.images[0] for axes in figure.axes if axes.images}
    names = [f"P({facies.name})" for _, facies in sorted(volumes.legend.items())]
    assert list(maps) == ["Realization 1", "Realization 2", *names]
    np.testing.assert_array_equal(maps["Realization 2"].get_array(), volumes[1][1])
    np.testing.assert_allclose(maps[names[2]].get_array(), (volumes.values[:, 1] == 2).mean(axis=0), rtol=1e-6)
    assert list(maps[names[0]].get_extent()) == [500, 740, 700, 900]
    with pytest.raises(mpscore.InputError, match="layer from 0 to 3"):
        volumes.plot(layer=4)


def test_the_plot_of_values_shows_their_mean(pyplot):
    ensemble = mpscore.simulate(mpscore.Rpafsim(), made_up.smooth((40, 40)), realizations=2, seed=1)
    maps = {axes.get_title(): axes.images[0].get_array() for axes in ensemble.plot().axes if axes.images}
    assert len(maps) == 4
    np.testing.assert_allclose(maps["Mean"], ensemble.values.mean(axis=0)[0], atol=1e-5)


def test_the_xarray_is_that_of_the_netcdf_file(volumes, folder):
    xarray = pytest.importorskip("xarray")
    volumes.write("whole.tif")
    mpscore.run("convert", input="whole.tif", output="whole.nc")
    with xarray.open_dataset("whole.nc") as file:
        xarray.testing.assert_equal(volumes.to_xarray(), file["facies"])
    assert volumes.to_xarray().sel(realization=2, z=27, y=875, x=535) == volumes[1][1, 2, 3]


def test_rotated_cells_and_layers_between_surfaces_keep_their_places():
    pytest.importorskip("xarray")
    surfaces = np.stack([np.full((2, 3), 10.0), -np.arange(6.0).reshape(2, 3)])
    grid = mpscore.Grid((2, 2, 3), (0, 10, 100, 10, 0, 200), surfaces=surfaces)
    cell = mpscore.Ensemble.of(np.ma.arange(12.0).reshape(1, 2, 2, 3), grid, {}, {}).to_xarray()[0, 1, 0, 2]
    assert [float(one) for one in (cell, cell.easting, cell.northing, cell.elevation)] == [8, 105, 225, 1]


def test_without_xarray_the_error_names_it(volumes, monkeypatch):
    monkeypatch.setitem(sys.modules, "xarray", None)
    with pytest.raises(ImportError, match="pip install xarray"):
        volumes.to_xarray()
