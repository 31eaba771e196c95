"""Uncertain wells, connections, known means and joint variables, against known answers."""

import functools

import numpy as np
import pytest
import shapely
from scipy import ndimage, stats

import mpscore
from tests import made_up, worlds

SITE = (1, 32, 32)
IMAGE = worlds.bars((1, 160, 160), np.random.default_rng(0), (1, 4, 8), 0.4)
VALUES = worlds.noise((1, 160, 160), (0, 3, 3), np.random.default_rng(0)).astype(np.float32)


def wells(*rows, **remarks):
    """From (row, col, value)."""
    cells = np.array([row[:2] for row in rows]) + 0.5
    return mpscore.Wells(*mpscore.Grid(SITE).to_map(*cells.T), np.array([row[2] for row in rows]), **remarks)


def draw(image, count, method=mpscore.Auto, shape=SITE, **data):
    ensemble = mpscore.simulate(method(), image, grid=mpscore.Grid(shape), realizations=count, seed=1, **data)
    return ensemble.values.filled()[:, 0] if shape[0] == 1 else ensemble.values.filled()


@functools.cache
def true_sites():
    """Many small sites from the image's own world, for rejection sampling."""
    big = worlds.bars((1, 900, 900), np.random.default_rng(1), (1, 4, 8), 0.4)[0]
    return np.lib.stride_tricks.sliding_window_view(big, SITE[1:])[::9, ::9].reshape(-1, *SITE[1:])


#: One stands alone, one beside a certain well that agrees, and one beside a certain well that does not.
UNCERTAIN_WELLS = [(5, 6, 1), (16, 22, 1), (27, 8, 1), (16, 24, 1), (27, 10, 0)], [0.6, 0.6, 0.6, 1, 1]


def sampled_by_trust():
    sites, weights = true_sites(), 1
    for (row, col, facies), trust in zip(*UNCERTAIN_WELLS, strict=True):
        weights *= trust * (sites[:, row, col] == facies) / np.mean(sites == facies) + 1 - trust
    return np.average(sites, 0, weights)


@pytest.mark.long
def test_uncertain_wells_agree_with_rejection_sampling():
    rows, trust = UNCERTAIN_WELLS
    exact, ours = sampled_by_trust(), draw(IMAGE, 100, wells=wells(*rows, trust=trust)).mean(axis=0)
    at = tuple(np.array(rows)[:, :2].T)
    assert exact[at][1] > exact[at][0] > exact[at][2] + 0.25
    assert ours[at] == pytest.approx(exact[at], abs=0.12)
    assert np.abs(ours - exact).mean() < 0.07


def test_a_well_without_trust_changes_nothing_and_one_with_all_is_hard():
    certain = draw(IMAGE, 2, wells=wells((5, 6, 1)))
    assert np.array_equal(draw(IMAGE, 2, wells=wells((5, 6, 1), (20, 20, 0), trust=[1, 0])), certain)


@pytest.mark.parametrize("method", [mpscore.Auto, mpscore.Vqmps, mpscore.Rpafsim])
def test_a_choice_of_facies_is_met_in_their_proportions(method):
    image = made_up.blobs((96, 96))
    cells = [(row, col) for row in (3, 16, 29) for col in (3, 16, 29)]
    drawn = draw(image, 12, method, wells=wells(*((*cell, "0 or 2") for cell in cells)))[
        (slice(None), *np.transpose(cells))
    ]
    assert set(np.unique(drawn)) == {0, 2}
    assert np.mean(drawn == 0) == pytest.approx(np.sum(image == 0) / np.sum(image != 1), abs=0.15)


def test_bounds_give_the_truncated_distribution():
    cells = [(row, col) for row in (2, 16, 30) for col in (2, 16, 30)]
    lower = [0.5 if number % 2 else np.nan for number in range(9)]
    upper = [np.nan if number % 2 else -0.5 for number in range(9)]
    drawn = draw(VALUES, 20, wells=wells(*((*cell, np.nan) for cell in cells), lower=lower, upper=upper))
    drawn = drawn[(slice(None), *np.transpose(cells))]
    assert drawn[:, 1::2].min() >= 0.5 > -0.5 >= drawn[:, ::2].max()
    assert stats.ks_2samp(drawn[:, 1::2].ravel(), VALUES[VALUES > 0.5]).statistic < 0.2
    assert draw(VALUES, 3, wells=wells((5, 5, "<-1"), (20, 20, "2")))[:, 5, 5].max() <= -1


def joined(fields, one, other):
    bodies = np.array([ndimage.label(field == 1)[0] for field in fields])
    return (bodies[(slice(None), *one)] == bodies[(slice(None), *other)]) & (bodies[(slice(None), *one)] > 0)


ENDS = (10, 5), (21, 26)


def sampled_by_connection():
    """The sites with sand at both ends, and those of them where it is one body."""
    held = true_sites()[np.all([true_sites()[:, row, col] == 1 for row, col in ENDS], axis=0)]
    return held, held[joined(held, *ENDS)]


