"""Logs as a noisy reading of the ground."""

import numpy as np
import pytest
from pyogrio import raw

import mpscore
from tests import made_up, worlds


def sheets(shape, seed):
    return (worlds.noise(shape, (1.5, 8, 8), np.random.default_rng(seed)) > 0).astype(np.uint8)


TRUTH = sheets((12, 30, 30), 0)
PLACES = made_up.scattered((30, 30), 90)[1:]
MISNAMED = 7  # the bore whose driller swapped the names
LOGGED = TRUTH.copy()
LOGGED[:, PLACES[0][MISNAMED], PLACES[1][MISNAMED]] ^= 1
RUN = "--like site.tif -n 6 --seed 1 -o out.tif"


@pytest.fixture(autouse=True)
def site(folder):
    made_up.save("site.tif", TRUTH)
    made_up.save("image.tif", sheets((24, 60, 60), 1))
    save_logs()


def save_logs(rate=lambda name: "", count=90):
    rows = [[*row[:3], 12, *row[3:], rate(row[0])] for row in made_up.log_rows(LOGGED, count)]
    made_up.save_rows("logs.csv", "well,x,y,z,from,to,facies,sloppy", rows)


def overruled():
    """Per bore."""
    return (mpscore.read_ensemble("out.tif").values != LOGGED).mean(axis=(0, 1))[PLACES]


@pytest.mark.parametrize(
    "tool", ["borehole-model logs.csv --setting sheets", "simulate auto image.tif --wells logs.csv"]
)
def test_the_log_that_its_neighbours_contradict_is_overruled_and_named(cli, tool):
    said = cli(f"{tool} {RUN} --error-rate 0.05 --well-report wells.gpkg")
    fractions = overruled()
    assert fractions[MISNAMED] > 0.6
    assert np.delete(fractions, MISNAMED).mean() < 0.06
    assert f"The least trusted: B{MISNAMED} " in said
    meta, _, _, columns = raw.read("wells.gpkg")
    report = dict(zip(meta["fields"], columns, strict=True))
    assert report["well"][np.nanargmax(report["overruled"])] == f"B{MISNAMED}"


def test_good_logs_are_met_exactly_beside_sloppy_ones(cli):
    save_logs(lambda name: 0.2 if int(name[1:]) % 2 else 0)
    cli(f"borehole-model logs.csv --setting sheets {RUN} --error-field sloppy")
    assert not overruled()[::2].any()
    assert overruled()[MISNAMED] > 0.6
    cli(f"borehole-model logs.csv --setting sheets {RUN} --error-rate 0")
    assert not overruled().any()


@pytest.mark.long
def test_the_verdict_allows_for_the_error_rate(cli):
    cli(f"simulate auto image.tif --wells logs.csv {RUN} --error-rate 0.05")
    assert "whose error rate is 5.0%" in cli("compare image.tif out.tif --wells logs.csv")


def test_the_model_lists_the_logs_to_distrust():
    model = mpscore.fit_boreholes("logs.csv", grid="site.tif", setting="sheets", error_rate=0.05)
    ensemble = model.simulate(realizations=6, seed=1)
    assert next(iter(model.overruled(ensemble))) == f"B{MISNAMED}"
    assert "Logs to distrust" in model.report(ensemble)


@pytest.mark.parametrize("flag", ["--error-rate 0.1", "--fit-error-rate"])
def test_two_logs_and_a_facies_that_they_lack_are_enough(cli, flag):
    save_logs(count=2)
    made_up.save("image.tif", np.where(made_up.smooth((24, 60, 60)) > 1.3, 2, sheets((24, 60, 60), 1)))
    cli(f"simulate auto image.tif --wells logs.csv {RUN} {flag}")
    assert np.unique(mpscore.read_ensemble("out.tif").values).tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"image.tif {RUN} --error-rate 0.1", "needs wells"),
        (f"image.tif {RUN} --wells logs.csv --error-rate 0.1 --fit-error-rate", "both given"),
        (f"image.tif {RUN} --wells logs.csv --error-field sloppy", "error rate outside"),
        ("ti.tif --wells logs.csv --error-rate 0.1 -o out.tif", "3D grid"),
    ],
)
def test_a_rate_that_makes_no_sense_is_refused(cli, folder, line, message):
    save_logs(lambda name: 0.1 if "error-field" not in line else 7)
    assert message in cli(f"simulate auto {line}", status=2)
    assert not (folder / "out.tif").exists()
