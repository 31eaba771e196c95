import numpy as np
import pytest
import rasterio
from rasterio.transform import Affine

import mpscore
from mpscore.model import raster
from tests import made_up


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(raster, "_CELLS_AT_ONCE", 2)


def foreign(values):
    """An ensemble as another tool would save it, in cells of 1 from 0, 0."""
    bands = np.reshape(values, (-1, *np.shape(values)[-2:]))
    size = {"count": len(bands), "height": bands.shape[1], "width": bands.shape[2]}
    with rasterio.open(
        "in.tif", "w", dtype="float32", transform=Affine(1, 0, 0, 0, -1, size["height"]), nodata=-9, **size
    ) as file:
        file.write(bands)


def read(name):
    return mpscore.read_raster(name).values.filled(-9).squeeze()


def test_probability_most_likely_and_entropy(cli):
    foreign([[[7, 7, -9]], [[7, 2, -9]], [[7, 2, -9]], [[7, 7, -9]]])
    cli("summarize in.tif --probability p.tif --most-likely m.tif --entropy e.tif")
    assert read("p.tif").tolist() == [[0, 0.5, -9], [1, 0.5, -9]]
    assert mpscore.read_raster("m.tif").values.ravel().tolist() == [7, 2, None]
    assert read("e.tif").tolist() == [0, 1, -9]


def test_moments_quantiles_and_exceedance(cli):
    values = 1e4 + made_up.smooth((9, 5, 4), 0)
    foreign(values)
    cli(
        "summarize in.tif --mean m.tif --deviation d.tif --quantiles q.tif --levels 0.25,1 "
        "--exceedance x.tif --threshold 10000"
    )
    np.testing.assert_allclose(read("m.tif"), values.mean(axis=0, dtype=float), rtol=1e-7)
    np.testing.assert_allclose(read("d.tif"), values.astype(float).std(axis=0), rtol=1e-5)
    np.testing.assert_allclose(read("q.tif"), np.sort(values, axis=0)[[2, 8]])
    np.testing.assert_allclose(read("x.tif"), (values > 1e4).mean(axis=0))


def test_net_thickness_and_connection_in_3d(cli):
    # In the first, the east joins the well only through the lower layer; in the second, only by a corner.
    foreign([[[[1, 0, 1]], [[1, 1, 1]]], [[[1, 0, 1]], [[0, 1, 0]]]])
    cli("summarize in.tif --layers 2 --thickness t.tif --connection c.tif --point 0.5,0.5")
    assert read("t.tif").tolist() == [[1.5, 1, 1.5], [0.5, 0, 0.5]]
    assert read("c.tif").tolist() == [[1, 0, 0.5], [0.5, 0.5, 0.5]]
    cli("summarize in.tif --layers 2 --connection c.tif --point 0.5,0.5,0.5")
    assert read("c.tif")[0, 0] == 0.5


def test_a_simulation_writes_its_summary(cli):
    assert "Chose gosim, because" in cli("simulate auto ti.tif -n 3 -o out.tif --summary p.tif")
    np.testing.assert_allclose(read("p.tif")[1], mpscore.read_ensemble("out.tif").values.mean(axis=0)[0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--mean m.tif", "is for continuous values"),
        ("--thickness t.tif", "needs 3D"),
        ("--connection c.tif", "go together"),
        ("--connection c.tif --point 1,1", "is outside"),
        ("--probability p.tif --entropy p.tif", "Choose another output"),
        ("--probability p.tif --layers 2", "no multiple of 2"),
    ],
)
def test_what_cannot_be_summarized_is_refused(cli, options, message):
    assert message in cli(f"summarize ti.tif {options}", status=2)