@pytest.mark.long
def test_connected_wells_agree_with_rejection_sampling():
    ends, (held, exact) = ENDS, sampled_by_connection()
    assert 100 < len(exact) < len(held) / 2
    drawn = draw(IMAGE, 80, wells=wells(*((*end, 1) for end in ends), connected=["a", "a"]))
    assert joined(drawn, *ends).all()
    assert np.abs(drawn.mean(axis=0) - exact.mean(axis=0)).mean() < 0.13  # chance explains 0.05
    between = np.s_[:, 12:20, 11:21]
    assert drawn[between].mean() == pytest.approx(exact[between].mean(), abs=0.1)
    assert exact[between].mean() > held[between].mean() + 0.15


@pytest.mark.parametrize("method", [mpscore.Auto, mpscore.Vqmps, mpscore.Rpafsim, mpscore.Dispat])
def test_wells_that_chance_would_seldom_join_get_a_body_like_the_images(method, monkeypatch):
    monkeypatch.setattr("mpscore.conditioning.connections._TRIES", (3, 3))
    image, shape, ends = made_up.braids(200), (1, 90, 90), ((25, 6), (60, 84))
    data = made_up.wells_at(np.ones(shape, int), (np.zeros(2, int), *np.transpose(ends)))
    drawn = draw(image, 3, method, shape, wells=mpscore.Wells(data.x, data.y, data.values, connected=[7, 7]))
    assert joined(drawn, *ends).all()
    thin = [field & ~ndimage.binary_opening(field, np.ones((3, 3))) for field in drawn == 1]
    assert np.sum(thin) / drawn.sum() < 0.06


def test_logs_in_3d_may_be_uncertain_and_connected(cli):
    made_up.save("volume.tif", worlds.bars((16, 48, 48), np.random.default_rng(0), (2, 5, 8), 0.35), made_up.LEGEND)
    rows = [
        ["A", 55, 55, 0, 4, "clay", "", ""],
        ["A", 55, 55, 4, 7, "sand", "", "tracer"],
        ["B", 205, 185, 0, 2, "clay or sand", "", ""],
        ["B", 205, 185, 2, 5, "sand", "", "tracer"],
        ["B", 205, 185, 5, 10, "clay", 0.5, ""],
    ]
    rows = [[name, made_up.WEST + x, made_up.SOUTH + y, *rest] for name, x, y, *rest in rows]
    made_up.save_rows("logs.csv", "well,x,y,from,to,facies,sure,test", rows)
    cli("boreholes logs.csv --trust sure --connected test -o logs.gpkg")
    assert "2 uncertain rows" in cli(
        "simulate auto volume.tif --size 24x24x10 --wells logs.gpkg -n 8 --seed 1 -o out.tif"
    )
    drawn = mpscore.read_ensemble("out.tif").values.filled()
    assert joined(drawn, (5, 18, 5), (3, 5, 20)).all()
    assert 0.4 < np.mean(drawn[:, 5:, 5, 20] == 0) < 1


@pytest.mark.parametrize("method", [mpscore.Auto, mpscore.Rpafsim])
def test_a_known_mean_holds_in_every_realization_with_the_wells(folder, method):
    boxes = [shapely.box(0, 16, 16, 32), shapely.box(8, 0, 32, 20)]
    made_up.save_shapes("blocks.gpkg", boxes, "EPSG:25832", mean=[1.0, -0.5])
    drawn = draw(VALUES, 6, method, means="blocks.gpkg", wells=wells((4, 4, -1.0)))
    assert drawn[:, :16, :16].mean(axis=(1, 2)) == pytest.approx(1, abs=1e-3)
    assert drawn[:, 12:, 8:].mean(axis=(1, 2)) == pytest.approx(-0.5, abs=1e-3)
    assert (drawn[:, 4, 4] == -1).all()
    assert np.abs(np.diff(drawn)).mean() == pytest.approx(np.abs(np.diff(VALUES)).mean(), rel=0.3)


@pytest.mark.parametrize("method", ["auto", "rpafsim", "dispat", "gosim --rotation 30"])
def test_a_source_is_the_cell_of_the_image_that_was_copied(cli, method):
    cli(f"simulate {method} ti.tif --size 50x40 -n 2 --seed 1 -o out.tif --source from.tif")
    cli(f"simulate {method} ti.tif --size 50x40 -n 2 --seed 1 -o plain.tif")
    drawn, sources, plain = (mpscore.read_ensemble(f"{name}.tif").values for name in ("out", "from", "plain"))
    assert np.array_equal(drawn, plain)
    assert sources.count() > 0.9 * sources.size
    assert np.array_equal(
        made_up.channels(64).ravel()[sources.compressed().astype(int)], drawn[~np.ma.getmaskarray(sources)]
    )
    assert np.mean(np.diff(sources) == 1) > 0.3


POROSITY = (0.1 + 0.2 * IMAGE + (0.01 + 0.02 * IMAGE) * VALUES).astype(np.float32)


