import numpy as np
import pytest
from scipy import ndimage

import mpscore
from tests import made_up


@pytest.fixture
def make(tmp_path):
    def images(kind, **job):
        mpscore.run(
            "objects", kind=kind, **{"size": "128x128", "images": 6, "seed": 1, **job}, output=tmp_path / "a.tif"
        )
        return mpscore.read_ensemble(tmp_path / "a.tif")

    return images


@pytest.mark.parametrize("size", ["128x128", "64x64x24"])
@pytest.mark.parametrize(
    ("kind", "proportions"),
    [
        ("channels", {"channel": 0.2, "levee": 0.08, "splay": 0.04}),
        ("delta", {"channel": 0.15, "levee": 0.05}),
        ("lobes", {"sand": 0.4}),
        ("ellipses", {"sand": 0.15}),
        ("fractures", {"fracture": 0.08}),
        ("ramp", {"shoal": 0.1, "lagoon": 0.3}),
    ],
)
def test_every_image_meets_its_proportions(make, kind, proportions, size):
    library = make(kind, proportions=proportions, size=size)
    codes = {entry.name: code for code, entry in library.legend.items()}
    for image in library:
        assert {name: (image == codes[name]).mean() for name in proportions} == pytest.approx(proportions, abs=0.02)


def test_sizes_are_in_map_units_and_azimuths_clockwise_from_north(make):
    straight = make("channels", cell_size=5, width=40, sinuosity=1, scatter=0, proportions="channel=0.12").values
    assert made_up.run_length(straight, 2) == pytest.approx(8, rel=0.15)
    assert made_up.angle_between(made_up.direction(make("ellipses", azimuth=30).values), 30 - 90) < 5


def test_a_delta_is_one_tree_from_its_apex(make):
    for [image] in make("delta"):
        assert set(np.flatnonzero(image[0])) <= set(range(54, 74))
        bodies = ndimage.label(image, np.ones((3, 3)))[0]
        assert (bodies == bodies[0].max()).sum() > 0.9 * image.sum()
        assert ndimage.label(image[100])[1] >= 4


def test_a_ramp_keeps_its_belts_in_order_and_builds_seaward(make):
    for volume in make("ramp", size="80x40x20"):
        assert set(np.diff(volume.astype(int)).ravel()) == {0, 1}
        assert volume[0].mean() < volume[-1].mean() - 1


def test_levees_line_the_channels(make):
    image = make("channels", proportions="channel=0.15,levee=0.06")[0][0].filled()
    assert np.quantile(ndimage.distance_transform_edt(image != 1)[image == 2], 0.95) < 4


def test_proportions_that_cannot_be_are_refused(cli):
    assert "add up to 1.2" in cli("objects channels --proportions channel=0.7,levee=0.5 -o a.tif", status=2)
    assert "0 (mud), 1 (sand)" in cli("objects lobes --proportions levee=0.1 -o a.tif", status=2)


def test_a_depth_makes_a_volume(cli):
    cli("objects channels --size 60x60 --depth 3,4 --seed 1 -o volume.tif")
    assert mpscore.read_raster("volume.tif").grid.shape[0] > 4
