import numpy as np
import pytest
import rasterio
from rasterio.transform import Affine

import mpscore


def write(path, values, transform, **options):
    shape = {"count": 1, "height": values.shape[0], "width": values.shape[1], "dtype": values.dtype}
    dataset = rasterio.open(path, "w", driver="GTiff", transform=transform, **shape, **options)
    dataset.write(values, 1)
    return dataset


def test_a_south_first_raster_is_turned_north_first(tmp_path):
    write(tmp_path / "a.tif", np.array([[1, 2], [3, 4]], np.uint8), Affine(10, 0, 100, 0, 10, 200)).close()
    raster = mpscore.read_raster(tmp_path / "a.tif")
    assert raster.values.tolist() == [[[3, 4], [1, 2]]]
    assert raster.grid.transform == (10, 0, 100, 0, -10, 220)


def test_a_palette_and_no_data_carry_over(tmp_path):
    with write(
        tmp_path / "a.tif", np.array([[3, 9], [9, 0]], np.uint8), Affine(2, 0, 0, 0, -2, 9), nodata=0
    ) as dataset:
        dataset.write_colormap(1, {3: (255, 0, 0), 9: (0, 0, 255)})
    mpscore.simulate(mpscore.Vqmps(), mpscore.read_raster(tmp_path / "a.tif"), realizations=1).write(tmp_path / "b.tif")
    assert mpscore.read_ensemble(tmp_path / "b.tif").legend == {3: ("3", "#ff0000"), 9: ("9", "#0000ff")}
    with rasterio.open(tmp_path / "b.tif") as dataset:
        assert dataset.colormap(1)[9] == (0, 0, 255, 255)


def test_code_255_is_not_mistaken_for_no_data(tmp_path):
    image = np.tile(np.array([0, 0, 255, 255], np.uint8), (16, 4))
    mpscore.simulate(mpscore.Vqmps(), image, realizations=2).write(tmp_path / "a.tif")
    assert set(mpscore.read_ensemble(tmp_path / "a.tif").values.ravel().tolist()) == {0, 255}


def test_a_newer_format_is_refused(tmp_path):
    with write(tmp_path / "a.tif", np.ones((2, 2), np.uint8), Affine(2, 0, 0, 0, -2, 9)) as dataset:
        dataset.update_tags(MPS_FORMAT=3)
    with pytest.raises(mpscore.InputError, match="newer version"):
        mpscore.read_ensemble(tmp_path / "a.tif")
