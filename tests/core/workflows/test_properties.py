import numpy as np
import pytest

import mpscore
from mpscore.io.geotiff import write_ensemble
from tests import made_up

HEADER = "facies,K,K sd,K range,K distribution"
FACIES = np.tile(np.arange(200) // 100, (1, 120, 1)).astype(np.uint8)


@pytest.fixture
def model(folder):
    write_ensemble([np.ma.asarray(FACIES)] * 12, 12, made_up.site(120, 200), made_up.LEGEND, {}, "model.tif")
    made_up.save_rows("rock.csv", HEADER, [["clay", 5, 1, 150, "normal"], ["sand", 20, 15, 60, "lognormal"]])


def test_fields_have_the_given_mean_spread_range_and_distribution(cli, model):
    cli("convert model.tif k.tif --properties rock.csv --seed 1")
    fields = mpscore.read_raster("k.tif").values.filled()
    clay, sand = fields[..., :100], fields[..., 100:]
    assert [clay.mean(), clay.std(), sand.mean(), sand.std()] == pytest.approx([5, 1, 20, 15], rel=0.04)
    assert np.median(sand) == pytest.approx(20 / np.sqrt(1 + 0.75**2), rel=0.03)
    for scores, lag in ((clay, 5), (np.log(sand), 2)):  # a third of the range
        correlation = np.corrcoef(scores[..., lag:].ravel(), scores[..., :-lag].ravel())[0, 1]
        assert correlation == pytest.approx(np.exp(-1), abs=0.04)


def test_measurements_are_honoured_and_felt_nearby(cli, model):
    made_up.save_rows(
        "tests.csv", "x,y,k", [[made_up.WEST + 505, made_up.SOUTH + 5, 8], [made_up.WEST + 1505, made_up.SOUTH + 5, 90]]
    )
    cli("convert model.tif k.tif --properties rock.csv --wells tests.csv --seed 1")
    fields = mpscore.read_raster("k.tif").values[:, -1]
    assert fields[:, [50, 150]].tolist() == [[8, 90]] * 12
    assert fields[:, [49, 51]].mean() == pytest.approx(5 + 3 * np.exp(-0.2), abs=0.4)


def test_a_realization_exports_as_the_same_field_in_every_format(cli, model):
    cli("convert model.tif k.tif --properties rock.csv --seed 1")
    for name in ("k.ref", "k.grdecl"):
        cli(f"convert model.tif {name} --properties rock.csv --seed 1 --realization 3")
    assert np.loadtxt("k.ref") == pytest.approx(mpscore.read_raster("k.tif").values[2].filled(), rel=1e-6)


def test_in_3d_properties_rise_and_fall_together_and_a_facies_may_stay_constant(cli):
    made_up.save("model.tif", facies := made_up.blobs((20, 40, 40)) // 2)
    header = "facies,K,K_sd,K_range,K_vertical_range,PORO,PORO_sd,PORO_range,PORO_vertical_range"
    made_up.save_rows("rock.csv", header, [[0, 10, 10, 90, 3, 0.3, 0.02, 90, 3], [1, 1, "", "", "", 0.1, 0, "", ""]])
    cli("convert model.tif out.npy --properties rock.csv --seed 1")
    k, poro = np.load("out.npy")
    assert (k[facies == 1] == 1).all()
    assert np.corrcoef(np.log(k[facies == 0]), poro[facies == 0])[0, 1] > 0.99
    assert np.abs(np.diff(np.log(k), axis=0))[(facies[1:] + facies[:-1]) == 0].mean() > 0.6


@pytest.mark.parametrize("sand", [["sand", 20, 15, "", ""], ["sand", -1, 15, 60, ""], ["sand", 20, 15, 60, "beta"]])
def test_an_unfit_table_is_refused(cli, model, sand):
    made_up.save_rows("rock.csv", HEADER, [["clay", 5, "", "", ""], sand])
    assert "rock.csv" in cli("convert model.tif k.tif --properties rock.csv", status=2)


@pytest.mark.parametrize(
    "header", ["K (m/d),K sd (m/d),K range (m)", "K mean [m/d],K std [m/d],K range", "K,stdev,range"]
)
def test_units_and_other_words_in_headings_change_nothing(cli, model, header):
    for name, columns in (("plain", "K,K sd,K range"), ("other", header)):
        made_up.save_rows("rock.csv", f"facies,{columns}", [["clay", 5, 1, 150], ["sand", 20, 15, 60]])
        cli(f"convert model.tif {name}.npy --properties rock.csv --seed 1 --realization 1")
    assert np.load("other.npy").std() > 5
    np.testing.assert_array_equal(np.load("plain.npy"), np.load("other.npy"))