def test_a_joint_variable_keeps_to_its_facies_and_its_measurements():
    data = wells((5, 6, 1), (20, 22, 0), (28, 4, 1), also=[0.36, 0.085, np.nan])
    ensemble = mpscore.simulate(mpscore.Auto(), IMAGE, grid=mpscore.Grid(SITE), wells=data, also=POROSITY, seed=1)
    facies, porosity = ensemble.values.filled(), ensemble.also[0].values.filled()
    for code in (0, 1):
        own = POROSITY[code == IMAGE]
        assert own.min() <= porosity[facies == code].min() <= porosity[facies == code].max() <= own.max()
        assert porosity[facies == code].std() == pytest.approx(own.std(), rel=0.3)
    assert porosity[:, 0, [5, 20], [6, 22]] == pytest.approx(np.tile([0.36, 0.085], (10, 1)))
    assert porosity[:, 0, 5, 7][facies[:, 0, 5, 7] == 1].mean() > 0.335


def test_a_joint_variable_shapes_the_choice_of_patterns():
    """Values that only come along with the facies' patches jump more at their seams."""

    def roughness(**asked):
        ensemble = mpscore.simulate(mpscore.Auto(), IMAGE, grid=mpscore.Grid((100, 100)), seed=1, **asked)
        values = POROSITY.ravel()[ensemble.sources.values.filled(0)]
        return np.abs(np.diff(values))[np.diff(ensemble.values.filled()) == 0].mean()

    own = np.abs(np.diff(POROSITY))[np.diff(IMAGE) == 0].mean()
    assert roughness(also=POROSITY) < min(1.25 * own, roughness(source=True))


def test_joint_variables_are_written_like_the_ensemble(cli):
    volume = made_up.blobs((8, 30, 30))
    made_up.save("volume.tif", volume)
    for seed, name in enumerate(("poro", "perm")):
        made_up.save(f"{name}.tif", volume + made_up.smooth(volume.shape, seed=seed) / 10)
    made_up.save_rows("wells.csv", "x,y,z,facies,poro", [[made_up.WEST + 55, made_up.SOUTH + 5, 0.5, 2, 2.05]])
    job = "--also poro.tif --also perm.tif --also-output more.tif --wells wells.csv --size 20x20x6"
    assert "no field named as" in cli(f"simulate auto volume.tif {job} -n 2 -o out.tif")
    facies, poro, perm = (mpscore.read_ensemble(f"{name}.tif").values for name in ("out", "more", "more_perm"))
    assert poro[:, -1, -1, 5].tolist() == pytest.approx([2.05] * 2)
    assert np.abs(perm - facies).max() < 0.5


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("vqmps ti.tif --source s.tif", "vqmps cannot take --source. Use one of: auto, gosim"),
        ("vqmps ti.tif --also ti.tif --also-output a.tif", "vqmps cannot take --also"),
        ("auto ti.tif --also ti.tif", "go together"),
        ("auto ti.tif --wells w.csv --trust percent", "row 2, has a trust outside 0 to 1"),
        ("auto ti.tif --wells w.csv --connected percent", "one body has one facies"),
        ("auto ti.tif --wells w.csv --lower percent", "for continuous values"),
        ("auto ti.tif --means w.csv", "cannot be used with a training image of facies"),
        ("auto ti.tif --connected percent", "without wells"),
    ],
)
def test_what_does_not_fit_is_refused(cli, line, message):
    made_up.save_rows(
        "w.csv", "x,y,facies,percent", [[made_up.WEST + 5 + 90 * code, made_up.SOUTH + 5, code, 80] for code in (0, 1)]
    )
    assert message in cli(f"simulate {line} -o out.tif", status=2)


def test_a_table_may_hold_bounds_and_no_values(cli):
    made_up.save("values.tif", VALUES[0])
    made_up.save_rows("w.csv", "x,y,least", [[made_up.WEST + 55, made_up.SOUTH + 5, 1.5]])
    cli("simulate auto values.tif --wells w.csv --lower least --size 20x20 -n 5 -o out.tif")
    assert (mpscore.read_ensemble("out.tif").values[:, 0, -1, 5] >= 1.5).all()


@pytest.mark.parametrize("method", [mpscore.Rpafsim, mpscore.Dispat, mpscore.Filtersim])
def test_pasting_methods_copy_joint_variables_and_heed_them(method):
    def drawn(**more):
        site = {"grid": mpscore.Grid((100, 100)), "wells": mpscore.Wells([6.5], [94.5], [1])}
        return mpscore.simulate(method(), IMAGE, **site, realizations=8, seed=1, **more)

    ensemble = drawn(also=POROSITY, source=True)
    sources = ensemble.sources.values
    np.testing.assert_allclose(ensemble.also[0].values[~sources.mask], np.ravel(POROSITY)[sources.compressed()], 1e-6)
    assert (ensemble.values[:, 0, 5, 6] == 1).all()
    assert np.mean(sources != drawn(source=True).sources.values) > 0.5
