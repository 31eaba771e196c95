import numpy as np
import pytest
from scipy import special

import mpscore
from tests import made_up, worlds

RNG = np.random.default_rng(0)
TRUTH = worlds.bars((1, 100, 100), RNG, (1, 4, 8), 0.4)
#: Normal within each facies, 2 standard deviations apart, so the true probabilities are known.
SCORES = 2 * TRUTH + RNG.normal(size=TRUTH.shape)
EXACT = special.expit(2 * SCORES - 2 + special.logit(TRUTH.mean()))[0]


def save_wells(truth, count, names=("clay", "sand")):
    wells = made_up.wells_at(truth, made_up.scattered(truth.shape, count), made_up.site(*truth.shape[1:]))
    made_up.save_rows(
        "wells.csv", "x,y,facies", zip(wells.x, wells.y, np.array(names)[wells.values.astype(int)], strict=True)
    )


def skill(printed):
    return float(printed.partition("skill: ")[2].split()[0])


def test_the_map_holds_the_true_probabilities_and_constrains_a_simulation(cli, folder):
    save_wells(TRUTH, 400)
    made_up.save("resistivity.tif", np.exp(SCORES).astype(np.float32))
    made_up.save("noise.tif", made_up.smooth((100, 100)))
    printed = cli("geophysics wells.csv --rasters resistivity.tif --rasters noise.tif -o p.tif --report r.html")
    probabilities = mpscore.read_raster("p.tif")
    assert probabilities.band_names == ("P(clay)", "P(sand)")
    assert np.abs(probabilities.values[1] - EXACT).mean() < 0.04
    assert skill(printed) == pytest.approx(1 - np.square(EXACT - TRUTH).mean() / TRUTH.var(), abs=0.12)
    assert "more than chance" in (folder / "r.html").read_text(encoding="utf-8")
    # The image's codes run the other way, so the bands must be matched by name.
    made_up.save("image.tif", 1 - TRUTH, dict(zip((1, 0), made_up.LEGEND.values(), strict=True)))
    assert "against" not in cli("simulate vqmps image.tif --soft p.tif --wells wells.csv -n 4 --seed 1 -o out.tif")


def test_a_facies_of_middling_values_is_found(cli):
    field = made_up.smooth((1, 100, 100), 2)
    save_wells((np.abs(field) < 0.6).astype(int), 300)
    made_up.save("survey.tif", field)
    assert skill(cli("geophysics wells.csv --rasters survey.tif -o p.tif")) > 0.7


def test_a_survey_that_tells_nothing_is_told_as_such(cli):
    save_wells(TRUTH, 150)
    made_up.save("noise.tif", np.random.default_rng(5).normal(size=(100, 100)))
    assert "no more of the facies than chance" in cli("geophysics wells.csv --rasters noise.tif -o p.tif")
    assert mpscore.read_raster("p.tif").values[1].std() < 0.1


def test_soundings_fill_a_volume_and_leave_its_gaps(cli):
    truth = worlds.bars((10, 40, 40), np.random.default_rng(1), (2, 6, 8), 0.4)
    made_up.save("site.tif", truth)
    made_up.save_rows("logs.csv", "well,x,y,from,to,facies", made_up.log_rows(truth, 40))
    grid, rng = made_up.site(40, 40, 10), np.random.default_rng(2)
    rows = [
        [*grid.to_map(row + 0.5, col + 0.5), 9.5 - layer, 20 + 60 * truth[layer, row, col] + rng.normal(0, 15)]
        for layer, row, col in np.ndindex(10, 40, 28)
        if row % 3 == 0
    ]
    made_up.save_rows("tem.csv", "x,y,z,rho", rows)
    assert skill(cli("geophysics logs.csv --soundings tem.csv --sounding-fields rho --like site.tif -o p.tif")) > 0.5
    sand = mpscore.read_raster("p.tif").values[10:]
    assert np.mean((sand > 0.5) == truth) > 0.85
    assert sand.mask[..., 34:].all()
    assert not sand.mask[..., :28].any()


def test_a_map_that_runs_against_the_wells_is_warned_of(cli):
    save_wells(made_up.channels(64)[None], 60)
    for sand, warned in ((made_up.channels(64), False), (1 - made_up.channels(64), True)):
        made_up.save("soft.tif", 0.2 + 0.6 * sand)
        assert (
            "runs against" in cli("simulate vqmps ti.tif --soft soft.tif --wells wells.csv -n 1 -o out.tif")
        ) == warned


def test_too_few_wells_of_a_facies_are_refused(cli):
    save_wells(TRUTH, 6)
    made_up.save("survey.tif", SCORES)
    assert "4 are needed" in cli("geophysics wells.csv --rasters survey.tif -o p.tif", status=2)
